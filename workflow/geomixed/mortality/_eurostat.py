"""Eurostat's bulk TSV: keys joined by commas in the first cell, and flags behind the numbers."""

import re
from dataclasses import replace

import pandas as pd
import pyarrow.compute as pc

from geomixed.notes import assumed, listing, warn
from geomixed.readers.cells import Dialect
from geomixed.readers.columns import as_frame
from geomixed.readers.files import Source
from geomixed.readers.table import Table

HEADER = re.compile(rb"(\xef\xbb\xbf)?\w+(,\w+)+\\(TIME_PERIOD|time)\t")
# As in "0.0003 b", "12.1ep", ":" and ": @C". The colon stands for no value.
FLAGGED = r"^(?::|([-+\d.eE]*\d))\s*([a-zA-Z@ ]*)$"
BREAK = "b"


def with_keys_apart(source: Source, dialect: Dialect) -> Source:
    """A bulk TSV with a column for each key. Any other file stays as it is."""
    if not HEADER.match(source.start(dialect)):
        return source
    content = source.read(dialect).replace(b",", b"\t")
    return Source(source.name, len(content), lambda: content)


def without_flags(table: Table, header: str) -> tuple[Table, pd.Series | None]:
    """Eurostat's table with plain numbers in this column, and their flags; or another as it is."""
    if not table.has("indic_de") or table.layout.typed:
        return table, None
    cells = table.raw(header)
    flags = table.raw("OBS_FLAG") if table.has("OBS_FLAG") else cells.str.extract(FLAGGED)[1]
    columns = [table.stored(k) for k in range(len(table.header))]
    place = table.header.index(header)
    columns[place] = pc.replace_substring_regex(columns[place], FLAGGED, r"\1")
    return replace(table, cells=as_frame(columns, table.cells.index)), flags.where(flags != "")


def report_flags(rows: pd.DataFrame) -> None:
    if "flags" not in rows:
        return
    rows = rows.dropna(subset="flags")
    tables = rows["country"] + " " + rows["year"].astype(str)
    is_break = rows["flags"].astype(str).str.contains(BREAK)
    if is_break.any():
        warn(
            f"Eurostat marks a break in the series at {listing(tables[is_break].unique())}. "
            "A change of method there counts as a change of mortality."
        )
    if len(others := rows["flags"][rows["flags"] != BREAK]):
        assumed(
            f"Values with Eurostat's flags {listing(sorted(others.unique()))} (e is estimated, and "
            f"p provisional) are used as they are: {listing(tables[others.index].unique())}."
        )
