"""The sheets of a workbook, with each cell as the text that it shows."""

import datetime
import io
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from geomixed.notes import InputError
from geomixed.readers._durations import clock_text
from geomixed.readers.decoding import plain
from geomixed.readers.files import open_zip
from geomixed.readers.layout import Layout, Row
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect

UNCOMPUTED = "=formula without a value"  # stands in a cell, and is refused if the cell is needed
UNCOMPUTED_PROBLEM = (
    "is a formula without a stored value. Open the workbook in a spreadsheet program, and save it"
)


def xlsx_layouts(data: bytes, name: str, dialect: Dialect) -> list[Layout]:
    import openpyxl  # slow to import, and rarely needed

    archive = open_zip(io.BytesIO(data), name, dialect)
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        parts = [archive.read(part) for part in archive.namelist() if "work" in part]
        formulas = None
        if any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts):
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    except Exception:  # openpyxl has no one error for a foreign or damaged file
        raise InputError(f"{name} is not an .xlsx workbook. Save it as .xlsx or CSV.") from None
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet program to compute them.
    stand_ins = (None, 0) if any(b'fullCalcOnLoad="1"' in part for part in parts) else (None,)

    def rows(title: str) -> Iterator[Row]:
        written = _cells(formulas[title]) if formulas else None
        count = 0
        for number, row in enumerate(_cells(book[title]), 1):
            count += len(row) + 1
            check_limit("cells", count, name, dialect.limits)
            texts = [_as_shown(cell.value, cell.number_format) for cell in row]
            for k, source in enumerate(next(written) if written else ()):
                # A formula that gave the empty text has the type of text.
                empty = row[k].value in stand_ins and row[k].data_type not in ("str", "s", "b")
                if source.data_type == "f" and empty:
                    texts[k] = UNCOMPUTED
            yield number, texts

    titles = _chosen([sheet.title for sheet in book.worksheets], dialect)
    return [Layout(partial(rows, title), sheet=title) for title in titles]


def xls_layouts(data: bytes, name: str, dialect: Dialect) -> list[Layout]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        raise InputError(f"{name} is not an .xls workbook. Save it as .xlsx or CSV.") from None

    def rows(title: str) -> Iterator[Row]:
        grid = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for number, row in enumerate(grid, 1):
            yield number, [_as_shown(value) for value in row]

    titles = _chosen(book.sheet_names, dialect)
    return [Layout(partial(rows, title), sheet=title) for title in titles]


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    return iter(sheet.iter_rows())


def _chosen(titles: list[str], dialect: Dialect) -> list[str]:
    """The sheet named, or else all but those that only describe the data."""
    named = [title for title in titles if title == dialect.sheet]
    return named or [title for title in titles if not title.startswith("Metadata")] or titles


def _as_shown(value: Any, number_format: str | None = None) -> str:
    if isinstance(value, datetime.timedelta):
        return clock_text(value.total_seconds())
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value == int(value):
            padded = re.fullmatch("0+", number_format or "")
            return str(int(value)).zfill(len(padded.group()) if padded else 0)
        # A fourth decimal keeps 1.234 from being taken for a thousand.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return "" if value is None else plain(str(value)).strip()
