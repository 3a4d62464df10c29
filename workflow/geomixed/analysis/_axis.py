"""What a fit is shown along: time, the visits' own times, or conditions where there is no time.

Conditions take the place of times in every array, so each figure and table is written once.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geomixed.analysis._grid import Grid
from geomixed.analysis._jumps import with_jumps
from geomixed.analysis.profiles import (
    _FEW_VALUES,
    LEVELS,
    _condition,
    _visit_times,
    seen_values,
    time_grid,
)
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model.covariates import Coded


@dataclass(frozen=True)
class Time:
    model: Fit
    times: Array  # (T,)

    def asked(self, z: Coded) -> tuple[Coded, Array]:
        """The covariates and times at which to ask the model, for rows z (m, c)."""
        return z, self.times

    def arranged(self, answers: Array) -> Array:
        """(m, T, ...), from the model's answers to `asked`."""
        return answers

    def predict(self, z: Coded) -> Array:
        return self.arranged(self.model.predict(*self.asked(z)))

    @property
    def within_subjects(self) -> bool:
        """Whether one subject can be at each step."""
        return True

    def of_subjects(self) -> Array:
        """(n, T, ...): each subject's own fit; (n, 1, ...) if each has a step of their own."""
        return self.model._of_everyone(self.model.estimator_.people, self.times)

    def observed(self) -> Array:
        """(N,): where each observation lies on the axis."""
        return self.model.user_time(self.model.estimator_.visits.time)

    def stored(self) -> dict[str, Any]:
        return {"times": self.times, "at_visits": _visit_times(self.model) is not None}


@dataclass(frozen=True)
class Conditions(Time):
    """Values of one covariate, whose `times` count them from 0."""

    covariate: Any = None  # None if the model has none: all observations are then one condition
    names: list[str] = field(default_factory=lambda: ["all"])
    values: Array = field(default_factory=lambda: np.empty((1, 0)))  # (T, its coded columns)

    @property
    def columns(self) -> Any:
        return self.model.covariates_.terms.get(self.covariate, [])

    def asked(self, z: Coded) -> tuple[Coded, Array]:
        rows = z.rows.repeat(len(self.times), axis=0)
        return Coded(self._under(rows, np.tile(self.values, (len(z.rows), 1)))), np.zeros(1)

    def arranged(self, answers: Array) -> Array:
        return answers.reshape(-1, len(self.times), *answers.shape[2:])

    @property
    def within_subjects(self) -> bool:
        return self.covariate in self.model.covariates_.of_visits

    def of_subjects(self) -> Array:
        people = self.model.estimator_.people
        steps = [self._under(people, each) for each in self.values]
        fits = [
            self.model._of_everyone(z, [0]) for z in (steps if self.within_subjects else [people])
        ]
        return np.concatenate(fits, axis=1)

    def observed(self) -> Array:
        seen = self.model.estimator_.coded[:, self.columns]
        if self.covariate is None or self.model.covariates_.levels[self.covariate]:
            return seen @ self.times[1:]
        return np.interp(seen[:, 0], self.values[:, 0], self.times, np.nan, np.nan)

    def stored(self) -> dict[str, Any]:
        name = "" if self.covariate is None else str(self.covariate)
        return {"times": self.times, "at_visits": True, "condition": name, "conditions": self.names}

    def _under(self, coded: Array, values: Array) -> Array:
        coded = coded.copy()
        coded[:, self.columns] = values
        return coded


def axis_of(model: Fit, points: int) -> Time:
    """`points` is the count of times on a straight path."""
    if model.has_time_:
        times = time_grid(model, points)
        if _visit_times(model) is None:
            times = with_jumps(Grid(model), times)
        return Time(model, times)
    if (covariate := _condition(model)) is None:
        return Conditions(model, np.zeros(1))
    names, values = _values(model, covariate)
    return Conditions(model, np.arange(len(names), dtype=float), covariate, names, values)


def _values(model: Fit, covariate: Any) -> tuple[list[str], Array]:
    if levels := model.covariates_.levels[covariate]:
        return [*map(str, levels)], np.eye(len(levels))[:, 1:]
    seen = seen_values(model, covariate)[:, 0]
    values = np.unique(seen)
    if len(values) > _FEW_VALUES:
        inner = np.unique(np.quantile(seen, LEVELS, method="nearest"))
        values = inner if len(inner) > 1 else values[[0, -1]]
    written = ([_rounded(value, digits) for value in values] for digits in range(4, 18))
    return next(names for names in written if len(set(names)) == len(names)), values[:, None]


def _rounded(value: float, digits: int) -> str:
    """21750, and not 2.175e+04."""
    return np.format_float_positional(value, digits, fractional=False, trim="-")
