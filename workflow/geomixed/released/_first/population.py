"""The covariate fit, for a design with one row for each subject."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geomixed.arrays import Array
from geomixed.model.visits import Visits
from geomixed.spaces.base import LowRank, Means, Space


@dataclass(frozen=True)
class Population:
    """ζ_k(z) = argmin_μ Σ_j w_j(z, k) d²(μ, y_j), with generalised least squares weights

        w_j(z, k) = (z ⊗ e_k)ᵀ H⁻¹ (z_j ⊗ a_j) c_j,    H = Σ_j c_j (z_j ⊗ a_j)(z_j ⊗ x_j)ᵀ.

    Here x_j = (1 − t_j, t_j), z_j is the subject's design row, c_j counts how often the subject
    is drawn, and a_j is the column of XᵀV⁻¹. When the points are the subjects' endpoints and
    a_j = x_j, these are the paper's weights s(Z_i, z)/n.
    """

    space: Space
    points: Array  # (M, D)
    visits: Visits
    loadings: Array  # (M, 2)
    design: Array  # (n, q), intercept first
    counts: Array  # (n,)
    ddof: int = 0

    def reweighted(self, counts: Array) -> "Population":
        return replace(self, counts=counts)

    @cached_property
    def coefficients(self) -> Array:
        """(2q, M): H⁻¹ (z_j ⊗ a_j) c_j."""
        subject = self.visits.subject
        z = self.design[subject, :, None]
        left = (z * self.loadings[:, None, :]).reshape(len(z), -1).T * self.counts[subject]
        right = (z * self.visits.basis[:, None, :]).reshape(len(z), -1)
        return np.linalg.solve(left @ right, left)

    def weights(self, design: Array) -> LowRank:
        """(2m, M): rows 2i and 2i + 1 give both ends at the design row i."""
        if self.ddof:
            size = self.counts.sum()
            centre = self.counts @ self.design / size
            design = centre + (design - centre) * (size - self.ddof) / size
        return LowRank(at_both_ends(design).reshape(2 * len(design), -1), self.coefficients)

    def ends(self, design: Array) -> Means:
        """Points (m, 2, D) at design rows (m, q)."""
        return in_pairs(self.space.means(self.weights(design), self.points))

    def at_visits(self, subject: Array, time: Array) -> Array:
        """Points (m, D) at the covariates of subjects (m,) and their times (m,)."""
        distinct, which = np.unique(self.design[subject], axis=0, return_inverse=True)
        ends = self.ends(distinct).points
        return self.space.point_geodesic(ends[which, 0], ends[which, 1], time)


def at_both_ends(design: Array) -> Array:
    """(m, q) to (m, 2, 2q): z ⊗ I for each row z."""
    return (design[:, None, :, None] * np.eye(2)[:, None, :]).reshape(len(design), 2, -1)


def in_pairs(means: Means) -> Means:
    return Means(means.points.reshape(-1, 2, means.points.shape[1]), means.projected.reshape(-1, 2))
