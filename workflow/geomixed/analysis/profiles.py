"""The covariate values at which a fit is shown: one varies, and the others stay at their mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model.covariates import Coded

LEVELS = (0.1, 0.5, 0.9)
CURVE_POINTS = 21


def profiles(model: Fit, vary: Sequence[str] | None = None) -> tuple[pd.DataFrame, Coded]:
    """Rows of covariate, level and value, and their coded covariates (m, p).

    Numbers take their distinct 10%, 50% and 90% quantiles, and categories each of their levels.
    """
    covariates, rows, coded = model.covariates_, [], []
    for name in [each for each in vary or () if each in covariates.levels] or covariates.levels:
        columns, levels = covariates.terms[name], covariates.levels[name]
        if levels:
            values = np.eye(len(levels))[:, 1:]
            rows += [(name, str(level), np.nan) for level in levels]
        else:
            values = np.quantile(seen_values(model, name), LEVELS, axis=0)
            values, first = np.unique(values, axis=0, return_index=True)
            for k, value in zip(first, values[:, 0], strict=True):
                rows.append((name, f"{LEVELS[k]:.0%}", value))
        coded.append(_varied(model, columns, values))
    if not rows:
        rows, coded = [("", "all", np.nan)], [np.empty((1, 0))]
    return pd.DataFrame(rows, columns=["covariate", "level", "covariate_value"]), Coded(
        np.vstack(coded)
    )


def time_grid(model: Fit, points: int) -> Array:
    """A curved path gets at least as many points as it takes to draw it."""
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
    for name, level in zip(levels["covariate"], levels["level"], strict=True):
        among: Array | slice = slice(None)
        if covariates.levels.get(name) and name not in covariates.of_visits:
            names = [str(each) for each in covariates.levels[name] or []]
            among = (seen_values(model, name) == np.eye(len(names))[names.index(level), 1:]).all(1)
        spans.append(visits.reach(among))
    return model.user_time(spans)


def shown_times(model: Fit, wanted: list[float]) -> Array:
    """The times wanted, or as many whole ones spread over the time range if some lie outside it."""
    start, end = model.time_range_
    if start <= min(wanted) and max(wanted) <= end:
        return np.array(wanted)
    return np.unique(time_grid(model, len(wanted) + 2)[1:-1].round())


def sweep(model: Fit, name: str, steps: int = 21) -> tuple[Array, Coded]:
    """Values from the lowest to the highest of a numeric covariate, and their coded rows."""
    columns = model.covariates_.terms[name]
    seen = seen_values(model, name)
    values = np.linspace(seen.min(), seen.max(), steps)
    return values, Coded(_varied(model, columns, values[:, None]))


def _varied(model: Fit, columns: Array, values: Array) -> Array:
    coded = np.tile(model.covariates_.centre, (len(values), 1))
    coded[:, columns] = values
    return coded
