from dataclasses import dataclass

import numpy as np

from geomixed.arrays import Array, blocks
from geomixed.notes import InputError
from geomixed.spaces.base import FlatSpace, Means, require

ROUNDING = 1e-10  # relative to the largest quantile of a row


def midpoints(size: int) -> Array:
    """The probabilities (m + ½)/M at which quantiles are held."""
    return (np.arange(size) + 0.5) / size


@dataclass(frozen=True)
class Wasserstein(FlatSpace):
    """Distributions on [lower, upper], as quantiles (N, M) at the probabilities (m + ½)/M.

    d²(P, Q) = ∫ (P⁻¹ − Q⁻¹)² ≈ mean_m (p_m − q_m)². A mean is the average of the quantiles, made
    monotone by least squares and then clipped to the bounds.

    Parameters
    ----------
    lower, upper : float, optional
        The bounds of all distributions. Without one, that side is open.

    Examples
    --------
    >>> from geomixed.spaces import Wasserstein
    >>> float(Wasserstein().distance([0, 1, 2, 3], [2, 3, 4, 5]))
    2.0
    >>> Wasserstein(lower=0).geodesic([1, 4], [2, 4], -3).tolist()
    [0.0, 4.0]
    """

    lower: float | None = None
    upper: float | None = None
    name = "wasserstein"

    def __post_init__(self) -> None:
        low, high = self.bounds
        if not low < high:
            raise InputError(f"The lower bound {self.lower} must be below the upper, {self.upper}.")

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -np.inf if self.lower is None else self.lower,
            np.inf if self.upper is None else self.upper,
        )

    def unit_length(self, dimension: int) -> float:
        return dimension**-0.5

    def chart(self, objects: Array) -> Array:
        points, ends, rising = np.empty_like(objects), np.empty((len(objects), 2)), True
        for rows in blocks(objects):
            points[rows] = objects[rows]
            rising &= bool(_rises(points[rows]).all())
            ends[rows, 0], ends[rows, 1] = points[rows, 0], points[rows, -1]
        low, high = self.bounds
        # NaN fails every comparison, so a row that rises between finite ends is finite.
        if rising and np.isfinite(ends).all() and low <= ends.min() and ends.max() <= high:
            return points
        require(np.isfinite(objects), "has a quantile that is not finite")
        slack = ROUNDING * np.abs(ends).max(axis=1, keepdims=True)
        require(np.diff(objects) >= -slack, "has decreasing quantiles; give them in rising order")
        require(
            (ends >= low - slack) & (ends <= high + slack),
            f"has quantiles outside the bounds [{low:g}, {high:g}]; widen the bounds",
        )
        return points

    def project(self, points: Array) -> Means:
        low, high = self.bounds
        projected = np.zeros(len(points), bool)
        falling = ~_rises(points).all(axis=1)
        rows = np.flatnonzero(falling | (points[:, 0] < low) | (points[:, -1] > high))
        if rows.size:
            before = points[rows]
            if falling.any():
                points[falling] = _monotone(points[falling])
            after = points[rows].clip(low, high)
            slack = ROUNDING * np.abs(before).max(axis=1)
            projected[rows] = np.abs(after - before).max(axis=1) > slack
            points[rows] = after
        return Means(points, projected)


def _monotone(rows: Array) -> Array:
    """Each row's isotonic regression in one call: rows stacked above each other cannot mix."""
    from scipy.optimize import isotonic_regression  # slow to import

    low = rows.min(axis=1, keepdims=True)
    span, floors = rows.max(axis=1, keepdims=True) - low, 2.0 * np.arange(len(rows))[:, None]
    stacked = isotonic_regression(((rows - low) / span + floors).ravel()).x
    return (stacked.reshape(rows.shape) - floors) * span + low


def _rises(rows: Array) -> Array:
    """(N, M): whether each entry is at most its right neighbour, in one contiguous pass."""
    flat = rows.reshape(-1)
    rises = np.empty(rows.shape, bool)
    np.less_equal(flat[:-1], flat[1:], out=rises.reshape(-1)[:-1])
    rises[:, -1] = True
    return rises
