"""The affine map from a scan to the template, found from many starting rotations."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage
from scipy.optimize import approx_fprime, least_squares
from scipy.spatial.transform import Rotation

from geomixed.arrays import Array

STARTING_DEGREES = (-45, -30, -15, 0, 15, 30, 45)  # about each axis
STARTS_REFINED = 8
COARSE_MM, FINE_MM = 6.0, 3.0  # standard deviations of the blur
RIGID, AFFINE = 6, 12  # numbers of parameters
REACH = 60  # mm; a unit of any parameter moves a point this far from the centre by 1 mm


@dataclass(frozen=True)
class Volume:
    values: Array
    affine: Array  # from voxels to mm

    @property
    def voxel_size(self) -> Array:
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    @property
    def points(self) -> Array:
        """(x, y, z, 3): where each voxel lies."""
        return apply_affine(self.affine, np.moveaxis(np.indices(self.values.shape), 0, -1))

    def at(self, points: Array, order: int = 1) -> Array:
        """The values at points (..., 3), and 0 outside the grid."""
        voxels = np.moveaxis(apply_affine(np.linalg.inv(self.affine), points), -1, 0)
        return ndimage.map_coordinates(self.values, voxels, order=order, mode="grid-constant")

    def blurred(self, millimetres: float, within: Array | None = None) -> "Volume":
        """By a Gaussian of this standard deviation, from the voxels `within` alone."""
        weights = np.ones_like(self.values) if within is None else within.astype(np.float32)
        sd = millimetres / self.voxel_size
        total = ndimage.gaussian_filter(self.values * weights, sd, mode="constant")
        weight = ndimage.gaussian_filter(weights, sd, mode="constant")
        return Volume(total / np.maximum(weight, 1e-3), self.affine)


def align(scan: Volume, in_view: Array, template: Volume) -> Array:
    """(4, 4): from the scan's mm to the template's. Both images are 0 outside the brain.

    Every starting rotation is scored, the best are fitted as rigid maps, and the best of those as
    an affine map.
    """
    coarse = _Match(scan, in_view, template, COARSE_MM)
    turns = Rotation.from_euler("xyz", list(product(STARTING_DEGREES, repeat=3)), degrees=True)
    source, target = _centre(scan), _centre(template)
    starts = [from_matvec(turn, target - turn @ source) for turn in turns.as_matrix()]
    promising = sorted(starts, key=coarse.misfit)[:STARTS_REFINED]
    rigid = [coarse.improved(start, RIGID) for start in promising]
    best = coarse.improved(min(rigid, key=coarse.misfit), AFFINE)
    return _Match(scan, in_view, template, FINE_MM).improved(best, AFFINE)


class _Match:
    """Least squares between two blurred images, up to brightness and contrast."""

    def __init__(self, scan: Volume, in_view: Array, template: Volume, blur: float) -> None:
        near_brain = ndimage.distance_transform_edt(scan.values == 0, scan.voxel_size) < 3 * blur
        steps = np.maximum(1, np.round(1.6 * blur / scan.voxel_size)).astype(int)
        chosen = np.zeros_like(in_view)
        chosen[:: steps[0], :: steps[1], :: steps[2]] = True
        chosen &= in_view & near_brain
        self.points = scan.points[chosen]
        self.values = _standardised(scan.blurred(blur, in_view).values[chosen])
        self.template = template.blurred(blur)
        self.centre = _centre(template)

    def residuals(self, affine: Array) -> Array:
        return _standardised(self.template.at(apply_affine(affine, self.points))) - self.values

    def misfit(self, affine: Array) -> float:
        return float(np.mean(self.residuals(affine) ** 2))

    def improved(self, start: Array, parameters: int) -> Array:
        def residuals(values: Array) -> Array:
            return self.residuals(self._step(values) @ start)

        def slopes(values: Array) -> Array:
            return approx_fprime(values, residuals, 0.1)  # the default step drowns in rounding

        fit = least_squares(residuals, np.zeros(parameters), slopes, ftol=1e-5, max_nfev=40)
        return self._step(fit.x) @ start

    def _step(self, values: Array) -> Array:
        """Shifts, turns, stretches and shears, three of each, about the template's centre."""
        shift, turn, stretch, shear = np.pad(values, (0, AFFINE - len(values))).reshape(4, 3)
        shape = np.diag(np.exp(stretch / REACH))
        shape[np.triu_indices(3, 1)] = shear / REACH
        matrix = shape @ Rotation.from_rotvec(turn / REACH).as_matrix()
        return from_matvec(matrix, self.centre + shift - matrix @ self.centre)


def _centre(image: Volume) -> Array:
    return apply_affine(image.affine, ndimage.center_of_mass(image.values > 0))


def _standardised(values: Array) -> Array:
    return (values - values.mean()) / max(values.std(), 1e-12)
