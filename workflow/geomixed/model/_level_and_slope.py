"""The usual design, a random level and slope for each subject, in closed 2 × 2 forms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from geomixed.arrays import Array
from geomixed.model._covariance import Covariance, Own, Seen, Structure, Who
from geomixed.model.linear import Linear
from geomixed.model.lines import Lines, Split
from geomixed.model.variance import VarianceComponents, estimate_variance
from geomixed.spaces.base import LowRank


@dataclass(frozen=True)
class _AboutLines(Covariance):
    lines: Lines
    ratio: Array

    def solve(self, values: Array) -> Array:
        return self.lines.solve(self.ratio, values)

    def whiten(self, values: Array) -> Array:
        return self.lines.whiten(self.ratio, values)

    def onto_visits(self, weights: Array) -> Array:
        return self.whiten(weights)  # The root is symmetric.


@dataclass(frozen=True)
class LevelAndSlope(Structure):
    """V_i = I + Z_i Γ Z_iᵀ, where Z_i has the rows (1 − t, t)."""

    lines: Lines
    linear: Linear
    straight = True

    def estimate(self, x: Array, keep: Array) -> VarianceComponents:
        return estimate_variance(self.lines, self._outcome, x, keep, self.linear.unit)

    def given(self, variance: VarianceComponents, keep: Array | None = None) -> Covariance:
        return _AboutLines(self.lines, variance.ratio)

    def own(self, variance: VarianceComponents, seen: Seen | None, who: Who, t: Array) -> Own:
        """With z = (1 − t, t), the gains are g = V⁻¹ZΓz, and 1 + zᵀΓz − gᵀZΓz stays unknown."""
        z = np.stack([1 - t, t], axis=-1)
        prior = np.vecdot(z @ variance.ratio, z).ravel()
        if seen is None:
            return Own(csr_array((t.size, 0)), 1 + prior, variance.error)
        visits, times = seen.visits, t.shape[1]
        at_visits = z[visits.subject]
        gains = np.vecdot(at_visits, Lines.of(visits).gains(variance.ratio)[:, None])
        shared = np.vecdot(at_visits, (visits.basis @ variance.ratio)[:, None])
        target = (visits.subject[:, None] * times + np.arange(times)).ravel()
        visit = np.arange(len(gains)).repeat(times)
        explained = np.bincount(target, (gains * shared).ravel(), t.size)
        weights = csr_array((gains.ravel(), (target, visit)), (t.size, len(gains)))
        return Own(weights, 1 + (prior - explained).clip(0), variance.error)

    def departures(self, variance: VarianceComponents, rows: Array) -> LowRank:
        visits = self.lines.visits
        along = csr_array(visits.operator(visits.basis).T)[rows]
        ends, used = visits.operator(self.lines.gains(variance.ratio)), np.unique(along.indices)
        return LowRank(along[:, used], csr_array(ends)[used])

    def stored(self, variance: VarianceComponents) -> list[Any]:
        return [variance.ratio.tolist(), float(variance.error)]

    def restored(self, stored: list[Any]) -> VarianceComponents:
        return VarianceComponents(np.array(stored[0]), stored[1])

    @cached_property
    def _outcome(self) -> Split:
        return self.lines.split_outcome(self.linear.reduced)
