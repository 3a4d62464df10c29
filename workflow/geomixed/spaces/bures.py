"""Covariance matrices under the Bures-Wasserstein distance."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from geomixed.arrays import Array
from geomixed.notes import warn
from geomixed.spaces.base import Means, Space, Tangent, Weights, require, sparse_rows
from geomixed.spaces.halves import from_halves, to_halves
from geomixed.spaces.matrices import PowerSPD, as_matrices

MAX_STEPS = 500
BATCH_VALUES = 2**21
# Of the largest. A spread is held above zero during a descent, so that it can grow again.
LEAST_SPREAD = 1e-9


class Frame(NamedTuple):
    """The matrices Q diag(s²) Qᵀ, whose factor is L = Q diag(s)."""

    axes: Array  # Q (..., K, K)
    spreads: Array  # s (..., K), falling

    @classmethod
    def of(cls, factors: Array) -> "Frame":
        axes, spreads, _ = np.linalg.svd(factors)
        return cls(axes, np.maximum(spreads, LEAST_SPREAD * spreads[..., :1] + 1e-100))

    @property
    def factors(self) -> Array:
        return self.axes * self.spreads[..., None, :]

    @property
    def points(self) -> Array:
        return (self.factors @ self.axes.mT).reshape(*self.spreads.shape[:-1], -1)

    def rows(self, chosen: Array) -> "Frame":
        return Frame(self.axes[chosen], self.spreads[chosen])

    def map_to(self, aligned: Array) -> Array:
        """The symmetric T, in the frame's axes, for which TL is the aligned factor."""
        turned = self.axes.mT @ aligned
        return (turned + turned.mT) / (self.spreads[..., :, None] + self.spreads[..., None, :])

    def moved(self, maps: Array) -> Array:
        """The factors TL. Where T is not positive, a spread would pass zero, and stops there."""
        roots = np.sqrt(self.spreads)
        left, right = roots[..., :, None], roots[..., None, :]
        values, vectors = np.linalg.eigh(left * maps * right)
        excess = (vectors * values.clip(max=0)[..., None, :]) @ vectors.mT
        return self.axes @ (maps * right**2 - excess * right / left)


class BuresWasserstein(Space):
    """Semi-definite matrices (N, K, K) with d²(A, B) = tr A + tr B − 2 tr (A^½ B A^½)^½.

    That is the Wasserstein distance of centred normal distributions, and min ‖A^½ − B^½ U‖_F over
    orthogonal U. Points are the roots A^½. Observations must be definite. A mean that negative
    weights make singular counts as projected.

    Examples
    --------
    >>> from geomixed.spaces import BuresWasserstein
    >>> float(BuresWasserstein().distance([[1, 0], [0, 1]], [[16, 0], [0, 25]]).round(6))
    5.0
    """

    name = "bures_wasserstein"
    object_ndim = 2

    def for_objects(self, objects: ArrayLike) -> Self:
        spreads = np.linalg.eigvalsh(as_matrices(self.to_chart(objects)))
        require(
            spreads[:, 0] > 1e-7 * spreads[:, -1],
            "is singular or nearly so, and such matrices have no unique Bures-Wasserstein "
            "geodesics; use PowerSPD (the space power_spd), drop redundant variables, or put the "
            "variables in comparable units",
        )
        return self

    def chart(self, objects: Array) -> Array:
        return from_halves(PowerSPD(0.5).chart(objects)).reshape(len(objects), -1)

    def from_chart(self, points: Array) -> Array:
        return as_matrices(points) @ as_matrices(points).mT

    def means(self, weights: Weights, points: Array) -> Means:
        pairs = BATCH_VALUES // points.shape[1]
        batches = [_descend(rows, as_matrices(points)) for rows in sparse_rows(weights, pairs)]
        means, projected, failed = map(np.concatenate, zip(*batches, strict=True))
        if failed.any():
            warn("Some Bures-Wasserstein means did not converge. The best point found is used.")
        return Means(means, projected)

    def point_distance(self, a: Array, b: Array) -> Array:
        a, b = as_matrices(a), as_matrices(b)
        return np.linalg.norm(a - _aligned(b, a), axis=(-2, -1))

    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        start, end, share = as_matrices(start), as_matrices(end), t[..., None, None]
        factors = (1 - share) * start + share * _aligned(end, start)
        if (t < 0).any() or (t > 1).any():
            # From the middle, which is singular only where both ends are.
            middle = Frame.of((start + _aligned(end, start)) / 2)
            identity = np.eye(start.shape[-1])
            onward = middle.map_to(_aligned(end, middle.factors)) - identity
            beyond = middle.moved(identity + (2 * share - 1) * onward)
            factors = np.where((share < 0) | (share > 1), beyond, factors)
        return _points(factors)

    def tangent(self, points: Array) -> Tangent:
        """The upper half of T − I, for the map T from the mean, scaled to keep lengths."""
        mean = self.means(np.full((1, len(points)), 1 / len(points)), points).points[0]
        base = Frame.of(as_matrices(mean))
        identity, (rows, columns) = np.eye(len(base.axes)), np.triu_indices(len(base.axes))
        scale = np.hypot(base.spreads[rows], base.spreads[columns] * (rows != columns))

        def lift(vectors: Array) -> Array:
            change = np.empty((*vectors.shape[:-1], *identity.shape))
            change[..., rows, columns] = change[..., columns, rows] = vectors / scale
            return _points(base.moved(identity + change))

        maps = base.map_to(_aligned(as_matrices(points), base.factors))
        return Tangent((maps - identity)[:, rows, columns] * scale, lift)


