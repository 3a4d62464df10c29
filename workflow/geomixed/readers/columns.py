"""A table that has been read. Cells are parsed when a column is asked for."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers import _durations, covariates, values
from geomixed.readers._error_cells import ERROR, ERROR_PROBLEM, NOT_AVAILABLE
from geomixed.readers._stored import problem_of
from geomixed.readers._uses import Use
from geomixed.readers.dates import Stamps, is_date, parse_stamps
from geomixed.readers.headers import Names, matches, require_columns
from geomixed.readers.layout import Layout
from geomixed.readers.settings import Dialect
from geomixed.readers.texts import MISSING, BadValue, factorized
from geomixed.readers.typed import Labels, as_text
from geomixed.readers.workbooks import UNCOMPUTED, UNCOMPUTED_PROBLEM

FILE_STEP = 10**10  # In a table of several files, the lines of each count from a multiple of this.
IS_MISSING = "is missing. Fill it in, or remove the row"


class _WordsForNumbers(InputError):
    """It keeps the column and its words, for a caller whose settings can recode them."""

    def __init__(self, message: str, column: str = "", words: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.column, self.words = column, words


class _Lender(NamedTuple):
    """The table from which a column was joined."""

    place: Callable[[int], str]  # there, of a line here
    mark: Callable[[str], str | None]


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    cells: pd.DataFrame  # Arrow columns, indexed by line number; text unless the layout is typed
    title: str  # whatever stands above the header
    layout: Layout
    dialect: Dialect
    labels: Labels = field(default_factory=dict)
    parts: tuple[str, ...] = ()  # the files of a pattern
    times: tuple[str, ...] = ()  # of a wide table, whose every line has become a row for each
    categories: tuple[str, ...] = ()  # the columns that a text file declares to be categorical
    borrowed: Mapping[str, "_Lender"] = field(default_factory=dict)  # by a joined column's heading

    def has(self, names: Names) -> bool:
        return bool(matches(self.header, names))

    def heading(self, names: Names) -> str:
        """The column's name as the file spells it."""
        require_columns(self.header, [names], self.name)
        return self.header[matches(self.header, names)[0]]

    def place(self, line: int) -> str:
        """A row of the index, for messages: 'a.csv, line 7'."""
        file, number = self._origin(line)
        when = f" at time {self.times[line % len(self.times)]}" if self.times else ""
        return f"{file}, {'row' if self.layout.typed else 'line'} {number}{when}"

    def places(self, lines: Sequence[int]) -> str:
        if self.parts or self.times or self.layout.typed:
            return " and ".join(map(self.place, lines[:2]))
        return f"{self.name}, lines {listing(lines)}"

    def rows(self, keep: Array | pd.Series) -> "Table":
        return replace(self, cells=self.cells[keep])

    def where(self, wanted: dict[str, object]) -> "Table":
        """The rows in which each named column has the given value."""
        table = self
        for column, value in wanted.items():
            table = table.rows(table.ids(column, required=False) == str(value))
            if table.cells.empty:
                raise InputError(f"{self.name} has no row with {column} = {value}.")
        return table

    def raw(self, names: Names) -> pd.Series:
        codes, texts = factorized(self._texts(names))
        return self._series(np.array(texts, object)[codes], names)

    def text(self, names: Names, required: bool = True) -> pd.Series:
        return self.ids(names, required).astype(object)

    def ids(self, names: Names, required: bool = True) -> pd.Series:
        """The same as `text`, as a categorical: small, and quick to group by."""
        cells = self._texts(names)
        codes, texts = factorized(cells)
        if errors := [text for text in texts if text.startswith("#") and ERROR.fullmatch(text)]:
            raise self._refusal(BadValue(errors[0], ERROR_PROBLEM), names)
        if NOT_AVAILABLE in texts:
            codes, texts = factorized(pc.if_else(pc.equal(cells, NOT_AVAILABLE), "", cells))
        ids = pd.Categorical.from_codes(codes, pd.Index(texts, object), validate=False)
        column = self._series(ids.reorder_categories(sorted(texts)), names)
        if self.layout.guessed_encoding:
            self.require(
                column.isin(list(filter(str.isascii, texts))),
                names,
                "is in an unknown code page. Set reading.encoding (cp1252 for Western Windows), "
                "or save the file as UTF-8",
            )
        if required and "" in texts:
            self.require(column != "", names, "is empty. Fill it in, or remove the row")
        return column

    def numbers(self, names: Names, required: bool = False) -> pd.Series:
        column = self.column(names)
        if unit := self._duration_unit(names):
            self._note_unit(names, unit)
        if pa.types.is_float64(column.type) or pa.types.is_integer(column.type):
            numbers = self._series(column.to_numpy().astype(float), names)
            self.require(~np.isinf(numbers), names, "is too large a number. Correct it")
        else:
            mark = self.borrowed.get(self.heading(names), self).mark
            try:
                numbers = self._series(values.parse_numbers(self._texts(names), mark), names)
            except BadValue as bad:
                if not re.match(_durations.CLOCK, bad.text):
                    raise self._refusal(bad, names) from None
                numbers = self._clocks_as_numbers(names)
        if labels := self._labels_in_use(names):
            shown = listing(f"{code} = {label}" for code, label in labels.items())
            warn(f"{self._about(names)}: labelled codes count as numbers ({shown}).")
        if required:
            self.require(numbers.notna(), names, IS_MISSING)
        return numbers

    def missing(self, names: Names) -> pd.Series:
        """Which cells are empty or marked as missing."""
        column = self.column(names)
        if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
            return self._series(pc.is_null(column, nan_is_null=True).to_numpy(), names)
        marked = pc.is_in(pc.ascii_lower(self._texts(names)), pa.array(sorted(MISSING)))
        return self._series(marked.to_numpy(), names)

    def changes(self, names: Names) -> Array:
        """(n,): the rows whose cell differs from the one above, and the first."""
        texts = self._texts(names)
        return np.concatenate([[True], pc.not_equal(texts[1:], texts[:-1]).to_numpy()]).astype(bool)

    def holds_dates(self, names: Names) -> bool:
        column = self.column(names)
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return True
        for cells in (column[:5000], column):  # The first rows will do, unless they are empty.
            texts = as_text(cells).unique().to_pylist()
            if probe := [text for text in texts if text.lower() not in MISSING][:50]:
                break
        return 2 * sum(map(is_date, probe)) > len(probe)

    def dates(self, names: Names, required: bool = False) -> pd.Series:
        """The days as written, whatever the time of day."""
        return self._series(self._stamps(names, required).days(), names)

    def moments(self, names: Names, required: bool = False) -> pd.Series:
        """The dates with their times of day; in UTC where the file gives offsets."""
        return self._series(self._stamps(names, required).moments(self._about(names)), names)

    def files(self, names: Names) -> pd.Series:
        """Paths of existing files, which start at the table's own folder."""
        folders = {name: _folder(name) for name in self.parts or [self.name]}
        cells = self.text(names).str.replace("\\", "/")
        paths = [folders[self._origin(line)[0]] / cell for line, cell in cells.items()]
        files = self._series(np.array(paths, object), names)
        self.require(
            files.map(Path.is_file),
            names,
            f"is not a file below {listing(dict.fromkeys(folders.values()), 1)}",
        )
        return files

    def covariate(self, names: Names, categorical: bool = False, use: Use = "plain") -> pd.Series:
        """Numbers if most cells are numbers, else categories. Missing values are NaN."""
        where = self._about(names)
        if use == "group":  # There may be any number of groups, since they make no columns.
            return covariates._as_labels(self.text(names, False), where)
        declared = pa.types.is_dictionary(self.column(names).type) or self._all_labelled(names)
        declared |= self.heading(names) in self.categories
        if categorical or declared or not covariates.holds_numbers(self.raw(names), where):
            return covariates.as_categories(self.text(names, False), where, self.dialect)
        numbers = self.numbers(names)
        if use == "plain":
            covariates.note_codes(numbers, where)
        return numbers

    def _level_order(self, names: Names) -> list[str]:
        """The categories in the file's own order: of a factor's levels, or of labelled codes."""
        column = self.column(names)
        if pa.types.is_dictionary(column.type):
            levels = pa.chunked_array([chunk.dictionary for chunk in column.chunks])
            return list(dict.fromkeys(as_text(levels).to_pylist()))
        labels = self._labels_in_use(names) if self._all_labelled(names) else {}
        codes = sorted(labels, key=float if all(map(values.is_number, labels)) else str)
        return list(dict.fromkeys(labels[code] for code in codes))

    def require(self, valid: pd.Series, names: Names, problem: str) -> None:
        """Refuse the first row that is not valid, quoting its cell."""
        if not valid.all():
            line = valid.idxmin()
            row = self.cells.index.get_loc(line)
            text = as_text(self.column(names)[row : row + 1])[0].as_py()
            cell = f"'{text[:60]}'" if text else "the cell"
            raise InputError(f"{self._cell(line, names)}: {cell} {problem}.")

    def mark(self, doubtful: str) -> str | None:
        """The decimal mark, where a column has only values like 1,234."""
        if self.layout.typed:
            return "." if "." in doubtful else self.dialect.decimal
        own = self.cells.iloc[:2000, [cell not in self.borrowed for cell in self.header]]
        proven = values.decimal_marks(pd.unique(own.to_numpy().ravel()))
        return settle_mark(doubtful, proven, self.layout, self.dialect)

    def column(self, names: Names) -> pa.ChunkedArray:
        """The cells as they are stored."""
        heading = self.heading(names)
        first, *others = (self.stored(position) for position in matches(self.header, names))
        if not all(first.equals(other) for other in others):
            raise InputError(f"{self.name} has two columns named {heading}. Rename one.")
        if problem := problem_of(first.type):
            raise InputError(f"{self._about(names)} {problem}.")
        if self.layout.sheet is not None and (row := pc.index(first, UNCOMPUTED).as_py()) >= 0:
            place = self.place(self.cells.index[row])
            raise InputError(f"{place}, column {heading}: the cell {UNCOMPUTED_PROBLEM}.")
        return _durations.without_unit(first)

    def stored(self, position: int) -> pa.ChunkedArray:
        return self.cells[position].array.__arrow_array__()

    @property
    def _row_noun(self) -> str:
        return "entries" if self.times else "rows"

    def _duration_unit(self, names: Names) -> str | None:
        """Of a column that its file stores as durations."""
        return _durations.unit_of(self.stored(self.header.index(self.heading(names))))

    def _clocks_as_numbers(self, names: Names) -> pd.Series:
        """Only by the setting, since a time of day is usually half of a timestamp."""
        seconds = self._series(_durations.clock_seconds(self._texts(names)), names)
        mixed = "is not like the column's others, such as 01:30:00. Write all alike"
        self.require(seconds.notna() | self.missing(names), names, mixed)
        if not (unit := self.dialect.duration_unit):
            self.require(seconds.isna(), names, _durations.NEEDS_UNIT)
        self._note_unit(names, str(unit))
        return seconds / _durations.SECONDS[str(unit)]

    def _note_unit(self, names: Names, unit: str) -> None:
        mend = "" if self.dialect.duration_unit == unit else " Or set reading.duration_unit."
        assumed(f"{self._about(names)} holds durations, which are read as {unit}.{mend}")

    def _with_column(self, heading: str, cells: pa.ChunkedArray) -> "Table":
        """In place of the column with just that heading, or after the last."""
        header = self.header if heading in self.header else [*self.header, heading]
        columns = [cells if cell == heading else self.stored(k) for k, cell in enumerate(header)]
        return replace(self, header=header, cells=as_frame(columns, self.cells.index))

    def _texts_at(self, position: int) -> pa.ChunkedArray:
        """Of a column that may have no heading, or share it."""
        return as_text(self.stored(position)) if self.layout.typed else self.stored(position)

    def _cell(self, line: int, names: Names) -> str:
        heading = self.heading(names)
        return f"{self.borrowed.get(heading, self).place(line)}, column {heading}"

    def _origin(self, line: int) -> tuple[str, int]:
        part, number = divmod(line // max(len(self.times), 1), FILE_STEP)
        return self.parts[part] if self.parts else self.name, number

    def _texts(self, names: Names) -> pa.ChunkedArray:
        if not self.layout.typed:
            return self.column(names)
        labels = self._labels_in_use(names) if self._all_labelled(names) else None
        return as_text(self.column(names), labels)

    def _labels_in_use(self, names: Names) -> dict[str, str]:
        labels = self.labels.get(self.heading(names), {})
        used = set(as_text(self.column(names)).unique().to_pylist()) if labels else ()
        return {code: label for code, label in labels.items() if code in used}

    def _all_labelled(self, names: Names) -> bool:
        labels = self.labels.get(self.heading(names), {})
        return bool(labels) and {*as_text(self.column(names)).unique().to_pylist()} <= {"", *labels}

    def _stamps(self, names: Names, required: bool) -> Stamps:
        column = self.column(names)
        try:
            if pa.types.is_timestamp(column.type):
                stamps = Stamps.of_timestamps(column)
            else:
                stamps = parse_stamps(self._texts(names), self.dialect, self._about(names))
        except BadValue as bad:
            raise self._refusal(bad, names) from None
        if required:
            self.require(self._series(~np.isnat(stamps.written), names), names, IS_MISSING)
        return stamps

    def _series(self, content: Array | pd.Categorical, names: Names) -> pd.Series:
        return pd.Series(content, self.cells.index, name=self.heading(names), copy=False)

    def _about(self, names: Names) -> str:
        return f"{self.name}, column {self.heading(names)}"

    def _refusal(self, bad: BadValue, names: Names) -> InputError:
        line = self.cells.index[pc.index(self._texts(names), bad.text).as_py()]
        message = f"{self._cell(line, names)}: {bad}."
        if not isinstance(bad, values._NoNumber):
            return InputError(message)
        texts = self._texts(names).unique().to_pylist()
        words = [text for text in texts if not (text.lower() in MISSING or values.is_number(text))]
        return _WordsForNumbers(message, self.heading(names), words)


def as_frame(columns: Sequence[pa.ChunkedArray], lines: pd.Index) -> pd.DataFrame:
    arrays = {k: pd.arrays.ArrowExtensionArray(column) for k, column in enumerate(columns)}
    return pd.DataFrame(arrays, lines, copy=False)


def settle_mark(doubtful: str, proven: set[str], layout: Layout, dialect: Dialect) -> str | None:
    if len(proven) == 1:
        return proven.pop()
    # Only where semicolons part the cells is a dot likely to mark thousands.
    if "." in doubtful and not proven and layout.delimiter != ";":
        return "." if layout.delimiter == "," else dialect.decimal or "."
    return dialect.decimal


def _folder(name: str) -> Path:
    """Of a table, or of the zip that holds it."""
    archives = [parent for parent in Path(name).parents if parent.is_file()]
    return (archives[0] if archives else Path(name)).parent
