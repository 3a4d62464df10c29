"""The covariate values at which a fit is shown: one varies, and the others stay at their mean."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._subject_means import is_mean
from geomixed.model.covariates import Coded

LEVELS = (0.1, 0.5, 0.9)
CURVE_POINTS = 21
_FEW_VALUES = 6  # of a number, for each to be a condition of its own


def profiles(model: Fit, vary: Sequence[str] | None = None) -> tuple[pd.DataFrame, Coded]:
    """Rows of covariate, level and value, and their coded covariates (m, p).

    Numbers take their distinct 10%, 50% and 90% quantiles, or both values if they have two.
    Categories take each of their levels.
    Without time, the covariate whose conditions take the place of time has no rows.
    """
    covariates, rows, coded = model.covariates_, [], []
    names = [name for name in covariates.levels if name != _condition(model)]
    for name in [each for each in vary or () if each in names] or names:
        columns, levels = covariates.terms[name], covariates.levels[name]
        if levels:
            values = np.eye(len(levels))[:, 1:]
            rows += [(name, str(level), np.nan) for level in levels]
        elif len(values := np.unique(seen_values(model, name), axis=0)) == 2:
            rows += [(name, f"{value:.15g}", value) for value in values[:, 0]]
        else:
            values = np.quantile(seen_values(model, name), LEVELS, axis=0)
            values, first = np.unique(values, axis=0, return_index=True)
            for k, value in zip(first, values[:, 0], strict=True):
                rows.append((name, f"{LEVELS[k]:.0%}", value))
        coded.append(_varied(model, columns, values))
    if not rows:
        rows, coded = [("", "all", np.nan)], [covariates.centre[None]]
    return pd.DataFrame(rows, columns=["covariate", "level", "covariate_value"]), Coded(
        np.vstack(coded)
    )


def time_grid(model: Fit, points: int) -> Array:
    """A curved path gets at least as many points as it takes to draw it, and visits their own."""
    if (visits := _visit_times(model)) is not None:
        return visits
    straight = model.estimator_.design.straight
    return np.linspace(*model.time_range_, points if straight else max(points, CURVE_POINTS))


def seen_values(model: Fit, name: str) -> Array:
    """A covariate's coded columns: a row for each subject, or for each visit if it varies."""
    estimator, covariates = model.estimator_, model.covariates_
    rows = estimator.coded if name in covariates.of_visits else estimator.people
    return rows[:, covariates.terms[name]]


def reached(model: Fit) -> tuple[float, float]:
    """The part of the time range, in unit time, that enough subjects reach; else all of it."""
    first, last = np.clip(model.estimator_.visits.reach(), 0, 1)
    return (first, last) if first < last else (0.0, 1.0)


def profile_reach(model: Fit, levels: pd.DataFrame) -> Array:
    """(m, 2): the times that enough subjects reach, within each profile that is a category."""
    covariates, visits, spans = model.covariates_, model.estimator_.visits, []
    for name, level, value in levels[["covariate", "level", "covariate_value"]].to_numpy():
        among: Array | slice = slice(None)
        if _divides_subjects(model, name) and not covariates.levels[name]:
            among = seen_values(model, name)[:, 0] == value
        elif _divides_subjects(model, name):
            names = [str(each) for each in covariates.levels[name] or []]
            among = (seen_values(model, name) == np.eye(len(names))[names.index(level), 1:]).all(1)
        spans.append(visits.reach(among))
    return model.user_time(spans)


def shown_times(model: Fit, wanted: list[float]) -> Array:
    """The times wanted, or as many whole ones spread over the time range if some lie outside it.

    A fit at the visits' own times gives the nearest of those.
    """
    (start, end), times = model.time_range_, np.array(wanted)
    if min(wanted) < start or end < max(wanted):
        times = np.unique(np.linspace(start, end, len(wanted) + 2)[1:-1].round())
    if (visits := _visit_times(model)) is None:
        return times
    return np.unique(visits[np.abs(visits - times[:, None]).argmin(axis=1)])


def sweep(model: Fit, name: str, steps: int = 21) -> tuple[Array, Coded]:
    """Values from the lowest to the highest of a numeric covariate, and their coded rows."""
    columns = model.covariates_.terms[name]
    seen = seen_values(model, name)
    values = np.linspace(seen.min(), seen.max(), steps)
    return values, Coded(_varied(model, columns, values[:, None]))


def _divides_subjects(model: Fit, name: Any) -> bool:
    """Whether each subject is in one category of this covariate, or at one of its two values."""
    covariates = model.covariates_
    if name not in covariates.levels or name in covariates.of_visits or is_mean(name):
        return False
    return bool(covariates.levels[name]) or len(np.unique(seen_values(model, name))) == 2


def _visit_times(model: Fit) -> Array | None:
    """If the formula takes time for a category: the times seen, within the time range."""
    terms = [*model.estimator_.design.terms]
    terms += [term for part in model._parts for term in part.terms]
    if not any(factor._is_time_category for term in terms for factor in term.factors):
        return None
    seen = np.unique(model.estimator_.visits.time)
    inside = seen[(seen > -1e-9) & (seen < 1 + 1e-9)]
    return np.array(
        [float(f"{t:.13g}") for t in model.user_time(inside if inside[1:].size else seen)]
    )


def _condition(model: Fit) -> Any:
    """Without time, the covariate that takes its place: best, one of the visit with few values."""
    covariates = model.covariates_

    def rank(name: Any) -> tuple[bool, bool]:
        few = covariates.levels[name] or len(np.unique(seen_values(model, name))) <= _FEW_VALUES
        return not few, name not in covariates.of_visits

    names = [name for term in model.estimator_.design.terms for name in term.variables]
    return None if model.has_time_ else min(names, key=rank, default=None)


def _varied(model: Fit, columns: Array, values: Array) -> Array:
    coded = np.tile(model.covariates_.centre, (len(values), 1))
    coded[:, columns] = values
    return coded
