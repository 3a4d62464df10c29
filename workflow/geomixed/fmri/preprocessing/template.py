"""The MNI template and its tissues, from nilearn, and the atlas on the same grid."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from nilearn import datasets
from scipy import ndimage

from geomixed.arrays import Array
from geomixed.fmri._nifti import read_image

MILLIMETRES = 2


@dataclass(frozen=True)
class Template:
    affine: Array
    t1: Array
    brain: Array
    grey: Array
    white: Array
    labels: Array

    @property
    def fluid(self) -> Array:
        """nilearn has no map of CSF, so it is the part of the brain that is neither tissue."""
        return (self.brain - self.grey - self.white).clip(0)

    @property
    def ventricles(self) -> Array:
        """The fluid deep in the brain and above the commissures, without the basal cisterns."""
        height = self.affine[2, 3] + MILLIMETRES * np.arange(self.brain.shape[2])
        deep = ndimage.distance_transform_edt(self.brain) * MILLIMETRES > 24
        return self.fluid * deep * (height > 0)


def load_template(atlas_image: Path) -> Template:
    images = [
        datasets.load_mni152_template(),
        datasets.load_mni152_gm_template(),
        datasets.load_mni152_wm_template(),
    ]
    t1, grey, white = (
        ndimage.gaussian_filter(image.get_fdata(dtype=np.float32), 0.7)[(np.s_[::MILLIMETRES],) * 3]
        for image in images
    )
    affine = images[0].affine @ np.diag([MILLIMETRES] * 3 + [1])
    # Closing takes in the cisterns, which are dark in T1 but bright in EPI.
    closed = ndimage.binary_closing(t1 > 0.2, iterations=5) | (t1 > 0.2)
    brain = ndimage.binary_fill_holes(closed).astype(np.float32)
    return Template(affine, t1, brain, grey, white, labels_on_grid(atlas_image, affine, t1.shape))


def labels_on_grid(image: Path, affine: Array, shape: tuple[int, ...]) -> Array:
    labels, source = read_image(image, 3)
    return resample_labels(labels, source.affine, affine, shape)


def resample_labels(labels: Array, source: Array, target: Array, shape: tuple[int, ...]) -> Array:
    """Whole numbers from the grid of one affine to that of another, by the nearest voxel."""
    whole, to_source = np.rint(labels).astype(np.int32), np.linalg.inv(source) @ target
    return ndimage.affine_transform(whole, to_source, 0, shape, order=0, mode="grid-constant")
