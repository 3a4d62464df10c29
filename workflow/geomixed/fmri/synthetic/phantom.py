"""A synthetic raw scan: the template, bent and shifted, with planted signals, motion and delays."""

from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from geomixed.arrays import Array
from geomixed.fmri.preprocessing.template import load_template

SHAPE, VOXEL_MM = (48, 58, 50), 3.6
SLICE_ORDER = np.r_[0 : SHAPE[2] : 2, 1 : SHAPE[2] : 2]
BRIGHTNESS = {"grey": 1000, "white": 750, "fluid": 1300}
AMPLITUDE, NOISE = 0.01, 6.0


def slice_times(tr: float) -> Array:
    return np.argsort(SLICE_ORDER) * tr / SHAPE[2]


def random_motion(volumes: int, rng: np.random.Generator) -> Array:
    """(T, 6): shifts (mm) and turns (radians) of a head that sways by 0.4 mm and 0.4°."""
    sway = ndimage.gaussian_filter1d(rng.normal(0, 1, (volumes, 6)), 2, axis=0)
    # The head is at rest at both ends, where slice timing has no neighbours to lean on.
    sway *= (np.minimum(np.arange(volumes), np.arange(volumes)[::-1])[:, None] / 10).clip(0, 1) ** 2
    return 0.4 * sway / sway.std(axis=0) * np.repeat([1, np.radians(1)], 3)


def phantom(
    signals: Array, motion: Array, tr: float, atlas_image: Path, rng: np.random.Generator
) -> nib.Nifti1Image:
    """Signals (T, K) go into the labels 1 … K. Each slice sees its own moment."""
    template, centre = load_template(atlas_image), (np.array(SHAPE) - 1) / 2
    position = (np.moveaxis(np.indices(SHAPE), 0, -1) - centre) * VOXEL_MM
    tilt = Rotation.from_rotvec(rng.normal(0, 0.05, 3)).as_matrix() * rng.uniform(1.0, 1.06, 3)
    bend = 2.5 * np.sin(position[..., [1, 2, 0]] / 25 + rng.uniform(0, 2 * np.pi, 3))
    in_mni = position @ tilt.T + bend + [0, -17, 5]
    voxels = np.moveaxis(nib.affines.apply_affine(np.linalg.inv(template.affine), in_mni), -1, 0)
    tissue = {
        name: ndimage.map_coordinates(
            ndimage.gaussian_filter(getattr(template, name), 1), voxels, order=1
        )
        for name in BRIGHTNESS
    }
    anatomy = sum(BRIGHTNESS[name] * share for name, share in tissue.items())
    labels = ndimage.map_coordinates(template.labels, voxels, order=0)
    labels[labels > signals.shape[1]] = 0

    volumes, delays = np.arange(len(signals)), slice_times(tr) / tr
    # A slow fluctuation of the whole head, which white matter and CSF should take out again.
    shared = 2 * ndimage.gaussian_filter1d(rng.normal(0, 1, (len(signals), 1)), 2, axis=0)
    activity = (
        np.pad((signals - signals.mean(axis=0)) / signals.std(axis=0), ((0, 0), (1, 0))) + shared
    )
    activity_at, motion_at = CubicSpline(volumes, activity), CubicSpline(volumes, motion)
    spline = ndimage.spline_filter(anatomy)
    data = np.empty((*SHAPE, len(signals)), np.int16)
    for volume in volumes:
        times = volume + delays - delays.mean()
        shift, turn = np.hsplit(motion_at(times), 2)
        at_rest = np.einsum(
            "xyza,zab->bxyz",
            position - shift,
            Rotation.from_rotvec(turn).as_matrix(),
            optimize=True,
        )
        at_rest = at_rest / VOXEL_MM + centre[:, None, None, None]
        region = ndimage.map_coordinates(labels, at_rest, order=0)
        seen = ndimage.map_coordinates(spline, at_rest, prefilter=False)
        seen *= 1 + AMPLITUDE * activity_at(times)[np.arange(SHAPE[2]), region]
        data[..., volume] = np.abs(seen + rng.normal(0, NOISE, SHAPE)).round()
    image = nib.Nifti1Image(data, nib.affines.from_matvec(VOXEL_MM * np.eye(3), -centre * VOXEL_MM))
    image.header.set_zooms((VOXEL_MM,) * 3 + (tr,))
    image.header.set_xyzt_units("mm", "sec")
    image.header["descrip"] = "synthetic phantom"
    return image
