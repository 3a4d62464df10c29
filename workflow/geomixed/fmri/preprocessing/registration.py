"""Nonlinear registration of the mean EPI to MNI. The template moves; the scan does not."""

import os
import tempfile
from dataclasses import dataclass

import ants
import numpy as np
from scipy import ndimage, stats

from geomixed.arrays import Array
from geomixed.fmri.preprocessing.alignment import Volume, align
from geomixed.fmri.preprocessing.template import Template
from geomixed.notes import InputError

WARP_MM = 3.0  # the grid of the nonlinear step, whatever the scan's own
NOTHING = 0.005  # of the brain's brightness: below any noise, but above what interpolation leaves
DEPTH_MM = 8.0  # below the brain's surface, from where on the anatomy is compared
DETAIL_MM = (1.5, 8.0)  # the anatomy is the difference between these two blurs


@dataclass(frozen=True)
class Registration:
    """The template on the scan's grid."""

    labels: Array
    brain: Array
    white: Array
    ventricles: Array
    signal: Array  # where the scan itself shows brain
    signal_in_template: Array
    anatomy_match: float = np.nan

    @property
    def dice(self) -> float:
        return float(2 * np.sum(self.brain & self.signal) / (self.brain.sum() + self.signal.sum()))


def register(mean: Array, affine: Array, template: Template, seed: int) -> Registration:
    """`affine` must have its axes nearest to right, anterior and superior."""
    if not np.ptp(mean) > 0:
        raise InputError("The image is blank. Convert the scan again.")
    # antsRegistration repeats its results exactly with one thread and this seed.
    os.environ["ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS"] = "1"
    os.environ["ANTS_RANDOM_SEED"] = str(seed)
    # The search finds the head's place and tilt, so the header's are dropped and cannot mislead.
    grid = np.diag([*np.linalg.norm(affine[:3, :3], axis=0).round(3), 1])
    even, signal = _without_bias(Volume(mean.clip(0).astype(np.float32), grid))
    in_view = _in_view(mean, signal)
    scan = Volume(even * ndimage.binary_dilation(signal), grid)
    # Inverted, T1 looks like EPI. Otherwise its dark fluid is matched with the background.
    model = Volume(template.brain * (1.6 - template.t1), template.affine)

    to_mni = align(scan, in_view, model)
    aligned = Volume(scan.values, to_mni @ grid)
    forward, inverse = _warps(aligned, in_view, model)
    in_template = _displaced(aligned.points, forward)

    def to_scan(values: Array, order: int = 1) -> Array:
        return Volume(values, template.affine).at(in_template, order)

    brain = to_scan(template.brain) > 0.5
    seen = Volume(signal.astype(np.float32), aligned.affine).at(_displaced(model.points, inverse))
    tissues = [to_scan(template.grey), to_scan(template.white), to_scan(template.fluid)]
    return Registration(
        labels=to_scan(template.labels, order=0),
        brain=brain,
        white=to_scan(template.white),
        ventricles=to_scan(template.ventricles),
        signal=signal,
        signal_in_template=seen > 0.5,
        anatomy_match=anatomy_match(scan, tissues, signal & brain),
    )


def _without_bias(mean: Volume) -> tuple[Array, Array]:
    """The image after N4, and its brain. A strong field hides brain, so the two take turns."""
    values = mean.values
    for _ in range(3):
        values = ants.n4_bias_field_correction(
            _to_ants(Volume(values, mean.affine)),
            _to_ants(Volume(_signal_mask(values), mean.affine)),
            shrink_factor=3,
            spline_param=[1, 1, 1],
            convergence={"iters": [50, 50, 30], "tol": 1e-7},
        ).numpy()
    return values, _signal_mask(values)


def _in_view(mean: Array, signal: Array) -> Array:
    """Without the zeros that resampling leaves, unless they are all that surrounds the brain."""
    around = ndimage.binary_dilation(signal, iterations=3) & ~ndimage.binary_dilation(signal)
    measured = mean > NOTHING * np.median(mean[signal])
    if np.mean(measured[around]) < 0.5:
        return np.ones_like(signal)
    # Voxels at that edge are part zero.
    return ndimage.binary_erosion(ndimage.binary_fill_holes(measured), border_value=1)


