"""Cells that a config names: to choose their rows, or to put other values in their place.

A config gives each as text, and an empty text for a missing value.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, left_out, listing, warn
from geomixed.readers.columns import Table
from geomixed.readers.texts import NOTHING, factorized
from geomixed.readers.values import decimal_marks, is_number

TRUTHS = dict.fromkeys(("true", "yes", "on"), "true") | dict.fromkeys(
    ("false", "no", "off"), "false"
)
# Neither an id like 007, nor 1,234, which may be either.
NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+|,(\d\d?|\d{4,}))?([eE][+-]\d\d?)?")


def is_spelling_of(cell: str, wanted: str) -> bool:
    """YAML forgets how a number, or a word like Yes, was written."""
    if not wanted:
        return cell.lower() in NOTHING | {"na"}
    return _meaning(cell) == _meaning(wanted)


def chosen(table: Table, column: str, wanted: Sequence[str]) -> Table:
    """The rows that have one of these values in the column."""
    cells = table.ids(column, required=False)
    counts, heading = cells.value_counts(), table.heading(column)
    found = {each: [cell for cell in counts.index if is_spelling_of(cell, each)] for each in wanted}
    kept = [cell for spellings in found.values() for cell in spellings]
    if absent := [shown(each) for each in wanted if not found[each]]:
        problem = (
            f"{table.name} has no row left with {listing(absent)} in "
            f"{heading}, whose values are {listing(map(shown, counts.index), 12)}. Correct `rows`, "
            "and put quotes around an id like 007."
        )
        if not kept:
            raise InputError(problem)
        warn(problem)
    loose = {_loosely(each) for each in wanted} - {""}
    if alike := [cell for cell in counts.index if cell not in kept and _loosely(cell) in loose]:
        warn(
            f"{table.name}: {heading} is also spelt {listing(map(shown, alike))}, and those rows "
            "are left out. If they mean the same, list that spelling in `rows` too."
        )
    if others := counts.drop(kept).to_dict():
        values = listing((f"{shown(cell)} ({count})" for cell, count in others.items()), 8)
        left_out(
            f"{sum(others.values())} {table._row_noun} of {table.name}",
            f"`rows` keeps {counts.sum() - sum(others.values())}, and not those whose {heading} is "
            f"{values}",
        )
    return table.rows(cells.isin(kept))


def recoded(table: Table, column: str, values: Mapping[str, str]) -> Table:
    """With each of the keys replaced by its value, wherever it fills a cell of the column."""
    codes, texts = factorized(table._texts(column))
    heading = table.heading(column)
    new = replacements(codes, texts, values, table, heading)
    if not new:
        return table
    cells = pa.array([new.get(text, text) for text in texts], pa.string()).take(codes)
    levels = [new.get(level, level) for level in table._level_order(column)]
    if not levels:
        return table._with_column(heading, pa.chunked_array([cells]))
    # The labels have become the cells. Their order stays, unless they are all numbers now.
    table = replace(table, labels={k: each for k, each in table.labels.items() if k != heading})
    if not all(map(is_number, filter(None, new.values()))) or len(new) < len(set(texts) - {""}):
        order = list(dict.fromkeys([*levels, *cells.unique().to_pylist()]))
        cells = pa.DictionaryArray.from_arrays(pc.index_in(cells, pa.array(order)), order)
    return table._with_column(heading, pa.chunked_array([cells]))


def replacements(
    codes: Array, texts: list[str], values: Mapping[str, str], table: Table, column: str = ""
) -> dict[str, str]:
    """The new text for each that `values` names. `codes` give each cell's place in `texts`."""
    has_fractions = any("." in each for each in values.values())
    mark = _decimal_mark(table, column, texts) if has_fractions else "."
    counts, new, changes = np.bincount(codes), dict[str, str](), []
    for old, value in values.items():
        places = [k for k, cell in enumerate(texts) if is_spelling_of(cell, old)]
        # Of Yes and yes, each keeps the value that is given for its own spelling.
        places = [k for k in places if texts[k] == old or texts[k] not in values]
        new |= {texts[k]: _with_mark(value, mark) for k in places}
        changes.append(f"{shown(old)} as {shown(value)} ({counts[places].sum()} times)")
    if changes:
        where = f"{table.name}, column {column}" if column else table.name
        assumed(f"{where}: {listing(changes, 20)}.")
    return new


def shown(cell: str) -> str:
    return cell[:40] or "empty"


def _meaning(text: str) -> str | Decimal:
    if NUMBER.fullmatch(text):
        return Decimal(text.replace(",", "."))
    return TRUTHS.get(text.lower(), text)


def _loosely(text: str) -> str:
    return text.casefold().rstrip(".").replace("_", " ")


def _decimal_mark(table: Table, column: str, texts: list[str]) -> str | None:
    """The one that the column's own numbers have, or else their file's."""
    proven = decimal_marks(texts[:2000])
    return proven.pop() if len(proven) == 1 else table.borrowed.get(column, table).mark(".")


def _with_mark(value: str, mark: str | None) -> str:
    """A number must not settle what a file's 1.234 means. So if the mark is open, it has none."""
    if not (match := re.fullmatch(r"(-?\d+)\.(\d+)", value)):
        return value
    whole, fraction = match.groups()
    return f"{whole}{mark}{fraction}" if mark else f"{whole}{fraction}e-{len(fraction)}"
