"""Compositions: shares, per cents or counts, in columns or in long form."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds._lineages import Rank, at_one_rank
from geomixed.kinds.base import Kind, Shape, _View
from geomixed.kinds.reading import KEYS, Observations, Observed, Outcome, number_visits, visit_name
from geomixed.notes import InputError, assumed, left_out, listing, warn
from geomixed.readers.limits import check_limit
from geomixed.readers.table import unique_rows
from geomixed.sample import About, Sample
from geomixed.spaces.base import Space
from geomixed.spaces.composition import Composition

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames

DISTANCES = {
    "sqrt": "the arc length between their square roots",
    "aitchison": "Aitchison's distance",
}
WHOLES = (1, 100)
ROUNDING = 0.03
_TOTAL = re.compile(r"(grand )?totals?|sum", re.IGNORECASE)
_SUM_THEM = "Or set repeated_parts to sum."


@dataclass(frozen=True)
class Compositions(Kind):
    metric: Literal["sqrt", "aitchison", "bray_curtis", "jaccard"] = "sqrt"
    repeated_parts: Literal["refuse", "sum"] = "refuse"
    rank: Rank | None = None
    roles = ("part", "value")
    _sample_table = "features"
    entry_noun = "share"
    fit_reading = "The thickness of a band is the fitted share of that part."
    _noun = "shares"

    @property
    def space(self) -> Composition:
        return Composition(self.metric)

    @property
    def wording(self) -> str:
        return f"compositions under {DISTANCES[self.metric]}"

    @property
    def _stand_in(self) -> str:
        return "" if self.metric in DISTANCES else "geomixed.kinds._distances.ShareDistances"

    def outcome(self, source: Observations) -> Outcome:
        if source.values:
            return Outcome(source.values)
        if not source.column("value"):
            return Outcome([source.column("part")], "reading")
        return Outcome([source.column("value")], "part")

    def read(self, source: Observations) -> Observed:
        sums = self.repeated_parts == "sum"
        observed = _in_columns(source) if source.values else _in_long_form(source, sums)
        rows, amounts, parts, _ = observed
        lineages: Sequence[str] = ()
        if source.features:
            amounts, parts, lineages = _without_total(amounts, parts, source.features.lineages)
        amounts, parts = at_one_rank(amounts, parts, lineages, self.rank)
        if source.features:
            amounts, parts = _each_once(amounts, parts, sums)
            _warn_of_constants(amounts, parts)
        totals = amounts.sum(axis=1)
        for visit in rows[totals == 0].itertuples():
            reason = f"it has only zeros ({source.table.place(visit.Index)})"
            left_out(visit_name(visit.subject, visit.time), reason)
        if not totals.any():
            raise InputError(f"{source.table.name} has only zeros. Check columns.values.")
        rows, amounts, totals = rows[totals > 0], amounts[totals > 0], totals[totals > 0]

        wholes = WHOLES if source.values or source.column("value") else ()  # Rows are counts.
        whole = next((w for w in wholes if abs(np.median(totals) / w - 1) < ROUNDING), None)
        if whole is None:
            assumed("The values are read as counts or amounts, and divided by each visit's total.")
        elif (off := np.abs(totals / whole - 1) > ROUNDING).any():
            warn(
                f"{off.sum()} visits do not sum to {whole} like the others (first: "
                f"{source.table.place(rows.index[off][0])}), and are rescaled. "
                "Check that no part is missing."
            )
        if source.equal_sizes:
            kept, amounts = source.equal_counts(rows, amounts)
            rows, totals = rows[kept], amounts.sum(axis=1)
        counted = not (amounts % 1).any() and (whole is None or source.equal_sizes)
        return Observed(rows, amounts / totals[:, None], parts, totals if counted else None)

    def _axis_label(self, summary: str, about: About) -> str:
        return f"Share of {summary}"

    def _views(self, space: Space, shape: Shape, count: int) -> dict[str, _View]:
        return {"dominance": _View(np.ones(count), by_mean=True)}

    def _as_tested(self, entries: Array) -> Array:
        """Shares are so skewed that a few large ones would decide each test."""
        return np.sqrt(entries)

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots.shares import stacked_figure

        return stacked_figure(fit, about)

    def draw_effect(self, ax: "Axes", effect: pd.DataFrame, shape: Shape, about: About) -> None:
        from geomixed.plots.effects import entry_dots

        entry_dots(ax, effect, "Effect on the share")

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import row_frames

        return row_frames(self.entries(observed.shape[1:], about), observed, one_scale=True)


def _in_columns(source: Observations) -> Observed:
    observed = source.vectors(source.values)
    for row, column in np.argwhere(observed.objects < 0)[:1]:
        line, name = observed.rows.index[row], observed.coordinates[column]
        if source.features:
            sample = source.text("sample")[line]
            raise InputError(f"The sample {sample} has a negative value for {name}. Correct it.")
        source.table.require(~(source.table.numbers(name) < 0), name, "is negative. Correct it")
    return observed


def _without_total(
    amounts: Array, parts: list[str], lineages: Sequence[str]
) -> tuple[Array, list[str], Sequence[str]]:
    """A spreadsheet may have added one to a feature table."""
    largest = (amounts >= amounts.max(axis=1, keepdims=True) * (1 - ROUNDING)).all(axis=0)
    # Unless its name says so, only several samples and parts can show that it is one.
    is_sum = np.isclose(2 * amounts, amounts.sum(axis=1, keepdims=True), 1e-3).all(axis=0)
    is_sum &= len(amounts) > 1 and len(parts) > 2
    is_total = is_sum | (largest & [bool(_TOTAL.fullmatch(name)) for name in parts])
    kept = np.flatnonzero(~is_total).tolist()
    if len(kept) == len(parts) or not kept:
        return amounts, parts, lineages
    assumed(f"{listing(np.array(parts)[is_total])} is the total of the others, and no part.")
    return amounts[:, kept], [parts[k] for k in kept], lineages and [lineages[k] for k in kept]


def _warn_of_constants(amounts: Array, parts: list[str]) -> None:
    constant = (amounts == amounts[:1]).all(axis=0) & amounts.any(axis=0)
    if len(amounts) > 3 and constant.any():
        warn(
            f"{listing(np.array(parts)[constant])} is the same in every sample, yet counts as a "
            "part. If it is none, remove it, or list the parts in columns.values."
        )


def _each_once(amounts: Array, parts: list[str], sums: bool) -> tuple[Array, list[str]]:
    frame = pd.DataFrame(amounts, columns=parts)
    if twice := listing(frame.columns[frame.columns.duplicated()].unique()):
        if not sums:
            raise InputError(f"Several features are named {twice}. Rename them. {_SUM_THEM}")
        assumed(f"Features of one name are summed: {twice}.")
        frame = frame.T.groupby(level=0, sort=False).sum().T
    return frame.to_numpy(), list(frame.columns)


def _in_long_form(source: Observations, sums: bool) -> Observed:
    table = source.table
    if not source.has("part"):
        raise InputError(
            "List the columns of the parts in columns.values, or name the columns part and value. "
            f"{table.name} has {listing(table.header, 12)}."
        )
    rows = source.keys.assign(part=source.text("part"))
    rows = _with_amounts(rows, source, sums) if source.column("value") else rows.assign(value=1)
    (visit, visits), (part, parts) = number_visits(rows), rows["part"].factorize(sort=True)
    check_limit("values in an array", len(visits) * len(parts), table.name, table.dialect.limits)
    amounts = np.zeros((len(visits), len(parts)))
    np.add.at(amounts, (visit, part), rows["value"].to_numpy())
    if source.column("value") and len(rows) < amounts.size:
        assumed(
            f"A part that a visit does not list counts as 0 ({amounts.size - len(rows)} times)."
        )
    return Observed(visits, amounts, list(parts))


def _with_amounts(rows: pd.DataFrame, source: Observations, sums: bool) -> pd.DataFrame:
    """One row for each visit and part."""
    table = source.table
    if not source.has("value"):
        raise InputError(
            f"{table.name} has no column {source.column('value')}, among "
            f"{listing(table.header, 12)}. Name the amounts in columns.value; or set that to null "
            "if each row counts as one, as for an animal or an answer."
        )
    rows = rows.assign(value=source.numbers("value"))
    source.require(rows["value"] >= 0, "value", "is negative. Correct it")
    if not sums:
        try:
            return unique_rows(rows, [*KEYS, "part"], table)
        except InputError as error:
            raise InputError(f"{error} {_SUM_THEM}") from None
    if (again := rows.duplicated([*KEYS, "part"])).any():
        names = listing(rows["part"][again].unique())
        assumed(f"{table.name}: {again.sum()} rows repeat a part ({names}), and the sum is used.")
    return rows.assign(value=rows.groupby([*KEYS, "part"])["value"].transform("sum"))[~again]