def _aligned(factors: Array, target: Array) -> Array:
    """RU, with the orthogonal U that brings each factor R nearest to the target."""
    left, _, right = np.linalg.svd(factors.mT @ target)
    return factors @ left @ right


def _points(factors: Array) -> Array:
    """(LLᵀ)^½, as rows."""
    axes, spreads, _ = np.linalg.svd(factors)
    return ((axes * spreads[..., None, :]) @ axes.mT).reshape(*factors.shape[:-2], -1)


def _expand(weights: csr_array, roots: Array, here: Frame) -> tuple[Array, Array]:
    """F = Σ_j w_j d²(μ, y_j) (m,), and the mean map Σ_j w_j T_j (m, K, K) from μ to the y_j."""
    factors = here.factors[np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))]
    aligned = _aligned(roots[weights.indices], factors)
    total = csr_array((weights.data, np.arange(weights.nnz), weights.indptr))
    pull = as_matrices(total @ aligned.reshape(weights.nnz, -1))
    return total @ np.sum((aligned - factors) ** 2, axis=(1, 2)), here.map_to(pull)


def _descend(weights: csr_array, roots: Array) -> tuple[Array, Array, Array]:
    """The means as points, whether each is held at zero, and whether it failed to converge.

    The step L ← (I + η (T − I)) L descends the gradient. With η = 1 it is the fixed point of
    Álvarez-Esteban et al. (2016); negative weights can need a shorter one.
    """
    identity, flat = np.eye(roots.shape[1]), roots.reshape(len(roots), -1)
    size = np.sqrt(abs(weights) @ np.vecdot(flat, flat))
    start, _ = PowerSPD(0.5).project(to_halves(as_matrices(weights @ flat)))
    here = Frame.of(from_halves(start) + 1e-7 * size[:, None, None] * identity)
    value, maps = _expand(weights, roots, here)
    rows, rate = np.arange(len(size)), np.ones(len(size))
    last = np.zeros((len(size), flat.shape[1]))
    for _ in range(MAX_STEPS):
        old = here.rows(rows)
        trial = Frame.of(old.moved(identity + rate[rows, None, None] * (maps[rows] - identity)))
        step = trial.points - old.points
        moving = np.linalg.norm(step, axis=1) > 1e-11 * size[rows]
        rows, trial, step = rows[moving], trial.rows(moving), step[moving]
        if not rows.size:
            break
        new_value, new_maps = _expand(weights[rows], roots, trial)
        better = new_value <= value[rows] + 1e-15 * size[rows] ** 2
        # Turning back shows too long a step, even where the values are too close to tell.
        turned = np.vecdot(step, last[rows]) < -0.5 * np.vecdot(last[rows], last[rows])
        rate[rows] = np.minimum(rate[rows] * np.where(better & ~turned, 1.2, 0.5), 1)
        last[rows] = step * better[:, None]
        taken = rows[better]
        here.axes[taken], here.spreads[taken] = trial.rows(better)
        value[taken], maps[taken] = new_value[better], new_maps[better]
    pull = np.einsum("mkk->mk", maps) * here.spreads
    held = (pull < -1e-7 * size[:, None]).any(axis=1)
    return here.points, held, np.isin(np.arange(len(size)), rows)
