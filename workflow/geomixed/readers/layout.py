"""The forms in which text files and workbooks hand over their cells."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from geomixed.arrays import Array
from geomixed.notes import InputError

Row = tuple[int, list[str]]  # line number and cells
WHITESPACE = " "


class Block(NamedTuple):
    """Rows that follow each other, cut or padded to the header's width."""

    lines: Array  # (n,) their line numbers
    cells: pa.Table  # text, not yet trimmed
    widths: Array  # (n,) how many cells each had, not counting empty ones beyond the header

    @classmethod
    def of(cls, rows: Iterable[Row], width: int) -> "Block":
        lines, padded, widths = [], [], []
        for line, cells in rows:
            lines.append(line)
            padded.append(cells if len(cells) == width else (cells + [""] * width)[:width])
            widths.append(len(cells) if any(cells[width:]) else min(len(cells), width))
        columns = [pa.array([row[k] for row in padded], pa.string()) for k in range(width)]
        cells = pa.table(columns, names=[f"f{k}" for k in range(width)])
        return cls(np.array(lines, int), cells, np.array(widths, np.int32))


@dataclass(frozen=True)
class Layout:
    """One way to cut a file into cells: by a delimiter, or a sheet of a workbook."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    sheet: str | None = None
    guessed_encoding: bool = False
    bulk: Callable[[int, int], Iterator[Block]] | None = None  # a faster way to `blocks`

    @property
    def typed(self) -> bool:
        """Whether the file stores whole columns of numbers, dates or text, as Parquet does."""
        return self.delimiter is None and self.sheet is None

    def head(self, rows: int = 100) -> list[Row]:
        try:
            return list(islice(self.rows(), rows))
        except InputError:
            # Quotes that are broken under this delimiter may be whole under another.
            if self.delimiter is None:
                raise
            return []

    def blocks(self, start: int, width: int) -> Iterator[Block]:
        """The rows from the line `start` on."""
        if self.bulk:
            yield from self.bulk(start, width)
            return
        rows = (row for row in self.rows() if row[0] >= start)
        while batch := list(islice(rows, 50_000)):
            yield Block.of(batch, width)
