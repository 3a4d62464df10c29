"""Spans of time, which files also use for the time of day. Only their use tells which they are."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geomixed.arrays import Array
from geomixed.readers.settings import Dialect

DAY = 86_400
SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": DAY,
    "weeks": 7 * DAY,
    "years": 365.25 * DAY,
}
CLOCK = r"^(?P<sign>-?)(?P<hours>\d+):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:\.\d+)?)$"
NEEDS_UNIT = "is a time of day or a duration. To read it as a number, set reading.duration_unit"


class Duration(pa.ExtensionType):
    """Numbers that keep their unit as rows are chosen and columns are stacked."""

    def __init__(self, unit: str) -> None:
        self.unit = unit
        super().__init__(pa.float64(), f"geomixed.{unit}")

    def __hash__(self) -> int:
        return hash(self.unit)

    def __arrow_ext_serialize__(self) -> bytes:
        return self.unit.encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage: pa.DataType, unit: bytes) -> "Duration":
        return cls(unit.decode())


def durations(seconds: Array, dialect: Dialect, unit: str = "days") -> pa.Array:
    """In `unit`, unless the settings name another."""
    unit = dialect.duration_unit or unit
    return Duration(unit).wrap_array(pa.array(seconds / SECONDS[unit]))


def unit_of(column: pa.ChunkedArray) -> str | None:
    return column.type.unit if isinstance(column.type, Duration) else None


def without_unit(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if not unit_of(column):
        return column
    return pa.chunked_array([chunk.storage for chunk in column.chunks], pa.float64())


def in_days(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if not (unit := unit_of(column)):
        return column
    return pa.chunked_array([durations(without_unit(column).to_numpy() * SECONDS[unit], Dialect())])


def clock_text(seconds: float) -> str:
    """Like 36:00:00, as a spreadsheet shows it."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
    return f"-{text}" if seconds < 0 else text


def clock_seconds(texts: pa.ChunkedArray) -> Array:
    """Of texts like 36:00:00; NaN for all others."""
    sign, *parts = pc.extract_regex(texts, CLOCK).flatten()
    hours, minutes, seconds = (part.cast(pa.float64()).to_numpy() for part in parts)
    return np.where(sign.to_numpy() == "-", -1, 1) * (3600 * hours + 60 * minutes + seconds)
