"""Columns that no setting names, and by which the rows of one visit differ."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.reading import Observations, Outcome, number_visits
from geomixed.model._usage import uses
from geomixed.notes import InputError, assumed, collected, listing, warn
from geomixed.own._cells import as_setting
from geomixed.own.settings import OwnStudy
from geomixed.readers._choosing import shown
from geomixed.readers.covariates import FEW_CODES
from geomixed.readers.table import Table
from geomixed.readers.texts import MISSING, factorized
from geomixed.readers.values import is_date, is_number

MOST_ROWS = 1_000_000  # of a larger table, evenly chosen visits are looked at
MOST_LABELS = 200
MATTERS, DOMINATES = 0.1, 0.5  # see _weight
# CDISC's names for what a row measures. They matter even where each measure has days of its own.
MEASURES = re.compile(r"PARAM(CD)?|[A-Z]{2}TEST(CD)?", re.IGNORECASE)
CLOCK = re.compile(r"\d\d?:\d\d.*")


class Label(NamedTuple):
    """A column that may tell kinds of rows apart."""

    column: str
    values: list[str]  # the commonest first
    share: float  # how much it matters, up to 1
    line: int  # the first that differs from the first of its visit


def mixed_rows(source: Observations, study: OwnStudy, outcome: Outcome) -> list[str]:
    """Name every such column, and give the flag for those that may change the findings."""
    labels, others = differing_columns(source, study, outcome)
    if others:
        assumed(
            f"The rows of a visit differ in {listing(others, 10)}, which the study does not use."
        )
    if not labels:
        return []
    column, values, share, line = labels[0]
    also = f", and likewise in {listing(each.column for each in labels[1:])}" * (len(labels) > 1)
    within = "" if MEASURES.fullmatch(column) else " within a visit"
    offers = [f"To pick one, set rows: {as_setting(column, values[0])}"]
    if study.space == "euclidean" and len(outcome.columns) == 1 and "" not in values:
        offers.append(f"to make each a coordinate, set columns: {as_setting('coordinate', column)}")
    offers.append("to compare them, name it in the formula")
    offers.append(f"if they belong together, list {'them' if also else 'it'} under pool_across")
    warn(
        f"{source.table.place(line)}: a subject's rows differ in {column} "
        f"({listing(map(shown, values))}){within}{also}, and they {_fate(study, outcome)} as "
        f"if they measured one thing. {'; '.join(offers)}.",
        "mixed_rows" if share >= MATTERS else "",
    )
    return ["mixed_rows"] if share >= MATTERS else []


def differing_columns(
    source: Observations, study: OwnStudy, outcome: Outcome
) -> tuple[list[Label], list[str]]:
    """Those that look like labels, the weightiest first; and the names of the others."""
    table, expected = source.table, _within_a_visit(source, study, outcome)
    named = told_columns(table, study) | {*expected}
    named |= {table.heading(name) for name in outcome.columns if table.has(name)}
    unused = [k for k, cell in enumerate(table.header) if cell and cell not in named]
    if not unused:
        return [], []
    visit = number_visits(source.keys)[0]
    if (step := len(visit) // MOST_ROWS + 1) > 1:
        table, visit = table.rows(visit % step == 0), visit[visit % step == 0]
    places = [visit, *(factorized(table._texts(name))[0] for name in expected)]
    group = pd.Series(visit).groupby(places).ngroup().to_numpy()
    stand_ins = _recoded_readings(table, study, outcome)
    values, labels, others = _outcome_values(table, outcome), [], []
    for position, codes, texts, within in _varying(table, unused, group, named):
        column, present = table.header[position], [t for t in texts if t.lower() not in MISSING]
        are_words = not any(map(_is_quantity, present[:20]))
        if len(present) < len(texts) and set(present) <= stand_ins:
            others.append(column)  # Choosing rows by it would drop the extreme readings.
            continue
        are_few = len(texts) <= min(MOST_LABELS if are_words else FEW_CODES, len(codes) / 2)
        share = _weight(values, codes, within) if are_few else 0
        are_codes = share >= DOMINATES and values is not None and _are_whole(present)
        if are_few and (are_words or are_codes):
            order = np.argsort(-np.bincount(codes), kind="stable")
            line = table.cells.index[np.argmax(codes != codes[_firsts(within)])]
            labels.append(Label(column, [texts[k] for k in order], share, line))
        else:
            others.append(column)
    return sorted(labels, key=_precedence), others


def told_columns(table: Table, study: OwnStudy) -> set[str]:
    """The headings that some setting names."""
    roles = ["subject", "time", *study.columns]
    names = [*map(study.column, roles), *uses(study.formula, study.cluster), *study.pool_across]
    names += [*study.values, *study.use, study.cluster, *study._sample_headings(table)]
    return {table.heading(name) for name in names if name and table.has(name)}


def _within_a_visit(source: Observations, study: OwnStudy, outcome: Outcome) -> list[str]:
    """The columns by which a visit's rows are meant to differ, such as the bins of a histogram."""
    roles = [*study.kind.roles] if outcome.row == "part" else []
    roles += ["coordinate"] * ("coordinate" in study.columns)
    names = [source.column(role) for role in roles if source.has(role)]
    if outcome.row == "part" and "reading" in roles and not source.has("reading"):
        names += filter(None, [source.column("time")])  # It counts the readings of a series.
    names += study.pool_across
    return [source.table.heading(name) for name in names if name not in outcome.columns]


