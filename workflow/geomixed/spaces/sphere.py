import numpy as np

from geomixed.arrays import Array
from geomixed.notes import listing, warn
from geomixed.spaces.base import LowRank, Means, Space, Tangent, Weights, require
from geomixed.spaces.sphere_crowds import CROWD, crowd_means
from geomixed.spaces.sphere_means import exp_map, norm, spherical_means


def degrees(points: Array) -> Array:
    """Latitudes and longitudes (2, N) of unit vectors (N, 3)."""
    x, y, z = points.T
    return np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])


class Sphere(Space):
    """Unit vectors (N, D), D ≥ 2, with the arc length d(a, b) = arccos⟨a, b⟩.

    Under negative weights a mean can come to rest on the antipode of an observation, past which
    the geodesic is no longer a shortest path. Such a mean counts as projected.

    Examples
    --------
    >>> from geomixed.spaces import Sphere
    >>> float(Sphere().distance([1, 0, 0], [0, 1, 0]).round(4))
    1.5708
    """

    name = "sphere"

    def chart(self, objects: Array) -> Array:
        length = norm(objects)
        require(np.isfinite(length), "has a coordinate that is not finite")
        require(
            (np.abs(length - 1) < 1e-3) & (objects.shape[1] > 1),
            "is not a unit vector of two or more coordinates; divide it by its length",
        )
        return objects / length[:, None]

    def means(self, weights: Weights, points: Array) -> Means:
        if isinstance(weights, LowRank) and len(points) >= CROWD and points.shape[1] <= 3:
            means, on_antipode, converged = crowd_means(weights, points)
        else:
            means, on_antipode, converged = spherical_means(weights, points)
        if not converged.all():
            failed = np.flatnonzero(~converged)
            warn(
                f"{failed.size} of {len(means)} means on the sphere did not converge "
                f"(rows {listing(failed)}). The best point found is used."
            )
        return Means(means, on_antipode)

    def point_distance(self, a: Array, b: Array) -> Array:
        return _angle_between(a, b)

    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        return _along_arc(start, end, t)

    def tangent(self, points: Array) -> Tangent:
        equal = LowRank(np.ones((1, 1)), np.full((1, len(points)), 1 / len(points)))
        base = self.means(equal, points).points[0]
        return self.tangent_at(base, points)

    def tangent_at(self, base: Array, points: Array) -> Tangent:
        return Tangent(_log(base, points), lambda vectors: exp_map(base, vectors))


def _angle_between(a: Array, b: Array) -> Array:
    # Unlike arccos, this keeps its precision near 0 and π.
    return 2 * np.arctan2(norm(a - b), norm(a + b))


def _along_arc(start: Array, end: Array, t: Array) -> Array:
    return exp_map(start, t[..., None] * _log(start, end))


def _log(base: Array, target: Array) -> Array:
    """The tangent vector at base that points to target and is as long as the way there."""
    base, target = np.broadcast_arrays(base, target)
    angle = _angle_between(base, target)
    opposite = angle > np.pi - 1e-9
    if opposite.any():
        warn("Two directions are opposite, so no one geodesic joins them. One was chosen.")
        axis = np.eye(base.shape[-1])[np.abs(base).argmin(axis=-1)]
        target = np.where(opposite[..., None], axis, target)
    direction = target - np.einsum("...d,...d->...", base, target)[..., None] * base
    return direction * (angle / np.maximum(norm(direction), 1e-300))[..., None]
