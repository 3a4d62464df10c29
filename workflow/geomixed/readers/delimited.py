"""Text cut at a delimiter: in bulk where its rows are regular, and line by line where not."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from geomixed.notes import InputError
from geomixed.readers.decoding import LINES_IN_A_CELL, Text
from geomixed.readers.layout import WHITESPACE, Block, Layout, Row
from geomixed.readers.limits import check_limit, limit_of

DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)


def text_layouts(text: Text) -> list[Layout]:
    _check_line_lengths(next(text.pieces()), text)
    return [
        Layout(
            partial(_rows, text, delimiter),
            delimiter,
            guessed_encoding=text.guessed,
            bulk=partial(_blocks, text, delimiter),
        )
        for delimiter in DELIMITERS
    ]


def _rows(text: Text, delimiter: str) -> Iterator[Row]:
    line, cells = 1, 0
    for piece in text.pieces():
        for row in _split(piece, delimiter, line, text.source.name):
            cells += len(row[1])
            check_limit("cells", cells, text.source.name, text.dialect.limits)
            yield row
        line += piece.count("\n")


def _blocks(text: Text, delimiter: str, start: int, width: int) -> Iterator[Block]:
    line, pieces = 1, text.pieces()
    # Each column of each piece costs time, so a table of thousands takes several pieces at once.
    while several := list(islice(pieces, min(1 + width // 500, 16))):
        piece = "".join(several)
        _check_line_lengths(piece, text)
        if line < start:
            *above, piece = piece.split("\n", start - line)
            line += len(above)
        if piece:
            count = piece.count("\n") + (piece[-1] != "\n")
            cells = _in_bulk(piece, delimiter, width)
            # With fewer rows than lines, some cell spans lines, and the numbers would be off.
            if cells is not None and len(cells) == count:
                yield Block(np.arange(line, line + count), cells, np.full(count, width, np.int32))
            else:
                yield Block.of(_split(piece, delimiter, line, text.source.name), width)
            line += count


def _in_bulk(piece: str, delimiter: str, width: int) -> pa.Table | None:
    """The cells, or None unless every row fills the header and is read as `_split` would."""
    if delimiter == WHITESPACE:
        if "\t" in piece or '""' in piece:
            return None
    elif '"' in piece and ' "' in piece:
        return None
    # Some programs end every row with a delimiter, but not the header.
    found = max(width, piece.count(delimiter, 0, piece.find("\n")) + 1 if '"' not in piece else 0)
    names = [f"f{k}" for k in range(found)]
    data = piece.encode()
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(data) + 1
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if any(pc.any(pc.not_equal(column, "")).as_py() for column in cells.columns[width:]):
        return None
    cells = cells.select(range(width))
    if delimiter == WHITESPACE and any(pc.any(pc.equal(c, "")).as_py() for c in cells.columns):
        return None
    return cells


def _split(piece: str, delimiter: str, first: int, name: str) -> Iterator[Row]:
    lines = (match.group() for match in re.finditer(r".*\n|.+", piece))
    if delimiter == WHITESPACE:
        for number, line in enumerate(lines, first):
            quoted = '"' in line and [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', line)]
            yield number, quoted or line.split()
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            spans_lines = reader.line_num > done + 1
            if spans_lines and any(cell.count("\n") > LINES_IN_A_CELL for cell in row):
                raise csv.Error
            yield first + done, [cell.strip() for cell in row]
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, line {first + done}: a quotation mark is not closed. Close it."
        ) from None


def _check_line_lengths(piece: str, text: Text) -> None:
    """Leap from line end to line end by the limit, so that short lines cost nothing."""
    limit, start = limit_of("characters in a line", text.dialect.limits), 0
    while len(piece) - start > limit:
        end = piece.rfind("\n", start, start + limit + 1)
        if end < 0:
            check_limit("characters in a line", limit + 1, text.source.name, text.dialect.limits)
        start = max(start, end) + 1
