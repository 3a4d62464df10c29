"""Which columns of a matrix the earlier ones imply."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from geomixed.arrays import Array


@dataclass(frozen=True)
class Dependence:
    """Of columns (M, p), M ≥ p, of which the first is the intercept."""

    triangle: Array  # R of columns = QR
    implied: Array  # (p,) whether the columns before it explain this one

    @classmethod
    def of(cls, columns: Array, tolerance: float) -> "Dependence":
        """`tolerance` is the share of a column's spread that must be left unexplained."""
        triangle = np.asarray(np.linalg.qr(columns, mode="r"))
        lengths = np.linalg.norm(triangle, axis=0)
        beside_mean = np.maximum(np.linalg.norm(triangle[1:], axis=0), 1e-4 * lengths)
        own_share = np.abs(np.diag(triangle)) / np.maximum(beside_mean, 1e-300)
        return cls(triangle, own_share < tolerance)

    def first(self) -> tuple[int, Array]:
        """The first implied column, and those that it is made of."""
        column, lengths = int(self.implied.argmax()), np.linalg.norm(self.triangle, axis=0)
        weights = solve_triangular(self.triangle[:column, :column], self.triangle[:column, column])
        return column, np.flatnonzero(np.abs(weights) * lengths[:column] > 1e-6 * lengths[column])
