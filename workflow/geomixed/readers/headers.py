"""Finding the header among a file's first rows, and a column in the header."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from geomixed.notes import InputError, listing
from geomixed.readers.layout import WHITESPACE, Layout

Names = str | tuple[str, ...]  # a column's name, or its alternatives in order of preference


class MissingColumns(InputError):
    """The file is some other table, or no table."""


class Header(NamedTuple):
    matched: int  # how many of the columns needed it has
    line: int
    layout: Layout
    cells: list[str]

    def plausibility(self) -> tuple[int, ...]:
        """Prefer more of the columns needed, then a real delimiter, since any title has spaces."""
        delimited, width = self.layout.delimiter != WHITESPACE, len(self.cells)
        return self.matched, delimited, width > 1, -self.line, width


@lru_cache(4096)
def simplified(name: str) -> str:
    """A header without what people vary: letter case, spaces, underscores, dots between words."""
    return re.sub(r"[\s_\-#]|\.(?!\d)", "", unicodedata.normalize("NFKC", name).casefold())


def find_header(layouts: list[Layout], needs: Sequence[Names], name: str) -> Header:
    """The first row that has all the columns needed."""
    # No later row of a text file can beat a first one that has them all.
    for first in sorted(_candidates(layouts, needs, 1), key=Header.plausibility)[-1:]:
        if first.plausibility()[:3] == (len(needs), True, True) and first.layout.sheet is None:
            return first
    candidates = _candidates(layouts, needs, 100)
    if not candidates:
        raise InputError(f"{name} holds no table. Check the file.")
    best = max(candidates, key=Header.plausibility)
    require_columns(best.cells, needs, name)
    sheets = {each.layout.sheet for each in candidates if each.matched == best.matched}
    if len(sheets) > 1:
        raise InputError(
            f"{name} has this table on the sheets {listing(sorted(map(str, sheets)))}. "
            "Name one in reading.sheet."
        )
    return best


def matches(header: list[str], names: Names) -> list[int]:
    """The positions of the columns of that name."""
    for name in [names] if isinstance(names, str) else names:
        # The exact spelling wins: a life table has both lx and Lx.
        found = [k for k, cell in enumerate(header) if cell == name] or [
            k for k, cell in enumerate(header) if cell and simplified(cell) == simplified(name)
        ]
        if found:
            return found
    return []


def require_columns(header: list[str], needs: Sequence[Names], name: str) -> None:
    missing = [need for need in needs if not matches(header, need)]
    if missing:
        wanted = [need if isinstance(need, str) else " or ".join(need[:3]) for need in missing]
        raise MissingColumns(
            f"{name} has no column {'; '.join(wanted)}. Its header seems to be: "
            f"{listing((cell[:30] for cell in header), 10)}. "
            "Rename the column, or correct the config."
        )


def _candidates(layouts: list[Layout], needs: Sequence[Names], rows: int) -> list[Header]:
    return [
        Header(sum(bool(matches(cells, names)) for names in needs), line, layout, cells)
        for layout in layouts
        for line, cells in layout.head(rows)
        if any(cells)
    ]
