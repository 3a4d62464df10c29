"""The covariate values at which a fit is shown: one varies, and the others stay at their mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.model.covariates import Coded
from geomixed.model.mixed import GeodesicMixedModel

LEVELS = (0.1, 0.5, 0.9)


def profiles(
    model: GeodesicMixedModel, vary: Sequence[str] | None = None
) -> tuple[pd.DataFrame, Coded]:
    """Rows of covariate, level and value, and their coded covariates (m, p).

    Numbers take their distinct 10%, 50% and 90% quantiles, and categories each of their levels.
    """
    covariates, rows, coded = model.covariates_, [], []
    for name in vary or covariates.levels:
        columns, levels = covariates.terms[name], covariates.levels[name]
        if levels:
            values = np.eye(len(levels))[:, 1:]
            rows += [(name, str(level), np.nan) for level in levels]
        else:
            values = np.quantile(model.coded_covariates_[:, columns], LEVELS, axis=0)
            values, first = np.unique(values, axis=0, return_index=True)
            rows += [
                (name, f"{LEVELS[k]:.0%}", v) for k, v in zip(first, values[:, 0], strict=True)
            ]
        coded.append(_varied(model, columns, values))
    if not rows:
        rows, coded = [("", "all", np.nan)], [np.empty((1, 0))]
    return pd.DataFrame(rows, columns=["covariate", "level", "covariate_value"]), Coded(
        np.vstack(coded)
    )


def time_grid(model: GeodesicMixedModel, points: int) -> Array:
    return np.linspace(*model.time_range_, points)


def shown_times(model: GeodesicMixedModel, wanted: list[float]) -> Array:
    """The times wanted, or as many whole ones spread over the time range if some lie outside it."""
    start, end = model.time_range_
    if start <= min(wanted) and max(wanted) <= end:
        return np.array(wanted)
    return np.unique(time_grid(model, len(wanted) + 2)[1:-1].round())


def sweep(model: GeodesicMixedModel, name: str, steps: int = 21) -> tuple[Array, Coded]:
    """Values from the lowest to the highest of a numeric covariate, and their coded rows."""
    columns = model.covariates_.terms[name]
    seen = model.coded_covariates_[:, columns]
    values = np.linspace(seen.min(), seen.max(), steps)
    return values, Coded(_varied(model, columns, values[:, None]))


def _varied(model: GeodesicMixedModel, columns: Array, values: Array) -> Array:
    coded = np.tile(model.covariates_.centre, (len(values), 1))
    coded[:, columns] = values
    return coded
