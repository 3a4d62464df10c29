"""All pairs of a category's levels, or of times, at each visit or chosen value of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from geomixed.analysis._combined import combined
from geomixed.analysis._contrast import (
    Contrast,
    coefficients,
    held_at,
    in_units,
    usual_settings,
    written,
)
from geomixed.analysis._estimates import limits
from geomixed.analysis._grid import Grid
from geomixed.analysis.hypotheses import _pose_rows
from geomixed.analysis.permutation import prepared_signs
from geomixed.analysis.profiles import reached
from geomixed.analysis.summaries import summaries_of
from geomixed.arrays import Array, as_finite
from geomixed.measures import Measures
from geomixed.model._fit import Fit
from geomixed.model.expressions import TIME
from geomixed.notes import InputError, listing, warn

MOST_VISITS, MOST_COMPARISONS = 12, 2000
P_VALUES = ["p_value", "p_adjusted", "p_combined", "p_combined_adjusted"]
RESULTS = ["summary", "estimate", "lower", "upper", *P_VALUES, "at"]


def compare(
    model: Fit,
    variable: Any,
    by: Any = None,
    at: Mapping[Any, Any] | None = None,
    permutations: int = 999,
    seed: int = 0,
    *,
    summaries: Measures | None = None,
    level: float = 0.95,
    resamples: int = 200,
    of: Literal["fit", "observed"] = "observed",
) -> pd.DataFrame:
    """Compare all pairs of a variable's levels, such as the arms of a trial at each visit.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    variable : str
        A covariate, or "time" to compare visits with each other. The name that time has in the
        formula serves too.
    by : str or list of str, optional
        Covariates or "time". The pairs are compared at each of their levels.
    at : dict, optional
        By name, a value or a list of values. They replace the levels of `variable` and of `by`,
        and place any other variable, which otherwise stays at its mean. A variable with several
        values joins `by`. The levels of time are the visits, if there are at most 12, and else the
        first, middle and last time that enough subjects reach.
    permutations : int
        The number of sign flips behind each p-value.
    seed : int
        Of the flips and the bootstrap.
    summaries : Measures, optional
        S names, and a function from objects (..., *shape) to numbers (..., S). By default, those
        of the model's kind of data.
    level : float
        The intervals' level of confidence. They are not corrected for their number.
    resamples : int
        The number of bootstrap replicates.
    of : {"observed", "fit"}
        As in `effects`: fits of the observed summaries, or summaries of the fitted objects.

    Returns
    -------
    pandas.DataFrame
        A row for each comparison and summary: `level`, `against`, each of `by`, `summary`,
        `estimate` (level − against, a later level against an earlier one), `lower` and `upper`.
        `p_value` tests the whole object, so it is the same for all summaries of a comparison.
        `p_adjusted` is Holm's correction for all distinct comparisons of the table. `p_combined`
        and `p_combined_adjusted` are the same for the combined test of `term_tests`. `at` says
        where the other variables stand, of those on which the comparison depends.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 3), np.tile([0, 4, 8], 20)
    >>> people = pd.DataFrame({"arm": ["control", "treated"] * 10})
    >>> y = 0.5 * time * (subject % 2) + np.random.default_rng(0).normal(0, 0.02, 60)
    >>> model = GeodesicMixedModel(Euclidean(), "reml", formula="arm * time")
    >>> model = model.fit(y, subject, time, people)
    >>> found = analysis.compare(model, "arm", by="time", at={"time": [4, 8]})
    >>> found[["level", "against", "time", "estimate"]].round(1)
         level  against  time  estimate
    0  treated  control   4.0       2.0
    1  treated  control   8.0       4.0
    """
    asked = Comparisons.of(Grid(model), variable, by, at or {})
    summaries = summaries or summaries_of(model)
    found = limits(
        asked.grid, asked.contrasts, summaries, of, level=level, resamples=resamples, seed=seed
    )
    return asked.table(summaries.names, found, asked.p_values(permutations, seed, level))


class Levels(NamedTuple):
    axis: Any
    names: list[Any]  # as the user would give them
    values: Array  # (k, the axis's columns)


@dataclass(frozen=True)
class Comparisons:
    grid: Grid
    rows: pd.DataFrame  # level, against, and each of `by`
    contrasts: list[Contrast]

    @classmethod
    def of(cls, grid: Grid, variable: Any, by: Any, at: Mapping[Any, Any]) -> "Comparisons":
        if not isinstance(at, Mapping):
            raise InputError('at must map names to values, as in {"time": [4, 8]}.')
        axis, given = _axis(grid, variable), {_axis(grid, name): at[name] for name in at}
        names = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
        several = [name for name, values in given.items() if np.size(values) > 1 and name != axis]
        strata = [*dict.fromkeys([_axis(grid, name) for name in names] + several)]
        if axis in strata:
            raise InputError(f"{axis} cannot be compared by itself. Take it out of by.")
        if clash := {str(name) for name in strata} & {"compared", "level", "against", *RESULTS}:
            raise InputError(f"The table of comparisons has a column {clash.pop()}. Rename yours.")
        compared = _levels(grid, axis, given.get(axis))
        placed = [_levels(grid, name, given.get(name)) for name in strata]
        placed += [_levels(grid, n, given[n]) for n in given if n not in (axis, *strata)]
        pairs = list(combinations(range(len(compared.names)), 2))
        if not pairs:
            raise InputError(f"A comparison needs two values of {axis}. Give them in at.")
        if len(pairs) * np.prod([len(each.names) for each in placed]) > MOST_COMPARISONS:
            raise InputError(f"These are over {MOST_COMPARISONS} comparisons. Choose some in at.")

        moderators = _moderators(grid, axis, [each.axis for each in placed])
        over_visits = TIME in moderators and grid.time_levels is not None
        stated = moderators + [each.axis for each in placed[len(strata) :]]
        rows, contrasts = [], []
        for cell in product(*(range(len(each.names)) for each in placed)):
            settings, shares = usual_settings(grid, over_visits)
            for each, k in zip(placed, cell, strict=True):
                settings[:, grid.columns[each.axis]] = each.values[k]
            where = tuple((name, held_at(grid, name, settings)) for name in stated)
            stratum = [each.names[k] for each, k in zip(placed, cell, strict=True)][: len(strata)]
            for earlier, later in pairs:
                rows.append([compared.names[later], compared.names[earlier], *stratum])
                contrast = _pair(grid, compared, later, earlier, settings, shares)
                contrasts.append(contrast._replace(at=where))
        columns = ["level", "against", *("time" if name is TIME else name for name in strata)]
        return cls(grid, pd.DataFrame(rows, columns=columns), contrasts)

    def distinct(self) -> tuple[Array, Array]:
        """The distinct questions (d, p), and each comparison's; −1 if the formula makes it 0."""
        rows = coefficients(self.grid, self.grid.design, self.contrasts)
        directions = rows @ self.grid.design.basis
        lengths = np.linalg.norm(directions, axis=1)
        directions /= np.maximum(lengths, 1e-300)[:, None]
        first = np.argmax(np.abs(directions @ directions.T) > 1 - 1e-12, axis=1)
        kept, which = np.unique(first[lengths > 0], return_inverse=True)
        question = np.full(len(rows), -1)
        question[lengths > 0] = which
        return rows[kept], question

    def p_values(self, permutations: int, seed: int, level: float) -> Array:
        """(4, comparisons): the P_VALUES."""
        model, (rows, question) = self.grid.model, self.distinct()
        signs = prepared_signs(model, permutations, seed)
        if len(rows) > (1 - level) * (permutations + 1) + 1e-9 >= 1:
            warn(
                f"With {permutations} permutations, none of {len(rows)} comparisons can pass the "
                f"correction for their number. Use {round(5 * len(rows) / (1 - level))} or more."
            )
        if (question < 0).any():
            warn("The formula makes some of the compared fits equal, so they are not tested.")
        what = f"A comparison of {self.contrasts[0].term}"
        posed = (_pose_rows(model, row[None], what) for row in rows)
        tests = [(each.p_value, each.p_combined) for each in combined(model, posed, signs)]
        of_sum, of_views = np.reshape(tests, (-1, 2)).T
        found = [of_sum, holm(of_sum), of_views, holm(of_views)]
        return np.column_stack([found, np.full(len(found), np.nan)])[:, question]

    def table(self, names: Sequence[str], found: Array, p_values: Array) -> pd.DataFrame:
        """From limits (3, comparisons, summaries) and p-values (4, comparisons)."""
        each = np.arange(len(self.rows)).repeat(len(names))
        table = self.rows.iloc[each].reset_index(drop=True)
        table["summary"] = list(names) * len(self.rows)
        table[RESULTS[1:-1]] = np.vstack([found.reshape(3, -1), p_values[:, each]]).T
        return table.assign(at=[self.contrasts[k].where for k in each])


