"""Any random parts of a formula, and errors that fall with size, as one layered covariance."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geomixed.arrays import Array
from geomixed.model._bound_parts import Bound, Labels, in_layers, nests
from geomixed.model._covariance import Covariance, Own, Seen, Shared, Structure, Who
from geomixed.model._layers import Grouped, Layers, Target
from geomixed.model._likelihood import Effect, Estimate, Likelihood, error_precision, layered
from geomixed.model._random_parts import RandomPart
from geomixed.model._support import require_support
from geomixed.model.design import Design
from geomixed.model.linear import Linear
from geomixed.model.visits import Visits
from geomixed.notes import InputError
from geomixed.spaces.base import LowRank


@dataclass(frozen=True)
class Random:
    """What a formula and `weights` ask for, and the columns that this needs."""

    parts: tuple[RandomPart, ...]
    labels: dict[Any, Labels] = field(default_factory=dict)
    sizes: Array | None = None  # (N,) if the errors depend on them

    def at(self, linear: Linear, visits: Visits, coded: Array, model: Design) -> "Layered":
        parts = [Bound(part, visits, coded, model, self.labels) for part in self.parts]
        return Layered(linear, visits, in_layers(parts, visits), self.sizes)


@dataclass(frozen=True)
class Variances:
    """In squared distance, that is, summed over the coordinates. For scalars they are lme4's."""

    parts: dict[str, pd.DataFrame]  # the covariance of each random part, by its text
    error: float  # a, where an observation's error variance is a + b / size
    per_reading: float  # b
    estimate: Estimate = field(repr=False)

    def named(self) -> dict[str, float]:
        named = {}
        for text, table in self.parts.items():
            for (i, j), value in np.ndenumerate(table.to_numpy()):
                first, second = table.columns[[i, j]]
                if i == j:
                    named[f"Variance of {first} in {text}"] = float(value)
                elif i < j:
                    named[f"Covariance of {first} and {second} in {text}"] = float(value)
        if self.error or not self.per_reading:
            named["Error variance"] = self.error
        return named | ({"Error variance × size": self.per_reading} if self.per_reading else {})


@dataclass(frozen=True)
class _InLayers(Covariance):
    structure: "Layered"
    estimate: Estimate
    rows: Array  # (N,) those that count

    @cached_property
    def layers(self) -> Layers:
        precision = error_precision(self.structure.smallness, self.estimate.sampling)
        return layered(self.structure.effects, self.estimate.factors, precision * self.rows)

    def solve(self, values: Array) -> Array:
        return self.layers.solve(values)

    def whiten(self, values: Array) -> Array:
        return self.layers.whiten(values)

    def onto_visits(self, weights: Array) -> Array:
        return self.layers.onto_visits(weights)

    def shared(self, block: Array) -> list[Shared]:
        found, factors = [], self.estimate.factors
        error = self.estimate.error / self.structure.linear.unit**2
        for k, each in enumerate(self.structure.parts):
            if not nests(each.level, block):
                others = [factor * (j != k) for j, factor in enumerate(factors)]
                rest = replace(self, estimate=self.estimate._replace(factors=others))
                ratio = float(factors[k][0] @ factors[k][0])
                found.append(Shared(each.name, each.level, each.positions, ratio, error, rest))
        return found


