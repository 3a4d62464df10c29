"""What tests and intervals resample: subjects, whole groups of them, or one subject's stretches."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geomixed.arrays import Array
from geomixed.model._groups import between_groups

if TYPE_CHECKING:
    from geomixed.model._fit import Fit

FEWEST_UNITS = 6  # With fewer, no flip of signs is rarer than 5%.
MANY_GROUPS = 30  # From here on, resampling them whole costs no power to speak of.
SHORTEST_STRETCH, ENOUGH_STRETCHES = 3, 10
MOST_BETWEEN = 0.6  # the share of a contrast that may lie between one subject's stretches


@dataclass(frozen=True)
class Units:
    count: int
    noun: str
    of_subjects: Array  # (n,) numbers 0 … count − 1, in the order of the sorted labels
    stretches: Array | None = None  # (N,) of the only subject's visits
    order: Array | None = None  # (N,) those visits, from first to last

    @property
    def too_few(self) -> bool:
        return self.count < FEWEST_UNITS

    @property
    def one_subject(self) -> bool:
        return len(self.of_subjects) == 1

    def of_rows(self, subject: Array) -> Array:
        """The unit of each row, given its subject."""
        return self.of_subjects[subject] if self.stretches is None else self.stretches

    def replicate(self, basis: Array, contrasts: Array) -> Array:
        """(m,): whether they replicate each contrast (m, k) of orthonormal columns (N, k).

        One subject's stretches do so for what changes within them, about once in each. A slow
        change cannot be told from that subject's own drift.
        """
        if self.stretches is None:
            return np.full(len(contrasts), self.count > 1)
        between = np.sum((contrasts @ self._means(basis).T) ** 2, axis=1)
        # Runs of m equal values have steps whose squares sum to 4 / m of their own.
        steps = np.sum((contrasts @ self._steps(basis).T) ** 2, axis=1)
        whole, length = np.vecdot(contrasts, contrasts), len(basis) / self.count
        return (between <= MOST_BETWEEN * whole) & (steps >= 4 / (length + 0.5) * whole)

    def can_judge(self, columns: Array) -> bool:
        """Whether they replicate all contrasts of these orthonormal columns (N, k)."""
        if self.stretches is None:
            return self.count > 1
        axes = [np.linalg.svd(f(columns), False)[2] for f in (self._means, self._steps)]
        return bool(self.replicate(columns, np.vstack(axes)).all())

    def _steps(self, columns: Array) -> Array:
        return np.diff(columns[self.order], axis=0)

    def _means(self, columns: Array) -> Array:
        return between_groups(columns, np.asarray(self.stretches))


def resampled(model: "Fit") -> Units:
    if model.clusters_ is not None:
        noun = "clusters" if len(set(model.clusters_)) > 1 else "cluster"
        return _by_label(model.clusters_.astype(str), f"{noun} of {model.cluster_}")
    for name, group, has_slopes in reversed(model.estimator_._above_subjects()):
        if has_slopes or group.max() + 1 >= MANY_GROUPS:
            return _by_label(group, f"groups of {name}")
    subjects, time = by_subject(model), model.estimator_.visits.time
    count = max(int(len(time) ** 0.5), min(ENOUGH_STRETCHES, len(time) // SHORTEST_STRETCH))
    if subjects.count > 1 or model.method != "reml" or count < FEWEST_UNITS:
        return subjects
    order = np.argsort(time, kind="stable")
    noun = "blocks of consecutive visits"
    return Units(count, noun, subjects.of_subjects, np.argsort(order) * count // len(time), order)


def units_by_group(model: "Fit", unit: Array) -> dict[Any, Array]:
    """Of each category, and each number with two values: how many of the units (N,) have each."""
    counts = {}
    for name, columns in model.covariates_.terms.items():
        values, group = np.unique(model.estimator_.coded[:, columns], axis=0, return_inverse=True)
        if model.covariates_.levels[name] or len(values) == 2:
            counts[name] = np.bincount(np.unique([group, unit], axis=1)[0])
    return counts


def by_subject(model: "Fit") -> Units:
    return _by_label(model.subjects_.astype(str), "subjects")


def _by_label(labels: Array, noun: str) -> Units:
    names, numbers = np.unique(labels, return_inverse=True)
    return Units(len(names), noun, numbers)
