"""A table with a column for each time, turned into one with a row for each time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from geomixed.notes import InputError, assumed, listing
from geomixed.readers.columns import Table, as_frame
from geomixed.readers.headers import matches, simplified
from geomixed.readers.joining import stacked
from geomixed.readers.limits import check_limit

_TIME = r"\d{4}-\d\d-\d\d|-?\d+(?:[.,]\d+)?"
PLACEHOLDERS = {"{time}": f"(?P<time>{_TIME})", "{name}": r"(?P<name>.+?)"}


def long_form(
    table: Table,
    wide: str | Mapping[str, str],
    time: str,
    outcomes: Sequence[str],
    events: Sequence[str] = (),
) -> Table:
    """`wide` gives each column's time, or is a pattern for their headers, like "bdi_{time}".

    Their cells go into a column that has each name in `outcomes`, unless the pattern has a {name}.
    Its {time} is a number, a date, or one of the `events`, such as "baseline".
    """
    found = _by_pattern(table, wide, events) if isinstance(wide, str) else _as_listed(table, wide)
    times = list(dict.fromkeys(when for _, when in found))
    rest = [k for k in range(len(table.header)) if k not in found.values()]
    check_limit("rows", len(times) * len(table.cells), table.name, table.dialect.limits)
    shown = (f"{table.header[k]} at {when}" for (_, when), k in found.items())
    assumed(f"{table.name} is a wide table, with {listing(shown, 20)}.")

    copies = [table] * len(times)
    header = [table.header[k] for k in rest]
    columns = [stacked(copies, [k] * len(times)) for k in rest]
    new = {time: pa.chunked_array([pa.repeat(when, len(table.cells)) for when in times])}
    for name in dict.fromkeys(name for name, _ in found):
        cells = stacked(copies, [found.get((name, when)) for when in times])
        new |= dict.fromkeys([name] if name else outcomes, cells)
    if taken := [name for name in new if matches(header, name)]:
        raise InputError(
            f"{table.name} has a column {taken[0]} beside its wide ones. "
            "Rename it, or remove `wide`."
        )
    lines = table.cells.index.to_numpy() * len(times) + np.arange(len(times))[:, None]
    return replace(
        table,
        header=[*header, *new],
        cells=as_frame([*columns, *new.values()], pd.Index(lines.ravel())),
        times=tuple(times),
    )


def _as_listed(table: Table, times: Mapping[str, str]) -> dict[tuple[str, str], int]:
    found: dict[tuple[str, str], int] = {}
    for column, when in times.items():
        _add(found, ("", when), table.heading(column), table)
    return found


def _by_pattern(table: Table, pattern: str, events: Sequence[str]) -> dict[tuple[str, str], int]:
    """The position of the column for each name and time."""
    parts = re.split(r"(\{time\}|\{name\})", pattern)
    if parts.count("{time}") != 1 or parts.count("{name}") > 1:
        raise InputError(f'wide is "{pattern}", but needs {{time}} once, as in "score_{{time}}".')
    spelt = {simplified(event): event for event in events}
    holders = PLACEHOLDERS | {"{time}": f"(?P<time>{'|'.join([*map(re.escape, events), _TIME])})"}
    expression = "".join(holders.get(part, re.escape(part)) for part in parts)
    expression = re.sub(r"\\ |_", "[ _]", expression)  # As in other headers, they count alike.
    found: dict[tuple[str, str], int] = {}
    for cell in table.header:
        if match := re.fullmatch(expression, cell, re.IGNORECASE):
            when = spelt.get(simplified(match["time"]), match["time"])
            _add(found, (match.groupdict().get("name", ""), when), cell, table)
    if not found:
        raise InputError(
            f'No column of {table.name} matches "{pattern}". Its header seems to be: '
            f"{listing(table.header, 12)}. Correct `wide`. If the times are words, give their "
            "numbers, as in recode: {time: {baseline: 0, V3: 3}}."
        )
    return found


def _add(found: dict[tuple[str, str], int], key: tuple[str, str], cell: str, table: Table) -> None:
    if key in found:
        raise InputError(
            f"{table.name}: the columns {table.header[found[key]]} and {cell} are both for the "
            f"time {key[1]}. Keep one."
        )
    found[key] = table.header.index(cell)
