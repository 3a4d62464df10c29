"""Columns as other programs store them, made into columns that mean the same to us."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from geomixed.arrays import Array
from geomixed.readers._durations import DAY, SECONDS
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect

NOT_PLAIN = "holds lists or other objects. Give each value its own row"
NOT_DECODED = "has text in an unknown code page. Set reading.encoding (cp1252 for Western Windows)"


class Column(NamedTuple):
    name: str
    cells: pa.Array | pa.ChunkedArray
    labels: dict[str, str] | None = None  # of its codes


def unusable(rows: int, problem: str = NOT_PLAIN) -> pa.Array:
    """Stands for a column that is refused only if it is needed. Its type carries the reason."""
    return pa.nulls(rows, pa.struct([(problem, pa.null())]))


def problem_of(kind: pa.DataType) -> str | None:
    if not pa.types.is_nested(kind):
        return None
    return kind[0].name if pa.types.is_struct(kind) else NOT_PLAIN


def moments(seconds: Array, since: str = "1970-01-01") -> pa.Array:
    """Timestamps, from the seconds since a day. What is not finite is missing."""
    absent = ~np.isfinite(seconds)
    start = np.datetime64(since, "s").astype(np.int64)
    seconds = np.where(absent, 0, seconds + start)
    if (np.abs(seconds) > 8000 * SECONDS["years"] + 1e9).any():
        return unusable(len(seconds), "is stored as dates, but no calendar has them. Correct it")
    return pa.array(np.round(seconds * 1e6).astype("M8[us]"), mask=absent)


def dates(seconds: Array, since: str = "1970-01-01") -> pa.Array:
    """Like `moments`, but plain days unless some value has a time of day."""
    found = moments(seconds, since)
    whole = not (seconds[np.isfinite(seconds)] % DAY).any()
    return found.cast(pa.date32()) if whole and not problem_of(found.type) else found


def code_text(code: object) -> str:
    """A labelled code, as `as_text` writes its cells."""
    return code.strip() if isinstance(code, str) else str(code).removesuffix(".0")


def check_size(rows: int, columns: int, size: float, where: str, dialect: Dialect) -> None:
    """`size` is in bytes, when unpacked."""
    check_limit("rows", rows, where, dialect.limits)
    check_limit("cells", rows * columns, where, dialect.limits)
    check_limit("bytes in a table", size, where, dialect.limits)
    check_limit("bytes when unpacked", size, where, dialect.limits)
