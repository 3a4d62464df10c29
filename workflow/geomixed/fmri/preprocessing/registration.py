"""Nonlinear registration of the mean EPI to MNI, by ANTs. The template moves; the scan does not."""

import tempfile
from dataclasses import dataclass

import ants
import numpy as np
from scipy import ndimage

from geomixed.arrays import Array
from geomixed.fmri.preprocessing.template import Template
from geomixed.notes import InputError


@dataclass(frozen=True)
class Registration:
    """The template on the scan's grid."""

    labels: Array
    brain: Array
    white: Array
    ventricles: Array
    signal: Array  # where the scan itself shows brain
    signal_in_template: Array

    @property
    def dice(self) -> float:
        return float(2 * np.sum(self.brain & self.signal) / (self.brain.sum() + self.signal.sum()))


def register(mean: Array, affine: Array, template: Template, seed: int) -> Registration:
    if not np.ptp(mean) > 0:
        raise InputError("The image is blank. Convert the scan again.")
    ants.config.set_ants_deterministic(True, seed)
    # The origin is irrelevant, as the search starts by matching the centres of mass. Dropping it
    # keeps its rounding in the header from changing the result.
    affine = affine.round(4)
    affine[:3, 3] = -affine[:3, :3] @ (np.array(mean.shape) - 1) / 2
    scan = _to_ants(mean.clip(0), affine)
    scan = ants.n4_bias_field_correction(
        scan, _to_ants(_signal_mask(mean), affine), shrink_factor=2
    )
    signal = _signal_mask(scan.numpy())
    fixed = _to_ants(scan.numpy() * ndimage.binary_dilation(signal), affine)
    # Inverted, T1 looks like EPI. Otherwise its dark fluid is matched with the background.
    moving = _to_ants(template.brain * (1.6 - template.t1), template.affine)
    with tempfile.TemporaryDirectory() as folder:
        # The default stops at half the resolution, which for EPI is coarser than small regions.
        options = {"outprefix": f"{folder}/", "reg_iterations": (40, 20, 10)}
        try:
            found = ants.registration(fixed, moving, "SyN", **options)
        except RuntimeError as error:
            raise InputError(f"ANTs could not register it ({error}). Look at the scan.") from None

        def to_scan(volume: Array, interpolator: str = "linear") -> Array:
            image = _to_ants(volume, template.affine)
            return ants.apply_transforms(fixed, image, found["fwdtransforms"], interpolator).numpy()

        # The inverse list holds the forward affine, which is to be inverted, and the inverse warp.
        back = ants.apply_transforms(
            moving, _to_ants(signal, affine), found["invtransforms"], whichtoinvert=[True, False]
        )
        return Registration(
            to_scan(template.labels, "nearestNeighbor").round().astype(int),
            to_scan(template.brain) > 0.5,
            to_scan(template.white),
            to_scan(template.ventricles),
            signal,
            back.numpy() > 0.5,
        )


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


def _to_ants(volume: Array, affine: Array) -> ants.ANTsImage:
    """ITK's axes point left and back, where NIfTI's point right and forward."""
    world = np.diag([-1, -1, 1]) @ affine[:3]
    spacing = np.linalg.norm(world[:, :3], axis=0)
    left, _, right = np.linalg.svd(world[:, :3] / spacing)
    return ants.from_numpy(
        np.ascontiguousarray(volume, np.float32), tuple(world[:, 3]), tuple(spacing), left @ right
    )