def holm(p_values: Array) -> Array:
    """Holm's correction for the number of those that are not NaN."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def _pair(
    grid: Grid, levels: Levels, later: int, earlier: int, settings: Array, shares: Array
) -> Contrast:
    """Both are the model's own predictions: steps and hinges follow their variables."""
    both = np.vstack([settings, settings])
    both[:, grid.columns[levels.axis]] = levels.values[[later, earlier]].repeat(len(shares), axis=0)
    label = f"{levels.names[later]} − {levels.names[earlier]}"
    return Contrast(str(levels.axis), label, grid.completed(both), np.r_[shares, -shares])


def _moderators(grid: Grid, axis: Any, placed: list[Any]) -> list[Any]:
    """The variables that share a term with the axis, and that the user did not place."""
    names = (name for term in grid.terms if axis in term.variables for name in term.variables)
    return [name for name in dict.fromkeys(names) if name != axis and name not in placed]


def _axis(grid: Grid, name: Any) -> Any:
    known = [*grid.covariates.levels, *[TIME] * grid.model.has_time_]
    for axis in known:
        if name is axis or grid.model._names.get(str(name), str(name)) == str(axis):
            return axis
    raise InputError(f"The model has no variable {name!r} to compare. It has {listing(known, 20)}.")


def _levels(grid: Grid, axis: Any, wanted: Any) -> Levels:
    if wanted is not None and not np.size(wanted):
        raise InputError(f"at has no value of {axis}. Give one, or leave it out.")
    if levels := grid.covariates.levels.get(axis):
        chosen = range(len(levels)) if wanted is None else _positions(axis, levels, wanted)
        return Levels(axis, [levels[k] for k in chosen], np.eye(len(levels))[chosen, 1:])
    if wanted is None:
        values = usual_levels(grid, axis)
        return Levels(axis, [in_units(grid, axis, value) for value in values], values[:, None])
    names, seen = np.unique(as_finite(wanted, f"at[{axis}]")), _seen_values(grid, axis)
    values = grid.model.unit_time(names) if axis is TIME else names
    if axis is TIME and np.abs(grid.known_times(values) - values).max() > 1e-9:
        known = listing((written(grid, TIME, t) for t in seen), MOST_VISITS)
        raise InputError(f"With C(time), the model knows only the times {known}. Choose of those.")
    if max(seen[0] - values[0], values[-1] - seen[-1]) > 1e-9 * np.ptp(seen):
        ends = (written(grid, axis, value) for value in seen[[0, -1]])
        warn("A comparison extrapolates: {} was seen from {} to {}.".format(axis, *ends))
    values = grid.known_times(values) if axis is TIME else values
    return Levels(axis, names.tolist(), values[:, None])


