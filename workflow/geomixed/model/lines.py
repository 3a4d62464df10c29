"""Each subject's data reduced to a straight line in linear coordinates, and what is left over."""

from dataclasses import dataclass

import numpy as np

from geomixed.arrays import Array
from geomixed.model.visits import Visits


@dataclass(frozen=True)
class Lines:
    """The QR form of each subject's least squares problem: X_i = Q_i R_i and φ_i = Q_iᵀ Y_i.

    Q_i holds the constant and the centred time, each of length 1. Unlike the line's endpoints,
    φ_i stays moderate for close visits, and exists for a single visit (its second row is 0).
    """

    q: Array  # (N, 2)
    r: Array  # (n, 2, 2)
    scores: Array  # φ (n, 2, D′), in rotated coordinates: only inner products are kept
    leftover: Array  # (n,) squared distances from the line, summed
    counts: Array  # (n,)

    @classmethod
    def through(cls, vectors: Array, visits: Visits) -> "Lines":
        root_count, root_spread = np.sqrt(visits.counts), np.sqrt(visits.spread)
        divisor = np.where(root_spread > 0, root_spread, np.inf)[visits.subject]
        q = np.column_stack([1 / root_count[visits.subject], visits.centred / divisor])
        level = root_count[:, None] * np.column_stack([1 - visits.mean_time, visits.mean_time])
        r = np.stack([level, root_spread[:, None] * [-1, 1]], axis=1)
        operator = visits.operator(q)
        residuals = vectors - vectors.mean(axis=0)
        scores = operator @ residuals
        residuals -= operator.T @ scores
        # The rotation speeds up all that follows, but its own cost is quadratic in n.
        if len(scores) < min(scores.shape[1], 1000):
            scores = np.transpose(np.linalg.qr(scores.T, mode="r"))
        leftover = visits.total(np.einsum("jd,jd->j", residuals, residuals))
        return cls(q, r, scores.reshape(visits.size, 2, -1), leftover, visits.counts)

    def precision(self, ratio: Array, keep: Array | slice = slice(None)) -> Array:
        """(n, 2, 2): W_i = (I + R_i Γ R_iᵀ)⁻¹, the precision of φ_i in units of the error."""
        r = self.r[keep]
        return np.linalg.inv(np.eye(2) + r @ ratio @ r.mT)
