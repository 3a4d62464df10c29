"""The one reader for tables with named columns. Cells stay text until a column is asked for."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, listing
from geomixed.readers import values
from geomixed.readers.cells import WHITESPACE, Dialect, Layout, Row, layouts
from geomixed.readers.files import Source, table_source
from geomixed.readers.limits import check_limit
from geomixed.storage import PathLike

Names = str | tuple[str, ...]  # a column's name, or its alternatives in order of preference
REMARK = re.compile(
    r"#|\*|©|(sources?|notes?|totals?|sum|generated|exported)(:|\s|$)", re.IGNORECASE
)


class MissingColumns(InputError):
    """The file is some other table, or no table."""


@lru_cache(4096)
def simplified(name: str) -> str:
    """A header without what people vary: letter case, spaces, underscores, dots between words."""
    return re.sub(r"[\s_\-#]|\.(?!\d)", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    cells: pd.DataFrame  # text, indexed by line number
    title: str  # whatever stands above the header
    layout: Layout
    dialect: Dialect

    def has(self, names: Names) -> bool:
        return bool(_matches(self.header, names))

    def rows(self, keep: Array | pd.Series) -> "Table":
        return replace(self, cells=self.cells[keep])

    def where(self, wanted: dict[str, object]) -> "Table":
        """The rows in which each named column has the given value."""
        table = self
        for column, value in wanted.items():
            table = table.rows(table.text(column, required=False) == str(value))
            if table.cells.empty:
                raise InputError(f"{self.name} has no row with {column} = {value}.")
        return table

    def raw(self, names: Names) -> pd.Series:
        found = _matches(self.header, names)
        if not found:
            raise _missing(self.name, [names], self.header)
        column = self.cells[found[0]].rename(self.header[found[0]])
        if any(not self.cells[other].equals(column) for other in found[1:]):
            raise InputError(f"{self.name} has two columns named {column.name}. Rename one.")
        return column

    def text(self, names: Names, required: bool = True) -> pd.Series:
        column = self.raw(names)
        if self.layout.guessed_encoding:
            self.require(
                column.map(str.isascii).astype(bool),
                names,
                "is in an unknown code page. Set reading.encoding (cp1252 for Western Windows), "
                "or save the file as UTF-8",
            )
        if required:
            self.require(column != "", names, "is empty. Fill it in, or remove the row")
        return column

    def numbers(self, names: Names, required: bool = False) -> pd.Series:
        return self._parsed(names, required, lambda texts: values.parse_numbers(texts, self.mark))

    def dates(self, names: Names, required: bool = False) -> pd.Series:
        order = self.dialect.date_order
        return self._parsed(names, required, lambda texts: values.parse_dates(texts, order))

    def files(self, names: Names) -> pd.Series:
        """Paths of existing files, which start at the table's own folder."""
        folder, cells = Path(self.name).parent, self.text(names).str.replace("\\", "/")
        files = cells.map(lambda name: folder / name)
        self.require(files.map(Path.is_file), names, f"is not a file below {folder}")
        return files

    def covariate(self, names: Names, categorical: bool = False) -> pd.Series:
        """Numbers if most cells are numbers, else categories. Missing values are NaN."""
        unique = [text for text in self.raw(names).unique() if text.lower() not in values.MISSING]
        if not categorical and 2 * sum(map(values.is_number, unique)) >= len(unique):
            return self.numbers(names)
        column = self.text(names, required=False)
        if not categorical and all(map(values.is_date, unique[:20])):
            raise InputError(
                f"{self.name}, column {column.name}: dates cannot be a covariate. "
                "Turn them into numbers, or leave the column out."
            )
        check_limit("categories", len(unique), f"{self.name}, column {column.name},")
        folded = [text.casefold() for text in unique]
        if alike := [text for text in unique if folded.count(text.casefold()) > 1]:
            raise InputError(
                f"{self.name}, column {column.name}: categories differ only in letter case "
                f"({listing(sorted(alike, key=str.casefold))}). Spell each in one way."
            )
        # Among other two-letter codes, NA is Namibia or North America.
        coded = all(re.fullmatch("[A-Z]{2}", text) for text in unique)
        if (column == "NA").any():
            meaning = "a category" if coded else "missing"
            assumed(f"{self.name}, column {column.name}: NA is read as {meaning}.")
        return column.mask(column.str.lower().isin(values.NOTHING | (set() if coded else {"na"})))

    def require(self, valid: pd.Series, names: Names, problem: str) -> None:
        """Refuse the first row that is not valid, quoting its cell."""
        if not valid.all():
            line, column = valid.idxmin(), self.raw(names)
            cell = f"'{column[line][:60]}'" if column[line] else "the cell"
            raise InputError(f"{self.name}, line {line}, column {column.name}: {cell} {problem}.")

    def mark(self, doubtful: str) -> str | None:
        """The decimal mark, where a column has only values like 1,234."""
        proven = values.decimal_marks(pd.unique(self.cells.to_numpy()[:2000].ravel()))
        return settle_mark(doubtful, proven, self.layout, self.dialect)

    def _parsed(self, names: Names, required: bool, parse: Callable[[Array], Array]) -> pd.Series:
        column = self.raw(names)
        try:
            parsed = pd.Series(parse(column.to_numpy()), column.index, name=column.name)
        except values.BadValue as bad:
            line = (column == bad.text).idxmax()
            raise InputError(f"{self.name}, line {line}, column {column.name}: {bad}.") from None
        if required:
            self.require(parsed.notna(), names, "is missing. Fill it in, or remove the row")
        return parsed


