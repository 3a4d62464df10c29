"""The covariances of all random parts, over the error variance, as one vector for each column."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geomixed.arrays import Array

PROJECTION_STEPS = 10


@dataclass(frozen=True)
class Ratios:
    """Symmetric matrices of these widths, packed into m numbers of the same sum of squares."""

    widths: list[int]

    @cached_property
    def bases(self) -> list[Array]:
        """For each part (m, q, q): what each of the numbers stands for in its matrix."""
        ends, bases = np.cumsum([0, *(q * (q + 1) // 2 for q in self.widths)]), []
        for first, width in zip(ends, self.widths, strict=False):
            rows, columns = np.triu_indices(width)
            basis, own = np.zeros((ends[-1], width, width)), first + np.arange(len(rows))
            basis[own, rows, columns] = basis[own, columns, rows] = 0.5 ** (0.5 * (rows != columns))
            bases.append(basis)
        return bases

    def matrices(self, ratios: Array) -> list[Array]:
        """From (..., m), each part's (..., q, q)."""
        return [np.tensordot(ratios, basis, 1) for basis in self.bases]

    def packed(self, matrices: list[Array]) -> Array:
        pairs = zip(matrices, self.bases, strict=True)
        return np.sum([np.tensordot(m, basis, ((-2, -1), (1, 2))) for m, basis in pairs], axis=0)

    def projected(self, ratios: Array) -> Array:
        """The nearest without negative variances."""
        parts = map(np.linalg.eigh, self.matrices(ratios))
        return self.packed([(axes * v.clip(0)[..., None, :]) @ axes.mT for v, axes in parts])

    def nearest(self, ratios: Array, metric: Array) -> Array:
        """The same for ratios (E, m) under a metric (m, m) that is about I, by ADMM."""
        near = self.projected(ratios)
        outside = np.abs(near - ratios).max(axis=1) > 1e-9 * np.abs(ratios).max(axis=1)
        weight = np.trace(metric) / len(metric) / 2
        inverse = np.linalg.inv(metric + weight * np.eye(len(metric)))
        pull, inside, debt = ratios[outside] @ metric, near[outside], np.zeros(1)
        for _ in range(PROJECTION_STEPS if len(metric) > 1 and outside.any() else 0):
            free = (pull + weight * (inside - debt)) @ inverse + debt
            inside = self.projected(free)
            debt = free - inside
        near[outside] = inside
        return near


def root_of(covariance: Array) -> Array:
    values, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(values.clip(0))) @ axes.T


def alike(places: Array, radius: float) -> list[Array]:
    """Classes of the rows of places (E, m), each within the radius of one of them."""
    left = np.argsort(np.sum((places - np.median(places, axis=0)) ** 2, axis=1), kind="stable")
    classes = []
    while len(left):
        near = np.sum((places[left] - places[left[0]]) ** 2, axis=1) <= radius**2
        near[0] = True  # NaN is not near itself, and would stay for ever.
        classes.append(np.sort(left[near]))
        left = left[~near]
    return classes
