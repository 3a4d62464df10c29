"""The test for what few replicates carry: a few rows of the data, turned at random."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from geomixed.analysis._draws import Draws, Part, in_parts, share_from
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
    can_judge = True

    def p_value(self, y: Array, signs: Array) -> float:
        return max(float(share_from(each, each[:1])[0]) for each in self.statistics(y, signs))

    def statistics(self, y: Array, signs: Array) -> list[Array]:
        """Of an outcome (N, D): under each covariance (1 + P,), the observed one first."""
        rows, turns = self.weights.T @ y, self._turns(signs)
        gram = rows @ rows.T
        whites = (whitened(root, whitened(root, gram).T) for root in self.roots)
        return [np.einsum("pkr,pkr->p", turns, turns @ white).clip(0) for white in whites]

    def entry_draws(self, values: Array, signs: Array, ends: Array | None) -> list[Draws]:
        """For the columns of values (N, E), under each covariance."""
        # Less the first row, a constant entry is exactly 0.
        moved = (values[:, some] - 1.0 * values[:1, some] for some in blocks(values.T, BLOCK))
        rows = np.hstack([self.weights.T @ some for some in moved])
        turns, varying = self._turns(signs), np.flatnonzero(rows.any(axis=0))

        def parts(root: Array) -> Iterator[Part]:
            for some in in_parts(varying, len(turns) * self.tested):
                white = whitened(root, rows[:, some])
                variance = np.sum(white**2, axis=0) * self.tested / len(rows) + 1e-300
                yield Part(some, np.tensordot(turns, white, 1), variance)

        shape = len(turns), self.tested, rows.shape[1]
        return [Draws.of(parts(root), shape, len(rows), ends) for root in self.roots]

    def _turns(self, signs: Array) -> Array:
        """(1 + P, k, f + k): the tested rows, and random ones that follow from the flips' seed."""
        rng, count = np.random.default_rng(np.packbits(signs[:64, :64] > 0)), self.weights.shape[1]
        normal = rng.normal(size=(len(signs) - 1, count, self.tested))
        return np.vstack([np.eye(count)[None, -self.tested :], np.linalg.qr(normal)[0].mT])


def whitened(root: Array, rows: Array) -> Array:
    """Of the first rows alone, if fewer are given."""
    return solve_triangular(root[: len(rows), : len(rows)], rows, lower=True)
