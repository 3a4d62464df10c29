"""What the columns of an unknown table look like, for a first guess at a study."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geomixed.notes import InputError, collected
from geomixed.readers.cells import layouts
from geomixed.readers.files import TYPED_ENDINGS, table_files, table_source
from geomixed.readers.layout import WHITESPACE
from geomixed.readers.settings import Dialect
from geomixed.readers.table import Table
from geomixed.readers.texts import MISSING
from geomixed.readers.values import is_number

MOST_ROWS = 300_000


def likely_headings(path: str, dialect: Dialect) -> list[str]:
    """Some cells of the first row that is as wide as most, by which to find it below any title."""
    source = table_source(table_files(path)[0], dialect)
    best, headings = 0, list[str]()
    for layout in [] if source.ending in TYPED_ENDINGS else layouts(source, dialect):
        rows = [cells for _, cells in layout.head() if any(cells[1:])]
        if not rows or (headings and layout.delimiter == WHITESPACE):
            continue
        width, count = Counter(map(len, rows)).most_common(1)[0]
        full = (row for row in rows if len(row) >= width and 2 * sum(map(bool, row)) > width)
        if count > best and (header := next(full, None)):
            best, headings = count, [cell for cell in header if cell][:2]
    return headings


@dataclass(frozen=True)
class Survey:
    table: Table

    @classmethod
    def of(cls, table: Table) -> "Survey":
        return cls(table.rows(np.arange(len(table.cells)) < MOST_ROWS))

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The named columns as text, with NaN where missing."""
        table, columns = self.table, {}
        for position, heading in enumerate(table.header):
            if heading and heading not in columns:
                try:
                    texts = pd.Series(table._texts(heading).to_numpy(), table.cells.index)
                except InputError:  # If it is needed, reading the study will say what is wrong.
                    texts = pd.Series(table._texts_at(position).to_numpy(), table.cells.index)
                missing = [text for text in texts.unique() if text.lower() in MISSING]
                columns[heading] = texts.mask(texts.isin(missing))
        return pd.DataFrame(columns).dropna(axis=1, how="all")

    def named(self, *patterns: str) -> list[str]:
        """The columns whose words, in lower case and joined by _, match; by the patterns' order."""
        words = {name: "_".join(re.findall(r"[^\W_]+", name.lower())) for name in self.cells}
        found = (name for each in patterns for name in words if re.fullmatch(each, words[name]))
        return list(dict.fromkeys(found))

    def values(self, column: str) -> list[str]:
        """In the order in which they appear."""
        return list(self.cells[column].dropna().unique())

    def holds_numbers(self, column: str) -> bool:
        """Mostly, since a device may write Low for some."""
        cells = self.cells[column].dropna()[:1000]
        return cells.map(is_number).mean() >= 0.5 and not self.holds_dates(column)

    def holds_dates(self, column: str) -> bool:
        try:
            return self.table.holds_dates(column)
        except InputError:
            return False

    def numbers(self, column: str) -> pd.Series:
        """Roughly: NaN for whatever is not plainly one."""
        return pd.to_numeric(self.cells[column].str.replace(",", "."), errors="coerce")

    def dates(self, column: str) -> pd.Series | None:
        try:
            with collected():
                return self.table.moments(column) if self.holds_dates(column) else None
        except InputError:
            return None

    def repeats(self, column: str) -> bool:
        return self.cells[column].dropna().duplicated().any()

    def varies(self, column: str, within: str) -> bool:
        return self.cells[column].groupby(self.cells[within]).nunique().max() > 1

    def counts_rows(self, column: str) -> bool:
        """Whether it mostly goes up by one from each row to the next."""
        return (self.numbers(column).diff() == 1).mean() > 0.6
