"""Columns by which an export marks some of its rows as derived or not valid."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from geomixed.notes import listing, warn
from geomixed.own._cells import as_setting
from geomixed.own._unused import told_columns
from geomixed.own.settings import OwnStudy
from geomixed.readers._choosing import shown
from geomixed.readers.table import Table
from geomixed.readers.texts import MISSING, factorized

YES = {"true", "t", "yes", "y", "1", "1.0", "x"}
NO = {"false", "f", "no", "n", "0", "0.0", "fail", "failed"}


class Convention(NamedTuple):
    heading: str  # a pattern, for the heading in lower case with _ between its words
    is_marked: Callable[[str], bool]  # of a cell in lower case
    meaning: str


CONVENTIONS = (
    # CDISC's analysis data
    Convention("dtype", lambda cell: cell not in MISSING, "derived, and not observed"),
    Convention("paramtyp", lambda cell: cell == "derived", "derived from other measures"),
    Convention(r"anl\d\dfl", lambda cell: cell != "y", "not meant for an analysis"),
    # Movebank, and plain words
    Convention(
        r"(is_?)?(visible|valid|usable|included?|keep|qc(_(ok|pass|passed|status))?|pass(ed)?_qc)",
        NO.__contains__,
        "not valid",
    ),
    Convention(
        r"(is_?)?(invalid|excluded?|rejected|deleted|arte?i?fact|qc_fail(ed)?|(\w+_)?outlier)",
        YES.__contains__,
        "not valid",
    ),
    Convention(
        r"(is_?)?(imputed|interpolated|derived|locf)", YES.__contains__, "derived, and not observed"
    ),
)


class Mark(NamedTuple):
    column: str
    meaning: str
    marked: list[str]
    others: list[str]
    rows: int  # that are marked


def marked_rows(table: Table, study: OwnStudy) -> list[str]:
    """Warn of each such column that no setting names, and give the flag for them."""
    told = told_columns(table, study) | {study._column_in(table, name) for name in study.rows}
    found = [mark for mark in marks(table) if mark.column not in told]
    for column, meaning, marked, others, count in found:
        warn(
            f"{table.name}: {column} is {listing(map(shown, marked))} in {count} of "
            f"{len(table.cells)} {table._row_noun}, which marks them as {meaning}, but they are "
            f"used. To leave them out, set rows: {as_setting(column, *others)}; to keep them, "
            f"rows: {as_setting(column, *others, *marked)}.",
            "marked_rows",
        )
    return ["marked_rows"] if found else []


def marks(table: Table) -> Iterator[Mark]:
    """The columns that mark some rows, but not all."""
    for position, column in enumerate(table.header):
        words = re.sub(r"\W+", "_", column.lower())
        for heading, is_marked, meaning in CONVENTIONS:
            if re.fullmatch(heading, words):
                codes, texts = factorized(table._texts_at(position))
                marked = [text for text in texts if is_marked(text.lower())]
                if 0 < len(marked) < len(texts):
                    count = sum(int((codes == texts.index(text)).sum()) for text in marked)
                    others = [text for text in texts if text not in marked]
                    yield Mark(column, meaning, marked, others, count)
