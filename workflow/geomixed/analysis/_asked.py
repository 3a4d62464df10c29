"""The comparisons that a study's page shows: those of its settings, or else the usual ones."""

from collections.abc import Sequence
from math import comb

import pandas as pd

from geomixed.analysis._compare import RESULTS, Comparisons, usual_levels
from geomixed.analysis._grid import Grid
from geomixed.model._subject_means import is_mean
from geomixed.model.expressions import TIME
from geomixed.notes import InputError, assumed
from geomixed.settings import _Comparison

MOST_UNASKED = 72  # comparisons of one category


def asked_comparisons(grid: Grid, wanted: Sequence[_Comparison]) -> list[Comparisons]:
    try:
        asked = [Comparisons.of(grid, each.compare, each.by, each.at) for each in wanted]
    except InputError as error:
        raise InputError(f"In the setting contrasts: {error}") from None
    return asked or _unasked(grid)


def comparisons_table(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Below each other, with the columns of each `by` before those of the results."""
    keys = [name for table in tables for name in table if name not in RESULTS]
    columns = [*dict.fromkeys(["compared", "level", "against", *keys]), *RESULTS]
    joined = pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
    for name in ("level", "against"):  # Levels may be numbers in one table, and text in the next.
        joined[name] = [
            f"{each:.10g}" if isinstance(each, float) else each for each in joined[name]
        ]
    return joined


def _unasked(grid: Grid) -> list[Comparisons]:
    """A category at each visit, if it meets time; and all its pairs, if it has three levels."""
    found = []
    for name, levels in grid.covariates.levels.items():
        terms = [term for term in grid.terms if name in term.variables]
        meets_time = any(TIME in term.variables for term in terms)
        if not levels or not terms or is_mean(name) or (len(levels) < 3 and not meets_time):
            continue
        count = comb(len(levels), 2) * (len(usual_levels(grid, TIME)) if meets_time else 1)
        if count > MOST_UNASKED:
            assumed(
                f"The {count} comparisons of {name} are too many to show unasked. Choose some in "
                "the setting `contrasts`."
            )
        else:
            found.append(Comparisons.of(grid, name, TIME if meets_time else None, {}))
    return found