def _recoded_readings(table: Table, study: OwnStudy, outcome: Outcome) -> set[str]:
    """Texts like Low, which a device may repeat in a column that is otherwise empty."""
    headings = {study._column_in(table, name) for name in outcome.columns}
    recoded = (
        cells for name, cells in study.recode.items() if study._column_in(table, name) in headings
    )
    return {str(old) for cells in recoded for old in cells}


def _varying(
    table: Table, positions: list[int], group: Array, named: set[str]
) -> Iterator[tuple[int, Array, list[str], Array]]:
    """Each column's position, codes and texts, and the groups within which it varies."""
    first = _firsts(group)
    has_repeats = (first != np.arange(len(first))).any()
    is_settled = any(map(MEASURES.fullmatch, named))
    for position in positions:
        names_measures = MEASURES.fullmatch(table.header[position]) and not is_settled
        if not (has_repeats or names_measures):
            continue
        codes, texts = factorized(table._texts_at(position))
        if (codes != codes[first]).any():
            yield position, codes, texts, group
        elif names_measures and len(texts) > 1:
            yield position, codes, texts, np.zeros_like(group)


def _firsts(group: Array) -> Array:
    """(n,): for each row, the first of its group."""
    return np.unique(group, return_index=True)[1][group]


def _outcome_values(table: Table, outcome: Outcome) -> Array | None:
    """(n, D), unless the outcome is a file or a text."""
    try:
        with collected():
            columns = [table.numbers(name) for name in outcome.columns[:20]]
    except InputError:
        return None
    return np.column_stack(columns) if columns else None


def _weight(values: Array | None, codes: Array, group: Array) -> float:
    """The share of rows whose group mixes codes, times that of their variance which codes explain.

    The variance is that within groups, and what chance alone would explain is taken off.
    """
    mixed = (pd.Series(codes).groupby(group).transform("nunique") > 1).to_numpy()
    if values is None:
        return float(mixed.mean())
    frame, codes, group = pd.DataFrame(values[mixed]), codes[mixed], group[mixed]
    centred = frame - frame.groupby(group).transform("mean")
    total, between = (centred**2).sum(), (centred.groupby(codes).transform("mean") ** 2).sum()
    explained = (between / total.where(total > 0)).fillna(0).max()
    chance = min((len(set(codes)) - 1) / (len(group) - len(set(group))), 0.5)
    return float(mixed.mean() * (explained - chance) / (1 - chance))


def _precedence(label: Label) -> tuple[bool, float, bool, int]:
    """Of columns that say the same, words go before codes, and short ones before long ones."""
    is_measure, are_codes = MEASURES.fullmatch(label.column), is_number(label.values[0])
    return not is_measure, -round(label.share, 2), are_codes, max(map(len, label.values))


def _is_quantity(text: str) -> bool:
    return is_number(text) or is_date(text) or bool(CLOCK.fullmatch(text))


def _are_whole(texts: list[str]) -> bool:
    return all(text.removesuffix(".0").isdigit() for text in texts)


def _fate(study: OwnStudy, outcome: Outcome) -> str:
    if outcome.row != "object":
        return "are pooled"
    return "are averaged" if study._replicate_rule == "mean" else "all count"