def _warps(scan: Volume, in_view: Array, model: Volume) -> tuple[list[Volume], list[Volume]]:
    """SyN's displacements along each axis: from the aligned scan to the template, and back."""
    brain = model.points[model.values > 0]
    low, high = brain.min(axis=0) - 4 * WARP_MM, brain.max(axis=0) + 4 * WARP_MM
    grid = np.diag([WARP_MM, WARP_MM, WARP_MM, 1])
    grid[:3, 3] = low
    points = Volume(np.empty(((high - low) / WARP_MM).astype(int)), grid).points
    # Both are cut to the field of view, so that its edge pulls nothing.
    seen = Volume(in_view.astype(np.float32), scan.affine).at(points) > 0.99
    fixed, moving = (_to_ants(Volume(each.at(points) * seen, grid)) for each in (scan, model))
    with tempfile.TemporaryDirectory() as folder:
        # The default stops at half the resolution, which for EPI is coarser than small regions.
        options = {"outprefix": f"{folder}/", "reg_iterations": (40, 20, 10)}
        try:
            found = ants.registration(fixed, moving, "SyNOnly", **options)
        except RuntimeError as error:
            raise InputError(f"ANTs could not register it ({error}). Look at the scan.") from None
        forward = ants.image_read(found["fwdtransforms"][0]).numpy()
        inverse = ants.image_read(found["invtransforms"][-1]).numpy()
    return (
        [Volume(forward[..., axis], grid) for axis in range(3)],
        [Volume(inverse[..., axis], grid) for axis in range(3)],
    )


def _displaced(points: Array, warp: list[Volume]) -> Array:
    return points + np.stack([component.at(points) for component in warp], axis=-1)


def anatomy_match(scan: Volume, tissues: list[Array], brain: Array) -> float:
    """The multiple correlation of the scan's fine detail with the tissue maps', deep in the brain.

    The brain's outline has no part in it, since a wrong registration can match that well. Nor
    does it matter which tissue is bright, which changes with the repetition time. The scan's
    detail enters by its ranks, so that a few very bright or dark voxels do not decide.
    """
    depth = ndimage.distance_transform_edt(np.pad(brain, 1), scan.voxel_size)[1:-1, 1:-1, 1:-1]
    deep = depth > DEPTH_MM
    if deep.sum() < 100:
        return 0.0

    def detail(values: Array) -> Array:
        fine, coarse = (Volume(values, scan.affine).blurred(mm, deep) for mm in DETAIL_MM)
        difference = (fine.values - coarse.values)[deep]
        return difference - difference.mean()

    ranks = stats.rankdata(detail(scan.values))
    seen, expected = ranks - ranks.mean(), np.column_stack([detail(each) for each in tissues])
    fitted = expected @ np.linalg.lstsq(expected, seen, rcond=1e-2)[0]
    return float(np.linalg.norm(fitted) / (np.linalg.norm(seen) + 1e-12))


def _signal_mask(mean: Array) -> Array:
    """The largest bright part, opened to shed the scalp; the image's edge does not erode it."""
    threshold = mean.mean()
    for _ in range(10):
        threshold = 0.5 * np.median(mean[mean > threshold])
    bright = np.pad(mean > threshold, 2, "edge")
    parts, count = ndimage.label(ndimage.binary_erosion(bright, iterations=2, border_value=1))
    if not count:
        raise InputError("No brain can be found in the mean image. Look at the scan.")
    core = parts == np.bincount(parts.ravel())[1:].argmax() + 1
    grown = ndimage.binary_dilation(core, iterations=3, mask=bright)
    return ndimage.binary_fill_holes(grown)[2:-2, 2:-2, 2:-2]


def _to_ants(volume: Volume) -> ants.ANTsImage:
    """For a grid along the axes."""
    values = np.ascontiguousarray(volume.values, np.float32)
    return ants.from_numpy(values, tuple(volume.affine[:3, 3]), tuple(volume.voxel_size))
