"""The test for what few replicates carry: a few rows of the data, turned at random."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from geomixed.analysis.flips import TIES
from geomixed.arrays import Array, blocks
from geomixed.large import BLOCK


@dataclass(frozen=True)
class Turns:
    """Whether the last k of f + k rows are longer than any other k directions among those rows.

    If the whitened rows are normal, that is exact for any covariance among the coordinates, and for
    single numbers it is the F test. The p-value is the largest under the covariances of the rows.
    """

    weights: Array  # (N, f + k) from the observations to the rows
    tested: int  # k
    roots: list[Array]  # (f + k, f + k), lower triangular, of each covariance

    def p_value(self, y: Array, signs: Array) -> float:
        """Of an outcome (N, D)."""
        rows, turns, beaten = self.weights.T @ y, self._turns(signs), []
        gram = rows @ rows.T
        for root in self.roots:
            white = whitened(root, whitened(root, gram).T)
            turned = np.einsum("pkr,pkr->p", turns, turns @ white)
            observed = np.trace(white[-self.tested :, -self.tested :])
            beaten.append(int(np.sum(turned >= TIES * observed)))
        return (1 + max(beaten)) / len(signs)

    def entry_p_values(self, values: Array, signs: Array) -> Array:
        """For each column of values (N, E), against the largest of all in each turn."""
        # Less the first row, a constant entry is exactly 0.
        moved = (values[:, some] - 1.0 * values[:1, some] for some in blocks(values.T, BLOCK))
        rows = np.hstack([self.weights.T @ some for some in moved])
        turns, beaten = self._turns(signs), np.zeros(values.shape[1])
        batches = np.array_split(turns, 1 + len(turns) * rows[: self.tested].size // BLOCK)
        for root in self.roots:
            white = whitened(root, rows)
            white /= np.linalg.norm(white, axis=0) + 1e-300
            largest = [np.sum(np.tensordot(b, white, 1) ** 2, axis=1).max(axis=1) for b in batches]
            observed = np.sum(white[-self.tested :] ** 2, axis=0)
            smaller = np.searchsorted(np.sort(np.hstack(largest)), TIES * observed)
            beaten = np.maximum(beaten, len(turns) - smaller)
        return (1 + beaten) / len(signs)

    def _turns(self, signs: Array) -> Array:
        """(P, k, f + k): random orthonormal rows, which follow from the flips' seed."""
        rng = np.random.default_rng(np.packbits(signs[:64, :64] > 0))
        normal = rng.normal(size=(len(signs) - 1, self.weights.shape[1], self.tested))
        return np.linalg.qr(normal)[0].mT


def whitened(root: Array, rows: Array) -> Array:
    """Of the first rows alone, if fewer are given."""
    return solve_triangular(root[: len(rows), : len(rows)], rows, lower=True)
