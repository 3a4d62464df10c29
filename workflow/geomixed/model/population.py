"""The covariate fit that both methods share: a linear smoother, read as Fréchet weights."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array, identity

from geomixed.arrays import Array
from geomixed.model._covariance import Covariance
from geomixed.spaces.base import FlatSpace, LowRank, Means, Space


@dataclass(frozen=True)
class Population:
    """ζ(x) = argmin_μ Σ_j w_j(x) d²(μ, y_j), with generalised least squares weights

        w_j(x) = xᵀ H⁻¹ l_j c_j,    H = Σ_j c_j l_j x_jᵀ.

    Here x_j is the design row of point j, l_j is its row of V⁻¹X, and c_j counts how often its
    subject is drawn. When the points are the subjects' endpoints and V = I, these are the paper's
    weights s(Z_i, z)/n.
    """

    space: Space
    points: Array  # (M, D)
    subject: Array  # (M,)
    x: Array  # (M, p)
    loadings: Array  # (M, p)
    counts: Array  # (n,)
    ddof: int = 0
    covariance: Covariance = field(default_factory=Covariance)  # V, of the points

    def reweighted(self, counts: Array) -> "Population":
        return replace(self, counts=counts)

    @cached_property
    def information(self) -> Array:
        return (self.loadings.T * self.counts[self.subject]) @ self.x

    @cached_property
    def coefficients(self) -> Array:
        """(p, M): H⁻¹ l_j c_j."""
        return np.linalg.inv(self.information) @ (self.loadings.T * self.counts[self.subject])

    def means(self, rows: Array, coefficients: Array | None = None) -> Means:
        """Points (m, T, D) at design rows (m, T, p); under other coefficients, if given."""
        flat = self.with_divisor(rows).reshape(-1, rows.shape[-1])
        if coefficients is None and isinstance(self.space, FlatSpace):
            return in_rows(self.space.project(flat @ self._in_chart), len(rows))
        weights = LowRank(flat, self.coefficients if coefficients is None else coefficients)
        return in_rows(self.space._means_of_subjects(weights, self.points, self.subject), len(rows))

    @cached_property
    def _in_chart(self) -> Array:
        """(p, D), so that the points are read once, however many means are asked for."""
        return self.coefficients @ self.points

    def with_divisor(self, rows: Array) -> Array:
        """The rows (m, 2, p) at both ends that give the weights of divisor n − ddof."""
        if not self.ddof:
            return rows
        size = self.counts.sum()
        centre = np.tensordot(self.counts, self.x.reshape(len(self.counts), 2, -1), 1) / size
        return centre + (rows - centre) * (size - self.ddof) / size

    def is_estimable(self, counts: Array) -> bool:
        """Whether the subjects drawn (n,) still tell all columns apart."""
        values = np.linalg.eigvalsh((self.x.T * counts[self.subject]) @ self.x)
        return bool(values[0] > 1e-10 * values[-1])


def in_rows(means: Means, count: int) -> Means:
    """Means (count × T, D) as (count, T, D)."""
    points = means.points.reshape(count, -1, means.points.shape[1])
    return Means(points, means.projected.reshape(count, -1))


def into_space(space: Space, points: Array) -> Means:
    """The mean of one point is that point, brought into the space. May overwrite them."""
    if isinstance(space, FlatSpace):
        return space.project(points)
    return space.means(csr_array(identity(len(points))), points)


def block_products(left: Array, right: Array, block: Array) -> Array:
    """(B, a, b): Σ_j left_j right_jᵀ over the rows j of each block, for (M, a) and (M, b)."""
    return (block_sums(left, block) @ right).reshape(block.max() + 1, left.shape[1], -1)


def block_sums(weights: Array, block: Array) -> csc_array:
    """(B × a, M): for each block and each column of the weights (M, a), their weighted sum."""
    (size, width), count = weights.shape, block.max() + 1
    rows = block[:, None] * width + np.arange(width)
    return csc_array(
        (weights.ravel(), rows.ravel(), width * np.arange(size + 1)), (count * width, size)
    )
