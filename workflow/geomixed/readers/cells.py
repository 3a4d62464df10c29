"""From a text file or workbook to rows of text cells, and to the columns below a header."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, listing
from geomixed.readers.decoding import Text
from geomixed.readers.decoding import decode as decode
from geomixed.readers.delimited import text_layouts
from geomixed.readers.files import Source
from geomixed.readers.layout import WHITESPACE as WHITESPACE
from geomixed.readers.layout import Block, Layout
from geomixed.readers.layout import Row as Row
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect
from geomixed.readers.workbooks import xls_layouts, xlsx_layouts

REMARK = re.compile(
    r"#|\*|©|(sources?|notes?|totals?|sum|generated|exported)(:|\s|$)", re.IGNORECASE
)


def layouts(source: Source, dialect: Dialect) -> list[Layout]:
    start = source.start(dialect)
    if start.startswith(b"PK\x03\x04"):
        return xlsx_layouts(source.read(dialect), source.name, dialect)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_layouts(source.read(dialect), source.name, dialect)
    return text_layouts(Text.of(source, dialect))


def body(
    layout: Layout, header: list[str], line: int, name: str, dialect: Dialect
) -> tuple[pa.Table, pd.Index]:
    """The cells below the header at `line`, less blank rows and remarks; and their lines."""
    start = next((number for number, _ in layout.rows() if number > line), None)
    blocks, blank, count = [], [np.empty(0, int)], 0
    for block in layout.blocks(start, len(header)) if start else ():
        count += len(block.lines) * len(header)
        check_limit("cells", count, name, dialect.limits)
        block = block._replace(cells=_trimmed(block.cells))
        empty = _rows_like(block.cells, [""] * len(header)) & (block.widths <= len(header))
        blank.append(block.lines[empty])
        blocks.append(_without(block, empty | _rows_like(block.cells, header)))

    named = int(np.flatnonzero(np.array(header) != "")[-1]) + 1
    blocks = _without_footer(blocks, named, np.concatenate(blank), name)
    blocks = [_without(block, _comments(block)) for block in blocks]
    if not any(len(block.lines) for block in blocks):
        raise InputError(f"{name} has a header but no rows. Check the file.")
    for lines, _, widths in blocks:
        ragged = (widths > len(header)) | ((widths < named) & (layout.sheet is None))
        if ragged.any():
            raise InputError(
                f"{name}, line {lines[ragged][0]}: {widths[ragged][0]} cells stand under {named} "
                "headers. Complete the row, and quote text that holds the delimiter."
            )
    lines = np.concatenate([block.lines for block in blocks])
    unbroken = lines[-1] - lines[0] == len(lines) - 1
    index = pd.RangeIndex(lines[0], lines[-1] + 1) if unbroken else pd.Index(lines)
    return pa.concat_tables(block.cells for block in blocks), index


def _trimmed(cells: pa.Table) -> pa.Table:
    return pa.table([pc.utf8_trim_whitespace(column) for column in cells], cells.column_names)


def _rows_like(cells: pa.Table, texts: Sequence[str], first: int = 0) -> Array:
    """(n,): the rows that hold just these texts, from the column `first` on."""
    alike = np.ones(len(cells), bool)
    for position, text in enumerate(texts, first):
        if not alike.any():
            break
        alike &= pc.equal(cells.column(position), text).to_numpy()
    return alike


def _comments(block: Block) -> Array:
    marked = pc.starts_with(block.cells.column(0), "#").to_numpy()
    if not marked.any():
        return marked
    width = block.cells.num_columns
    return marked & _rows_like(block.cells, [""] * (width - 1), 1) & (block.widths <= width)


def _without(block: Block, unwanted: Array) -> Block:
    if not unwanted.any():
        return block
    return Block(block.lines[~unwanted], block.cells.filter(~unwanted), block.widths[~unwanted])


def _without_footer(blocks: list[Block], width: int, blank: Array, name: str) -> list[Block]:
    footer: list[int] = []
    while blocks:
        lines, cells, widths = blocks.pop()
        end = len(lines)
        while end:
            row = [column[end - 1].as_py() for column in cells]
            if not _is_remark(row, width, lines[end - 1] - 1 in blank):
                break
            footer.append(lines[end - 1])
            end -= 1
        if end:
            blocks.append(Block(lines[:end], cells.slice(0, end), widths[:end]))
            break
    if footer:
        assumed(f"{name}: line {listing(sorted(footer))} is read as a footer, not as data.")
    return blocks


def _is_remark(cells: list[str], width: int, after_gap: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 < width and cells[0] and (after_gap or re.search("[ :]", cells[0])):
        return True
    return bool(REMARK.match(cells[0])) and (after_gap or len(filled) < width)