def settle_mark(doubtful: str, proven: set[str], layout: Layout, dialect: Dialect) -> str | None:
    if len(proven) == 1:
        return proven.pop()
    # Only where semicolons part the cells is a dot likely to mark thousands.
    if "." in doubtful and not proven and layout.delimiter != ";":
        return "." if layout.delimiter == "," else dialect.decimal or "."
    return dialect.decimal


def read_table(path: PathLike | Source, needs: Sequence[Names], dialect: Dialect) -> Table:
    """The table whose header is the first row that has all the columns needed."""
    source = table_source(path)
    candidates = [
        (sum(bool(_matches(cells, names)) for names in needs), line, layout, cells)
        for layout in layouts(source, dialect)
        for line, cells in layout.head()
        if any(cells)
    ]
    if not candidates:
        raise InputError(f"{source.name} holds no table. Check the file.")
    matched, line, layout, header = max(candidates, key=_plausibility)
    if matched < len(needs):
        raise _missing(source.name, [n for n in needs if not _matches(header, n)], header)
    sheets = {c[2].sheet for c in candidates if c[0] == matched}
    if len(sheets) > 1:
        raise InputError(
            f"{source.name} has this table on the sheets {listing(sorted(map(str, sheets)))}. "
            "Name one in reading.sheet."
        )
    rows = list(layout.rows())
    title = "\n".join(" ".join(cells).strip() for number, cells in rows if number < line)
    if layout.delimiter == WHITESPACE and header[0] == "#":
        header = header[1:]
    body = _body([row for row in rows if row[0] > line], header, layout, source.name)
    cells = pd.DataFrame([cells for _, cells in body], [number for number, _ in body], dtype=object)
    return Table(source.name, header, cells, title, layout, dialect)


def unique_rows(frame: pd.DataFrame, keys: list[str], name: str) -> pd.DataFrame:
    """Drop repeated rows, and refuse different rows with the same keys. The index names lines."""
    unique = frame.drop_duplicates()
    if len(unique) < len(frame):
        assumed(f"{name}: {len(frame) - len(unique)} repeated rows count once.")
    clash = unique[unique.duplicated(keys, keep=False)]
    if len(clash):
        _, first = next(iter(clash.groupby(keys, sort=False, dropna=False)))
        what = ", ".join(f"{key} {first[key].iloc[0]}" for key in keys)
        raise InputError(
            f"{name}: lines {listing(first.index)} give different values for {what}. Keep one."
        )
    return unique


def _plausibility(candidate: tuple[int, int, Layout, list[str]]) -> tuple[int, ...]:
    """Prefer more of the columns needed, then a real delimiter, since any title has spaces."""
    matched, line, layout, cells = candidate
    return matched, layout.delimiter != WHITESPACE, len(cells) > 1, -line, len(cells)


def _body(rows: list[Row], header: list[str], layout: Layout, name: str) -> list[Row]:
    width = len(header)
    named = int(np.flatnonzero(np.array(header) != "")[-1]) + 1
    body = [row for row in rows if any(row[1]) and row[1] != header]
    blank = {line for line, cells in rows if not any(cells)}
    footer = []
    while body and _is_remark(body[-1][1], named, body[-1][0] - 1 in blank):
        footer.append(body.pop()[0])
    if footer:
        assumed(f"{name}: line {listing(sorted(footer))} is read as a footer, not as data.")
    body = [row for row in body if not (row[1][0].startswith("#") and not any(row[1][1:]))]
    if not body:
        raise InputError(f"{name} has a header but no rows. Check the file.")
    for line, cells in body:
        if len(cells) != width:
            if any(cells[width:]) or (len(cells) < named and layout.sheet is None):
                raise InputError(
                    f"{name}, line {line}: {len(cells)} cells stand under {named} headers. "
                    "Complete the row, and quote text that holds the delimiter."
                )
            cells[:] = (cells + [""] * width)[:width]
    return body


def _is_remark(cells: list[str], width: int, after_gap: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 < width and cells[0] and (after_gap or re.search("[ :]", cells[0])):
        return True
    return bool(REMARK.match(cells[0])) and (after_gap or len(filled) < width)


def _matches(header: list[str], names: Names) -> list[int]:
    for name in [names] if isinstance(names, str) else names:
        # The exact spelling wins: a life table has both lx and Lx.
        found = [k for k, cell in enumerate(header) if cell == name] or [
            k for k, cell in enumerate(header) if cell and simplified(cell) == simplified(name)
        ]
        if found:
            return found
    return []


def _missing(name: str, needs: Sequence[Names], header: list[str]) -> MissingColumns:
    wanted = [need if isinstance(need, str) else " or ".join(need[:3]) for need in needs]
    return MissingColumns(
        f"{name} has no column {'; '.join(wanted)}. Its header seems to be: "
        f"{listing((cell[:30] for cell in header), 10)}. Rename the column, or correct the config."
    )
