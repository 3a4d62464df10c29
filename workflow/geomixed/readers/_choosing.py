"""Cells that a config names: to choose their rows, or to put other values in their place."""

import re
from collections import Counter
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
from geomixed.readers.typed import as_text
from geomixed.readers.values import decimal_marks, is_number, parse_numbers

Cell = str | float | bool | None  # as a config gives it
TRUTHS = {True: ("true", "yes", "on"), False: ("false", "no", "off")}
# Neither an id like 007, nor 1,234, which may be either.
NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+|,(\d\d?|\d{4,}))?([eE][+-]\d\d?)?")


def is_spelling_of(cell: str, wanted: Cell) -> bool:
    """YAML forgets how a number, or a word like Yes, was written, unless it is in quotes."""
    if wanted is None or wanted == "":
        return cell.lower() in NOTHING | {"na"}
    if isinstance(wanted, bool):
        return cell.lower() in TRUTHS[wanted]
    return cell == wanted if isinstance(wanted, str) else _number(cell) == Decimal(str(wanted))


def chosen(table: Table, column: str, wanted: Sequence[Cell]) -> Table:
    """The rows that have one of these values, or labels, in the column."""
    heading = table.heading(column)
    places, texts, labels = _cells(table, heading)
    counts = Counter(dict(zip(texts, np.bincount(places).tolist(), strict=True)))
    found = [_spellings(each, texts, labels, table._about(heading)) for each in wanted]
    kept = {cell for spellings in found for cell in spellings}
    names = {cell: shown(labels.get(cell, cell)) for cell, _ in counts.most_common()}
    if absent := [shown(each) for each, cells in zip(wanted, found, strict=True) if not cells]:
        problem = (
            f"{table.name} has no row left with {listing(absent)} in {heading}, whose values are "
            f"{listing(names.values(), 12)}. Correct `rows`, and put quotes around an id like 007."
        )
        if not kept:
            raise InputError(problem)
        warn(problem)
    others, loose = [cell for cell in names if cell not in kept], set(map(_loosely, wanted)) - {""}
    if alike := [names[cell] for cell in others if _loosely(labels.get(cell, cell)) in loose]:
        warn(
            f"{table.name}: {heading} is also spelt {listing(alike)}, and those rows are left "
            "out. If they mean the same, list that spelling in `rows` too."
        )
    keep = np.array([cell in kept for cell in texts])[places]
    if others:
        values = listing((f"{names[cell]} ({counts[cell]})" for cell in others), 8)
        left_out(
            f"{np.sum(~keep)} {table._row_noun} of {table.name}",
            f"`rows` keeps {keep.sum()}, and not those whose {heading} is {values}",
        )
    return table.rows(keep)


def recoded(table: Table, column: str, values: Mapping[Cell, Cell]) -> Table:
    """With each of the keys replaced by its value, wherever it fills or labels a cell."""
    heading = table.heading(column)
    places, texts, labels = _cells(table, heading)
    new = replacements(places, texts, values, table, heading, labels)
    if not new:
        return table
    if labels:
        new, labels = _relabelled(new, labels, table._all_labelled(heading))
        table = replace(table, labels=table.labels | {heading: labels})
    results = [new.get(text, text) for text in texts]
    cells = pa.array(results, pa.string()).take(places)
    are_numbers = all(map(is_number, filter(None, results)))
    if labels and are_numbers:  # As text, they would be read by their labels.
        cells = pa.array(parse_numbers(np.array(results, object), table.mark)[places])
    elif pa.types.is_dictionary(table.column(heading).type) and not are_numbers:
        levels = [new.get(level, level) for level in table._level_order(heading)]
        order = pa.array(dict.fromkeys([*levels, *results]))
        cells = pa.DictionaryArray.from_arrays(pc.index_in(cells, order), order)
    return table._with_column(heading, pa.chunked_array([cells]))


def replacements(
    places: Array,
    texts: list[str],
    values: Mapping[Cell, Cell],
    table: Table,
    column: str = "",
    labels: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """The new text for each that `values` names. Each cell has its place in `texts`."""
    if not values:
        return {}
    has_fractions = any("." in _written(each) for each in values.values())
    mark = _decimal_mark(table, column, texts) if has_fractions else "."
    counts, new, changes = dict(zip(texts, np.bincount(places), strict=True)), dict[str, str](), []
    where = f"{table.name}, column {column}" if column else table.name
    for old, value in values.items():
        cells = _spellings(old, texts, labels or {}, where)
        cells = [cell for cell in cells if cell == old or cell not in values]  # '8.0' before 8
        new |= dict.fromkeys(cells, _with_mark(_written(value), mark))
        changes.append(
            f"{shown(old)} as {shown(value)} ({sum(counts[cell] for cell in cells)} times)"
        )
    if new:
        assumed(f"{where}: {listing(changes, 20)}.")
    else:
        warn(
            f"{where}: no cell is {' or '.join(map(shown, values))}, so `recode` changes nothing. "
            f"Its values are {listing(map(shown, texts))}."
        )
    return new


def shown(cell: Cell) -> str:
    return _written(cell)[:40] or "empty"


def _written(cell: Cell) -> str:
    return "" if cell is None else str(cell).lower() if isinstance(cell, bool) else str(cell)


def _cells(table: Table, heading: str) -> tuple[Array, list[str], dict[str, str]]:
    """Each row's place among the distinct cells; those, as codes if labelled; and the labels."""
    labels = table._labels_in_use(heading)
    if labels:
        return *factorized(as_text(table.column(heading))), labels
    ids = table.ids(heading, required=False).cat
    return ids.codes.to_numpy(), list(ids.categories), labels


def _spellings(wanted: Cell, texts: list[str], labels: Mapping[str, str], where: str) -> list[str]:
    """The cells that have this label; or, if none has, this value."""
    cells = [cell for cell in texts if is_spelling_of(cell, wanted)]
    labelled = [
        cell for cell in labels if _written(wanted) and is_spelling_of(labels[cell], wanted)
    ]
    if labelled and cells and labelled != cells:
        warn(f"{where}: {shown(wanted)} is both a label and another's code. It is read as a label.")
    elif isinstance(wanted, float) and wanted % 1 and len(cells) > 1:
        warn(
            f"{where}: the number {wanted} matches {listing(cells)}. If those are different ids, "
            "put quotes around the one that you mean."
        )
    return labelled or cells


def _relabelled(
    new: dict[str, str], labels: dict[str, str], are_categories: bool
) -> tuple[dict[str, str], dict[str, str]]:
    """Among categories, a word becomes the label of a code, so that their order stays."""
    labels = {code: label for code, label in labels.items() if code not in new}
    words = [code for code, value in new.items() if value and not is_number(value)]
    for code in sorted(words, key=lambda code: (len(code), code)) if are_categories else ():
        shared = next((other for other, label in labels.items() if label == new[code]), code)
        labels[shared], new = new[code], new | {code: shared}
    return new, labels


def _number(text: str) -> Decimal | None:
    if not NUMBER.fullmatch(text):
        return None
    text = text.replace(",", ".")
    # Stata stores 0.1 in single precision, which reads as 0.10000000149011612.
    is_single = re.fullmatch(r"-?\d{1,7}\.\d{9,}", text) and float(np.float32(text)) == float(text)
    return Decimal(str(np.float32(text)) if is_single else text)


def _loosely(cell: Cell) -> str:
    return _written(cell).casefold().rstrip(".").replace("_", " ")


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
