"""The files of a pattern as one table."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from geomixed.notes import InputError, listing, warn
from geomixed.readers._durations import in_days, unit_of
from geomixed.readers.columns import FILE_STEP, Table, as_frame
from geomixed.readers.headers import simplified
from geomixed.readers.typed import as_text

Key = tuple[str, int]  # a simplified name, and its rank among the columns that share it


def with_constants(table: Table, constants: dict[str, str]) -> Table:
    """With one more column for each name, in which every row has the same text."""
    columns = [table.stored(position) for position in range(len(table.header))]
    columns += [
        pa.chunked_array([pa.repeat(text, len(table.cells))]) for text in constants.values()
    ]
    cells = as_frame(columns, table.cells.index)
    return replace(table, header=[*table.header, *constants], cells=cells)


def joined(tables: list[Table], name: str) -> Table:
    """Their rows below each other, with columns matched by name."""
    first = tables[0]
    for table in tables:
        # What 1.234 means is settled once for the whole column.
        if _form(table) != _form(first):
            raise InputError(
                f"{table.name} and {first.name} differ in their format or delimiter. "
                f"Save all the files of {name} alike."
            )
    positions = [_positions(table.header) for table in tables]
    header: dict[Key, str] = {}
    for table, found in zip(tables, positions, strict=True):
        header |= {key: table.header[k] for key, k in found.items() if key not in header}
    # Where the files label a code differently, only the labels can be compared.
    same_labels = all(table.labels == first.labels for table in tables)
    columns = []
    for key, heading in header.items():
        places = [found.get(key) for found in positions]
        lacking = [table.name for table, k in zip(tables, places, strict=True) if k is None]
        if lacking and heading:
            warn(f"There is no column {heading} in {listing(lacking, 3)}, so it is empty there.")
        columns.append(stacked(tables, places, same_labels))
    lines = [k * FILE_STEP + table.cells.index.to_numpy() for k, table in enumerate(tables)]
    guessed = any(table.layout.guessed_encoding for table in tables)
    return replace(
        first,
        name=name,
        header=list(header.values()),
        cells=as_frame(columns, pd.Index(np.concatenate(lines))),
        layout=replace(first.layout, guessed_encoding=guessed),
        labels=first.labels if same_labels else {},
        parts=tuple(table.name for table in tables),
    )


def _form(table: Table) -> tuple[bool, str | None]:
    return table.layout.typed, table.layout.delimiter


def _positions(header: list[str]) -> dict[Key, int]:
    ranks, seen = {}, Counter[str]()
    for position in sorted(range(len(header)), key=header.__getitem__):
        ranks[position] = seen[simplified(header[position])]
        seen[simplified(header[position])] += 1
    return {(simplified(cell), ranks[k]): k for k, cell in enumerate(header)}


def stacked(
    tables: list[Table], places: list[int | None], same_labels: bool = True
) -> pa.ChunkedArray:
    """One column of each table below each other; empty cells where its place is None."""
    found = (table.stored(k) for table, k in zip(tables, places, strict=True) if k is not None)
    # A gap among durations must not cost them their unit.
    timed = next((column.type for column in found if unit_of(column)), None)
    parts = []
    for table, position in zip(tables, places, strict=True):
        if position is None:
            rows = len(table.cells)
            parts.append(
                pa.chunked_array([pa.nulls(rows, timed) if timed else pa.repeat("", rows)])
            )
        elif not same_labels and (labels := table.labels.get(table.header[position])):
            parts.append(as_text(table.stored(position), labels))
        else:
            parts.append(table.stored(position))
    if len({unit_of(part) for part in parts} - {None}) > 1:  # R picks a unit for each vector.
        parts = [in_days(part) for part in parts]
    if len({part.type for part in parts}) > 1:
        parts = [as_text(part) for part in parts]
    return pa.chunked_array([chunk for part in parts for chunk in part.chunks])
