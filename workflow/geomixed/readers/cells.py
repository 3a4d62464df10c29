"""From the bytes of a text file or workbook to rows of text cells."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from string import ascii_letters, digits
from typing import Any, Literal

from geomixed.notes import InputError
from geomixed.readers.files import Source, open_zip
from geomixed.readers.limits import check_limit
from geomixed.settings import Settings, setting

Row = tuple[int, list[str]]  # line number and cells
WHITESPACE = " "
DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
LOOK_ALIKES = {0xA0: " "} | {ord(char) + 0xFEE0: char for char in ascii_letters + digits + ".-"}
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Dialect(Settings):
    """The `reading` settings. Each counts only where the file itself leaves the question open."""

    encoding: str | None = setting(None, "of files that are not Unicode, e.g. cp1252")
    decimal: Literal[".", ","] | None = setting(None, '"." or ","')
    date_order: Literal["day_first", "month_first"] | None = setting(
        None, "day_first or month_first"
    )
    sheet: str | None = setting(None, "of a workbook that has the table on several sheets")


@dataclass(frozen=True)
class Layout:
    """One way to cut a file into cells: by a delimiter, or a sheet of a workbook."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    sheet: str | None = None
    guessed_encoding: bool = False

    def head(self) -> list[Row]:
        try:
            return list(islice(self.rows(), 100))
        except (
            InputError
        ):  # Quotes that are broken under this delimiter may be whole under another.
            return []


def layouts(source: Source, dialect: Dialect) -> list[Layout]:
    data = source.read()
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, source.name, dialect)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _old_sheets(data, source.name, dialect)
    text, guessed = decode(data, source.name, dialect)
    check_limit("rows", text.count("\n"), source.name)
    check_limit("cells", max(map(text.count, DELIMITERS[:-1])), source.name)
    check_limit("characters in a line", max(map(len, text.split("\n"))), source.name)

    def cut(delimiter: str) -> Layout:
        return Layout(lambda: _split(text, delimiter, source.name), delimiter, None, guessed)

    return [cut(delimiter) for delimiter in DELIMITERS]


def decode(data: bytes, name: str, dialect: Dialect) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed."""
    encoding = next((encoding for mark, encoding in MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    guessed = False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        guessed = dialect.encoding is None
        try:
            text = data.decode(dialect.encoding or "cp1252", "replace" if guessed else "strict")
        except (UnicodeDecodeError, LookupError):
            raise InputError(
                f"{name} is not text in {dialect.encoding}. Correct reading.encoding."
            ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{name} is empty. Save or download it again.")
    if "\0" in text:
        raise InputError(f"{name} is not a text table. Save it as CSV or .xlsx.")
    if re.match(r"\s*(<\?xml|<!--|<!doctype|<html|<head|<body|<table)", text, re.IGNORECASE):
        raise InputError(
            f"{name} is an HTML page, not a table; a download without login gives such a page. "
            "Download the file again."
        )
    return _plain(text), guessed


def _plain(text: str) -> str:
    """One spelling for accents, full-width digits and letters, and no-break spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(LOOK_ALIKES)


def _split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines = (match.group() for match in re.finditer(r".*\n|.+", text))
    if delimiter == WHITESPACE:
        cells = 0
        for number, line in enumerate(lines, 1):
            quoted = '"' in line and [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', line)]
            row = quoted or line.split()
            cells += len(row)
            check_limit("cells", cells, name)
            yield number, row
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        start = 1
        for row in reader:
            if reader.line_num > start and any(cell.count("\n") > 20 for cell in row):
                raise csv.Error
            yield start, [cell.strip() for cell in row]
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {start}: a quotation mark is not closed. Close it."
        ) from None


def _sheets(data: bytes, name: str, dialect: Dialect) -> list[Layout]:
    import openpyxl  # slow to import, and rarely needed

    open_zip(io.BytesIO(data), name)
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception:  # openpyxl has no one error for a foreign or damaged file
        raise InputError(f"{name} is not an .xlsx workbook. Save it as .xlsx or CSV.") from None

    def cut(sheet: Any) -> Layout:
        def rows() -> Iterator[Row]:
            sheet.reset_dimensions()
            cells = 0
            for number, row in enumerate(sheet.iter_rows(), 1):
                cells += len(row) + 1
                check_limit("cells", cells, name)
                yield number, [_as_shown(cell.value, cell.number_format) for cell in row]

        return Layout(rows, sheet=sheet.title)

    return [cut(book[title]) for title in _chosen([s.title for s in book.worksheets], dialect)]


def _old_sheets(data: bytes, name: str, dialect: Dialect) -> list[Layout]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        raise InputError(f"{name} is not an .xls workbook. Save it as .xlsx or CSV.") from None

    def cut(title: str) -> Layout:
        def rows() -> Iterator[Row]:
            grid = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for number, row in enumerate(grid, 1):
                yield number, [_as_shown(value) for value in row]

        return Layout(rows, sheet=title)

    return [cut(title) for title in _chosen(book.sheet_names, dialect)]


def _chosen(titles: list[str], dialect: Dialect) -> list[str]:
    """The sheet named, or else all but those that only describe the data."""
    named = [title for title in titles if title == dialect.sheet]
    return named or [title for title in titles if not title.startswith("Metadata")] or titles


def _as_shown(value: Any, number_format: str | None = None) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value == int(value):
            padded = re.fullmatch("0+", number_format or "")
            return str(int(value)).zfill(len(padded.group()) if padded else 0)
        # A fourth decimal keeps 1.234 from being taken for a thousand.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return "" if value is None else _plain(str(value)).strip()