def _positions(axis: Any, levels: list[Any], wanted: Any) -> list[int]:
    """In the model's order. A level is known by its value or by its text."""
    texts, found = [str(level) for level in levels], set()
    for value in np.ravel(np.array(wanted, object)):
        if value not in levels and str(value) not in texts:
            raise InputError(f"{axis} has no level {value!r}. Choose from {listing(levels, 20)}.")
        found.add(levels.index(value) if value in levels else texts.index(str(value)))
    return sorted(found)


def _seen_values(grid: Grid, axis: Any) -> Array:
    return np.unique(grid.known_times(grid.seen(axis)) if axis is TIME else grid.seen(axis))


def usual_levels(grid: Grid, axis: Any) -> Array:
    """A number's few values; of many times, three round ones that span the subjects' reach."""
    seen = _seen_values(grid, axis)
    if len(seen) <= MOST_VISITS:
        return seen
    if axis is not TIME:
        raise InputError(f"{axis} has {len(seen)} values. Choose some, as in at={{'{axis}': […]}}.")
    first, last = grid.model.user_time(reached(grid.model))
    step = 10 ** (np.floor(np.log10(last - first)) - 1)
    steps = np.ceil(first / step - 1e-9), np.floor(last / step + 1e-9)
    return np.unique(grid.known_times(grid.model.unit_time(step * np.linspace(*steps, 3).round())))
