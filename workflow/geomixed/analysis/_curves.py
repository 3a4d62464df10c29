"""The points of curves, as contrasts: along time, and along each spline of a formula."""

import numpy as np
import pandas as pd

from geomixed.analysis._contrast import Contrast
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.model.covariates import Coded

STEPS = 24


def along_paths(grid: Grid, z: Coded, times: Array) -> list[Contrast]:
    """The fit itself, at each of the covariates (m, c) and within that at each time (T,)."""
    t = grid.model.unit_time(times)
    settings = np.column_stack([z.rows.repeat(len(t), axis=0), np.tile(t, len(z.rows))])
    return [Contrast("", "", point[None], np.ones(1)) for point in grid.completed(settings)]


def within_turn(limits: Array, summaries: Measures, observed: Array) -> Array:
    """Limits (3, ..., S) with each angle's estimate in the turn of the observations (N, S)."""
    periods = np.array([summaries.periods.get(name, 0) for name in summaries.names])
    middle = np.where(observed.min(axis=0) < 0, 0, periods / 2)
    return limits + (summaries.near(limits[0], middle) - limits[0])


def along_terms(grid: Grid) -> tuple[pd.DataFrame, list[Contrast]]:
    """The points of each term that has no single size, with a row for each.

    A point has its `term`, the `line` on which it lies, and its `value` on the term's `axis`.
    It is counted from the `start` of that axis, or `from_line` between both ends.
    """
    rows, contrasts = [], []
    for each in (c for term in grid.terms for c in term_contrasts(grid, term, STEPS)):
        along = next((part for part in each.differences if part.form == "curve"), None)
        if along:
            others = ", ".join(part.label for part in each.differences if part is not along)
            place = str(along.axis), along.level, along.against, len(along.weights) == 3
            rows.append((each.term, others, each.where, *place))
            contrasts.append(each)
    columns = ["term", "line", "at", "axis", "value", "start", "from_line"]
    return pd.DataFrame(rows, columns=columns), contrasts
