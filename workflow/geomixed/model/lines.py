"""Each subject's data split into a straight line in time, and what is left over."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from geomixed.arrays import Array, blocks
from geomixed.model.visits import Visits


class Split(NamedTuple):
    """All that the likelihood needs of an outcome."""

    values: Array  # (N, D)
    scores: Array  # φ (n, 2, D) of the values less their mean
    squares: Array  # (N,) squared distances from the subject's line


@dataclass(frozen=True)
class Lines:
    """The QR form of each subject's least squares problem: Z_i = Q_i R_i and φ_i = Q_iᵀ Y_i.

    Z_i has the rows (1 − t, t), and Q_i the constant and the centred time, each of length 1. Unlike
    the line's endpoints, φ_i stays moderate for close visits, and exists for a single visit (its
    second row is 0).
    """

    visits: Visits
    q: Array  # (N, 2)
    r: Array  # (n, 2, 2)

    @classmethod
    def of(cls, visits: Visits) -> "Lines":
        root_count, root_spread = np.sqrt(visits.counts), np.sqrt(visits.spread)
        divisor = np.where(root_spread > 0, root_spread, np.inf)[visits.subject]
        q = np.column_stack([1 / root_count[visits.subject], visits.centred / divisor])
        level = root_count[:, None] * np.column_stack([1 - visits.mean_time, visits.mean_time])
        return cls(visits, q, np.stack([level, root_spread[:, None] * [-1, 1]], axis=1))

    @cached_property
    def _onto(self) -> csc_array:
        return self.visits.operator(self.q)

    @cached_property
    def _back(self) -> csr_array:
        return self._onto.T

    def scores(self, values: Array) -> Array:
        """φ (n, 2, k) of values (N, k)."""
        return (self._onto @ values).reshape(self.visits.size, 2, -1)

    def values(self, scores: Array) -> Array:
        """Q φ (N, k)."""
        return self._back @ scores.reshape(2 * self.visits.size, -1)

    def split(self, values: Array) -> tuple[Array, Array]:
        """The scores (n, 2, k), and the residuals (N, k) from each subject's line."""
        scores = self.scores(values)
        fitted = self.values(scores)
        return scores, np.subtract(values, fitted, out=fitted)

    def split_outcome(self, values: Array) -> Split:
        """Like `split`, without another array of the size of the values."""
        scores, squares = self.scores(values), np.empty(len(values))
        flat = scores.reshape(2 * self.visits.size, -1)
        for rows in blocks(values, 2**18):
            residuals = self._back[rows] @ flat
            residuals -= values[rows]
            squares[rows] = np.einsum("jd,jd->j", residuals, residuals)
        roots = np.sqrt(self.visits.counts)
        scores[:, 0] -= np.outer(roots, roots @ scores[:, 0] / len(values))
        return Split(values, scores, squares)

    def precision(self, ratio: Array) -> Array:
        return precision(self.r, ratio)[0]

    def solve(self, ratio: Array, values: Array) -> Array:
        """V⁻¹ values (N, k), where V_i = I + Z_i Γ Z_iᵀ."""
        scores, rest = self.split(values)
        return rest + self.values(self.precision(ratio) @ scores)

    def whiten(self, ratio: Array, values: Array) -> Array:
        """V^-½ values (N, k)."""
        # A 2 × 2 matrix W has the root (W + s I) / √(tr W + 2s), with s = √|W|.
        whole, determinant = precision(self.r, ratio)
        s = np.sqrt(determinant)[:, None, None]
        root = (whole + s * np.eye(2)) / np.sqrt(whole[:, :1, :1] + whole[:, 1:, 1:] + 2 * s)
        return values + self.values((root - np.eye(2)) @ self.scores(values))

    def gains(self, ratio: Array) -> Array:
        """(N, 2): the rows of V⁻¹ Z Γ, by which a residual moves its subject's two endpoints."""
        return self.values(self.precision(ratio) @ self.r @ ratio)


def precision(r: Array, ratio: Array) -> tuple[Array, Array]:
    """W_i = (I + R_i Γ R_iᵀ)⁻¹ (n, 2, 2), the precision of φ_i in units of the error; and |W_i|."""
    (a, b), (_, d) = ((r.reshape(-1, 2) @ ratio).reshape(r.shape) @ r.mT).transpose(1, 2, 0)
    determinant = 1 / (1 + a + d + (a * d - b * b).clip(0))
    return (np.array([[1 + d, -b], [-b, 1 + a]]) * determinant).transpose(2, 0, 1), determinant
