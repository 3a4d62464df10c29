"""A table's columns, wrapped and parted so that they fit the page of LaTeX's `article`.

Lengths are in points, for Computer Modern at footnote size, and estimated a little too large.
"""

import re
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from geomixed.report._latex_text import escaped

PAGE, GAP = 345, 6  # the width of the text, and between two columns
WRAPPED = 110  # the least width of a column that is wrapped
WIDTHS = {" .,:;'!ijlft()[]-": 3.4, "0123456789acegrsz/": 4.3, "mwMW%@&+=<>#": 8.8}
PIECES = re.compile(r"\S{12}(?=\S{6})")  # A long path or id must be able to break.


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    numeric: bool
    width: float
    wraps: bool

    @classmethod
    def of(cls, heading: str, cells: list[str], numeric: bool) -> "Column":
        widest = max(map(length, [*cells, *heading.split()]), default=0)
        return cls(heading, cells, numeric, min(widest, WRAPPED), widest > WRAPPED)

    @property
    def form(self) -> str:
        return f"p{{{self.width:.0f}pt}}" if self.wraps else "r" if self.numeric else "l"

    def written(self) -> list[str]:
        """The heading, then the cells."""
        if self.wraps:
            return [
                rf"\rightskip0pt plus1fil\relax {breakable(t)}" for t in (self.heading, *self.cells)
            ]
        heading = escaped(self.heading)
        if length(self.heading) > self.width:
            words = r"\\".join(rf"\strut {escaped(word)}" for word in self.heading.split())
            heading = rf"\shortstack[{self.form}]{{{words}}}"
        return [heading, *map(escaped, self.cells)]

    def lines(self) -> list[int]:
        """How many each cell takes."""
        return [
            1 + int(1.2 * length(cell) / self.width) if self.wraps else 1 for cell in self.cells
        ]


def parts(columns: list[Column]) -> list[list[Column]]:
    """Sets of columns that each fit the page. If there are several, rows are numbered in all."""
    if _spare(columns) >= 0:
        return [_widened(columns)]
    numbers = Column.of("row", [str(k + 1) for k in range(len(columns[0].cells))], True)
    found = [[numbers]]
    for column in columns:
        if _spare([*found[-1], column]) < 0:
            found.append([numbers])
        found[-1].append(column)
    return [_widened(part) for part in found]


def height(part: list[Column]) -> int:
    """In lines, with those of the head."""
    return 4 + int(np.max([column.lines() for column in part], axis=0).sum())


def rows(part: list[Column]) -> list[str]:
    return [" & ".join(row) + r" \\" for row in zip(*(c.written() for c in part), strict=True)]


def breakable(text: str) -> str:
    ends = [0, *(piece.end() for piece in PIECES.finditer(text)), len(text)]
    return r"\allowbreak{}".join(escaped(text[a:b]) for a, b in pairwise(ends))


def length(text: str) -> float:
    return sum(map(_width, text))


@cache
def _width(char: str) -> float:
    if "U+" in (spelling := escaped(char)) or r"\charorcode" in spelling:
        return 44  # It may be shown by its code.
    usual = 4.8 if char.isascii() and char.islower() else 7.2
    return next((width for chars, width in WIDTHS.items() if char in chars), usual)


def _spare(columns: list[Column]) -> float:
    return PAGE - sum(column.width + GAP for column in columns)


def _widened(part: list[Column]) -> list[Column]:
    more = _spare(part) // max(sum(column.wraps for column in part), 1)
    return [replace(each, width=each.width + more) if each.wraps else each for each in part]
