"""Which kind of data a table holds, by the names and the cells of its columns."""

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geomixed.kinds.composition import ROUNDING, WHOLES
from geomixed.kinds.distribution import WIDE_HEADER
from geomixed.kinds.vector import _are_numbered, _place
from geomixed.notes import InputError, listing
from geomixed.own._survey import Survey

OUTCOMES = (
    "aval",
    "value",
    r"[a-z]{2}stresn",
    "score|result|outcome|response|y",
    r".*_value(_.*)?",
)
NO_OUTCOMES = ("rownames", "(.*_)?id")
MANY_READINGS = 4  # of a typical visit, for them to be a distribution


class GuessedKind(NamedTuple):
    settings: dict[str, Any]  # the space, and its own settings
    columns: dict[str, Any]
    reason: str


def by_columns(survey: Survey, free: list[str]) -> GuessedKind | None:
    """The kinds that have telling columns, among those that are still free."""

    def found(**roles: str) -> dict[str, str]:
        named = {role: [n for n in survey.named(roles[role]) if n in free] for role in roles}
        return {role: names[0] for role, names in named.items()} if all(named.values()) else {}

    for name in free:
        first = survey.values(name)[0]
        if first.startswith("(") and first.endswith(";"):
            return GuessedKind({"space": "trees"}, {"tree": name}, f"{name} holds Newick text")
    if columns := found(latitude=r"(.*_)?lat(itude)?", longitude=r"(.*_)?(lon|lng|long|longitude)"):
        return GuessedKind({"space": "sphere"}, columns, "each row has a place on the globe")
    if columns := found(source="source|from|origin|node_?1", target="target|to|dest|node_?2"):
        rest = [
            name for name in free if name not in columns.values() and survey.holds_numbers(name)
        ]
        columns |= found(weight="weight|count|value|n") or dict(zip(["weight"], rest, strict=False))
        return GuessedKind({"space": "laplacian"}, columns, "each row is an edge between two nodes")
    if columns := found(file="file(_?name)?|path"):
        if survey.values(columns["file"])[0].lower().endswith(".graphml"):
            return GuessedKind({"space": "laplacian"}, columns, "each row names a network's file")
        return GuessedKind({"space": "correlation"}, columns, "each row names a file, of a matrix")
    count = "count|n|frequency"
    if columns := found(lower="lower", upper="upper", count=count) or found(bin="bin", count=count):
        settings = {"space": "wasserstein", "form": "histogram"}
        return GuessedKind(settings, columns, "each row counts the readings in a bin")
    columns = found(probability="probability|quantile", value="value")
    if columns or sum(bool(WIDE_HEADER.fullmatch(name)) for name in free) > 2:
        return GuessedKind({"space": "wasserstein"}, columns, "the columns give quantiles")
    if columns := found(part="part|taxon|clade_name", value="value|count|share|.*abundance|reads"):
        return GuessedKind({"space": "composition"}, columns, "each row is a part of a whole")
    if columns := found(value=r"(.*_)?(angle|direction|bearing|azimuth|heading|wind_dir)"):
        return GuessedKind({"space": "circle"}, columns, f"{columns['value']} may be in degrees")
    numeric = [name for name in free if survey.holds_numbers(name)]
    if len(numeric) > 1 and are_shares(sum(map(survey.numbers, numeric))):
        reason = "these columns add up to a whole"
        return GuessedKind({"space": "composition"}, {"values": numeric}, reason)
    if curves := _curves(numeric):
        curve, *others = curves
        reason = f"the columns {curve[0]} to {curve[-1]} are points of one curve"
        also = f". Others start at {listing(each[0] for each in others)}" * bool(others)
        return GuessedKind({"space": "euclidean"}, {"values": curve}, reason + also)
    return None


def _curves(columns: list[str]) -> list[list[str]]:
    """The runs of columns whose names differ in rising numbers alone."""
    runs = (list(run) for _, run in groupby(columns, lambda name: _place(name)[0]))
    return list(filter(_are_numbered, runs))


def outcome_columns(survey: Survey, free: list[str], subject: str) -> list[str]:
    """The columns of numbers that vary within `subject`, if one is given; the likeliest first."""
    numeric = [name for name in free if survey.holds_numbers(name)]
    numeric = [name for name in numeric if not subject or survey.varies(name, subject)]
    named = [name for name in survey.named(*OUTCOMES) if name in numeric]
    numeric = [name for name in numeric if name not in [*named, *survey.named(*NO_OUTCOMES)]]
    others = [name for name in numeric if not survey.counts_rows(name)]
    if not (named or others):
        raise InputError(
            f"{survey.table.name} has no column of numbers that varies within subjects, among "
            f"{listing(free, 12)}. Start from `geomixed init` without --from."
        )
    return named + sorted(others, key=lambda name: -survey.cells[name].nunique())


def by_readings(value: str, others: list[str], readings: float) -> GuessedKind:
    """For one column of numbers, of which a typical visit has so many."""
    reason = f"a visit has about {readings:.0f} readings of {value}"
    settings = {"space": "wasserstein", "form": "samples"}
    if readings < MANY_READINGS:
        settings, reason = {"space": "euclidean"}, f"each row has one number, in {value}"
    also = f". Other numbers are in {listing(others)}" if others else ""
    return GuessedKind(settings, {"value": value}, reason + also)


def of_features(values: pd.DataFrame) -> GuessedKind:
    amounts = values.fillna(0).to_numpy()
    totals = amounts.sum(axis=1)
    # A table from which rare features were dropped has totals somewhat below the whole.
    are_parts = not (amounts % 1).any() or are_shares(pd.Series(totals), 0.2) or _has_taxa(values)
    if values.shape[1] > 1 and amounts.min() >= 0 and are_parts:
        return GuessedKind({"space": "composition"}, {}, "the features are counts or shares")
    return GuessedKind({"space": "euclidean"}, {}, "the features are no counts or shares")


def are_shares(totals: pd.Series, slack: float = ROUNDING) -> bool:
    return any(np.mean(abs(totals / whole - 1) < slack) > 0.8 for whole in WHOLES)


def _has_taxa(values: pd.DataFrame) -> bool:
    return any("__" in name for name in values.columns)
