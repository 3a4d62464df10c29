"""Symmetric matrices that need not be definite, like partial correlations or counts of fibres."""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from geomixed.arrays import Array
from geomixed.large import in_blocks
from geomixed.notes import InputError
from geomixed.spaces.base import FlatSpace, Means, require
from geomixed.spaces.matrices import ENTRY_TOLERANCE, _check_square


@dataclass(frozen=True)
class Edges(FlatSpace):
    """Symmetric matrices (N, K, K) with d(A, B)² = Σ_{i<j} (a_ij − b_ij)².

    A mean is the average of each entry, kept within the bounds. The diagonal is ignored, and is 0
    in every fit.

    Parameters
    ----------
    lower, upper : float, optional
        Bounds of every entry, such as ±1 for partial correlations, or 0 for counts.

    Examples
    --------
    >>> from geomixed.spaces import Edges
    >>> Edges(lower=0).geodesic([[9, 4], [4, 9]], [[9, 2], [2, 9]], [0.5, 3])[:, 0, 1].tolist()
    [3.0, 0.0]
    """

    lower: float | None = None
    upper: float | None = None
    name = "edges"
    object_ndim = 2

    def __post_init__(self) -> None:
        if not self._bounds[0] < self._bounds[1]:
            raise InputError(f"The lower bound {self.lower} must be below the upper, {self.upper}.")

    def chart(self, objects: Array) -> Array:
        _check_square(objects)
        if objects.shape[1] < 2:
            raise InputError("A matrix of one variable has no edge. Give two or more.")
        rows, columns = np.triu_indices(objects.shape[1], 1)
        lower, upper = self._bounds

        def faults(matrices: Array) -> Array:
            above, below = matrices[:, rows, columns], matrices[:, columns, rows]
            rounding = ENTRY_TOLERANCE * np.abs(above).max(axis=1, keepdims=True)
            with np.errstate(invalid="ignore"):
                gap = np.abs(above - below)
            outside = (above < lower - rounding) | (above > upper + rounding)
            found = ~np.isfinite(gap), gap > rounding, outside
            return np.column_stack([each.any(axis=1) for each in found])

        missing, skew, outside = in_blocks(faults, objects).T
        require(~missing, "has an entry that is not finite")
        require(~skew, "is not symmetric; give both halves, or their mean if it is directed")
        require(~outside, f"has an entry outside the bounds {lower:g} and {upper:g}")
        return in_blocks(lambda matrices: matrices[:, rows, columns].clip(lower, upper), objects)

    def project(self, points: Array) -> Means:
        inside = points.clip(*self._bounds)
        rounding = 1e-10 * np.abs(points).max(axis=1)
        return Means(inside, np.abs(inside - points).max(axis=1) > rounding)

    def from_chart(self, points: Array) -> Array:
        size = isqrt(2 * points.shape[-1]) + 1
        rows, columns = np.triu_indices(size, 1)
        matrices = np.zeros((*points.shape[:-1], size, size))
        matrices[..., rows, columns] = matrices[..., columns, rows] = points
        return matrices

    @property
    def _bounds(self) -> tuple[float, float]:
        return (
            -np.inf if self.lower is None else self.lower,
            np.inf if self.upper is None else self.upper,
        )