@dataclass(frozen=True)
class Layered(Structure):
    """V = diag(a + b / size) + Σ_k Z_k (I ⊗ G_k) Z_kᵀ, with a G_k for each random part."""

    linear: Linear
    visits: Visits
    parts: list[Bound]
    sizes: Array | None

    @property
    def straight(self) -> bool:  # type: ignore[override]
        return all(each.straight for each in self.parts)

    @cached_property
    def effects(self) -> list[Effect]:
        """Where us(…) and the error are one, the search is quickest with little in the error."""
        return [
            Effect(each.as_layer(each.z, each.level), each.crossed, 8 if each.holds_error else 1)
            for each in self.parts
        ]

    @cached_property
    def smallness(self) -> Array:
        """(N,): 1 / size, over its mean."""
        return np.ones(len(self.visits.time)) if self.sizes is None else self._usual / self.sizes

    def require_support(self, x: Array) -> None:
        require_support(self.parts, x)

    def above_subjects(self) -> list[tuple[str, Array, bool]]:
        above = [each for each in self.parts if each.count < self.visits.size]
        return [
            (each.name, each.of_subjects, bool(each.part.terms))
            for each in above
            if each.of_subjects is not None
        ]

    def estimate(self, x: Array, keep: Array) -> Variances:
        rows = keep[self.visits.subject]
        if rows.sum() <= x.shape[1]:
            raise InputError("Too few visits for reml. Add some, or use fewer covariates.")
        smallness = None if self.sizes is None else self.smallness
        found = Likelihood(self.effects, smallness, x, self.linear.reduced, rows).best()
        found = found._replace(error=found.error * self.linear.unit**2)
        return self._described(self._with_most_error(found))

    def given(self, variance: Variances, keep: Array | None = None) -> _InLayers:
        keep = np.ones(self.visits.size, bool) if keep is None else keep
        return _InLayers(self, variance.estimate, keep[self.visits.subject])

    def own(self, variance: Variances, seen: Seen | None, who: Who, t: Array) -> Own:
        coded, times, estimate = who.coded.repeat(t.shape[1], axis=0), t.ravel(), variance.estimate
        if who.known is None:
            gains, unknown = self._of_new_subject(estimate, seen, who, coded, times)
            usual: Any = 1 if who.visit_sizes is None else np.mean(self._usual / who.visit_sizes)
        else:
            subject = who.known.repeat(t.shape[1])
            gains, unknown = self._of_subjects(variance, subject, coded, times, who.groups or {})
            usual = (self.visits.total(self.smallness) / self.visits.counts)[subject]
        smallness = np.asarray(usual if who.size is None else self._usual / who.size)
        noise = 1 / error_precision(smallness, estimate.sampling)
        return Own(gains, unknown + noise, estimate.error, of_everyone=who.known is not None)

    def departures(self, variance: Variances, rows: Array) -> LowRank:
        targets = [Target(z.values[rows], z.group[rows]) for z, *_ in self.effects]
        return self.given(variance).layers.predictor(targets, len(rows))[0]

    def stored(self, variance: Variances) -> list[Any]:
        factors, sampling, error = variance.estimate
        return [[factor.tolist() for factor in factors], float(sampling), float(error)]

    def restored(self, stored: list[Any]) -> Variances:
        return self._described(Estimate([*map(np.array, stored[0])], *stored[1:]))

    @cached_property
    def _usual(self) -> float:
        """The harmonic mean of the sizes."""
        return 1.0 if self.sizes is None else 1 / float(np.mean(1 / self.sizes))

    def _of_subjects(
        self, variance: Variances, subject: Array, coded: Array, t: Array, groups: dict[Any, float]
    ) -> tuple[Any, Array]:
        targets, unseen = [], np.zeros(len(t))
        for each, factor in zip(self.parts, variance.estimate.factors, strict=True):
            level = each.levels_at(subject, coded, t, groups)
            at = each.as_layer(each.rows(coded, t), level)
            targets.append(Target(at.values, at.group))
            if each.crossed:
                unseen += (level < 0) * factor.item() ** 2
        gains, unknown = self.given(variance).layers.predictor(targets, len(t))
        return gains, unknown + unseen

    def _of_new_subject(
        self, estimate: Estimate, seen: Seen | None, who: Who, coded: Array, t: Array
    ) -> tuple[csr_array, Array]:
        """Its site and waves count as new, so its own visits alone inform it."""
        count = 0 if seen is None else len(seen.points)
        if seen is not None:
            coded, t = np.vstack([seen.coded, coded]), np.r_[seen.visits.time, t]
        loadings = [np.empty((len(t), 0))]
        for each, factor in zip(self.parts, estimate.factors, strict=True):
            at = Grouped(each.rows(coded, t) @ factor, each.new_levels(t))
            loadings.append(at.transposed.T.toarray())
        past, wanted = np.split(np.hstack(loadings), [count])
        smallness = np.ones(count) if who.visit_sizes is None else self._usual / who.visit_sizes
        noise = np.diag(1 / error_precision(smallness, estimate.sampling))
        shared = wanted @ past.T
        gains = np.linalg.solve(past @ past.T + noise, shared.T).T
        return csr_array(gains), (np.vecdot(wanted, wanted) - np.vecdot(gains, shared)).clip(0)

    def _with_most_error(self, found: Estimate) -> Estimate:
        """The same V. Without repeats, us(…) and the error are one: the error takes what it can."""
        for k, each in enumerate(self.parts):
            if self.sizes is None and each.holds_error:
                values, axes = np.linalg.eigh(found.factors[k] @ found.factors[k].T)
                factors = [*found.factors]
                factors[k], gain = axes * np.sqrt(values - values[0]), 1 + values[0]
                found = Estimate([factor / gain**0.5 for factor in factors], 0, found.error * gain)
        return found

    def _described(self, found: Estimate) -> Variances:
        parts, error = {}, found.error * (1 - found.sampling)
        for each, factor in zip(self.parts, found.factors, strict=True):
            covariance = found.error * (each.basis @ factor) @ (each.basis @ factor).T
            if each.holds_error:
                covariance, error = covariance + error * np.eye(len(factor)), 0
            parts[each.part.text] = pd.DataFrame(covariance, each.column_names, each.column_names)
        per_reading = found.error * found.sampling * self._usual
        return Variances(parts, float(error), float(per_reading), found)
