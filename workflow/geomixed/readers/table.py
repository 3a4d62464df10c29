"""The one reader for tables with named columns."""

from collections.abc import Sequence
from itertools import takewhile

import pandas as pd

from geomixed.notes import InputError, assumed, collected, listing
from geomixed.readers.cells import body, layouts
from geomixed.readers.columns import Table, as_frame
from geomixed.readers.columns import settle_mark as settle_mark
from geomixed.readers.files import TYPED_ENDINGS, Source, is_pattern, matching_files, table_source
from geomixed.readers.headers import Header, Names, find_header, matches, require_columns
from geomixed.readers.headers import MissingColumns as MissingColumns
from geomixed.readers.headers import simplified as simplified
from geomixed.readers.joining import joined, with_constants
from geomixed.readers.layout import WHITESPACE, Layout
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect
from geomixed.readers.typed import read_typed
from geomixed.readers.values import is_number
from geomixed.storage import PathLike


def read_table(path: PathLike | Source, needs: Sequence[Names], dialect: Dialect) -> Table:
    """The table whose header is the first row that has all the columns needed.

    The files of a pattern are read as one table, in which each {name} of the pattern is a column.
    """
    if isinstance(path, Source) or not is_pattern(path):
        return _read_one(_source(path, needs, dialect), needs, dialect)
    tables, rows, cells = [], 0, 0
    for file, from_path in matching_files(path).items():
        in_file = [names for names in needs if not matches(list(from_path), names)]
        table = _read_one(_source(file, in_file, dialect), in_file, dialect)
        tables.append(with_constants(table, from_path))
        rows, cells = rows + len(table.cells), cells + table.cells.size
        check_limit("rows", rows, path, dialect.limits)
        check_limit("cells", cells, path, dialect.limits)
    return joined(tables, str(path))


def unique_rows(frame: pd.DataFrame, keys: list[str], name: str | Table) -> pd.DataFrame:
    """Drop repeated rows, and refuse different rows with the same keys. The index names lines.

    Given the table in place of its name, the message also knows the files of a pattern.
    """
    if not frame.duplicated(keys).any():
        return frame.copy()
    title = name if isinstance(name, str) else name.name
    unique = frame.drop_duplicates()
    if len(unique) < len(frame):
        assumed(f"{title}: {len(frame) - len(unique)} repeated rows count once.")
    clash = unique[unique.duplicated(keys, keep=False)]
    if clash.empty:
        return unique
    _, first = next(iter(clash.groupby(keys, sort=False, dropna=False, observed=True)))
    lines = first.index
    where = f"{name}: lines {listing(lines)}" if isinstance(name, str) else name.places(lines)
    what = ", ".join(f"{key} {first[key].iloc[0]}" for key in keys)
    differing = [
        f"{column} ({listing(cells.unique(), 3)})"
        for column, cells in first.items()
        if cells.nunique(dropna=False) > 1
    ]
    cause = "" if isinstance(name, str) else _other_differences(name, lines)
    raise InputError(
        f"{where} give different values for {what}, in the column {listing(differing, 3)}. "
        f"{cause}Keep one."
    )


def _other_differences(table: Table, lines: pd.Index) -> str:
    """The columns of words in which these lines differ, as they may be why there are several."""
    rows = table.rows(table.cells.index.isin(lines))
    texts = {cell: rows._texts_at(k).unique().to_pylist() for k, cell in enumerate(rows.header)}
    found = [
        f"{cell} ({listing(words, 3)})"
        for cell, words in texts.items()
        if cell and len(words) > 1 and not any(map(is_number, words))
    ]
    return f"Their words differ in {listing(found, 3)}. " if found else ""


def _source(path: PathLike | Source, needs: Sequence[Names], dialect: Dialect) -> Source:
    def fits(source: Source) -> bool:
        try:
            with collected():  # Notes on a table that is passed over would mislead.
                if source.ending in TYPED_ENDINGS:
                    _read_one(source, needs, dialect)
                else:
                    find_header(layouts(source, dialect), needs, source.name)
        except MissingColumns:
            return False
        return True

    return table_source(path, dialect, fits)


def _read_one(source: Source, needs: Sequence[Names], dialect: Dialect) -> Table:
    if source.ending in TYPED_ENDINGS:
        stored, labels = read_typed(source, dialect, needs)
        require_columns(stored.column_names, needs, source.name)
        cells = as_frame(stored.columns, pd.RangeIndex(1, len(stored) + 1))
        layout = Layout(rows=lambda: iter(()))
        return Table(source.name, stored.column_names, cells, "", layout, dialect, labels)
    found = find_header(layouts(source, dialect), needs, source.name)
    return _table_below(found, source, dialect)


def _table_below(found: Header, source: Source, dialect: Dialect) -> Table:
    _, line, layout, header = found
    above = takewhile(lambda row: row[0] < line, layout.rows())
    title = "\n".join(" ".join(cells).strip() for _, cells in above)
    if layout.delimiter == WHITESPACE and header[0] == "#":
        header = header[1:]
    stored, lines = body(layout, header, line, source.name, dialect)
    return Table(source.name, header, as_frame(stored.columns, lines), title, layout, dialect)
