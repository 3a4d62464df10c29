"""Data frames in .rds and .rda files, with each column read as its class means it."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geomixed.notes import InputError, assumed, listing
from geomixed.readers import _stored
from geomixed.readers._durations import DAY, SECONDS, durations
from geomixed.readers._r_objects import Value
from geomixed.readers._stored import Column
from geomixed.readers.headers import MissingColumns, Names, matches
from geomixed.readers.settings import Dialect

VECTORS = ("LGL", "INT", "REAL", "STR")
DAYS = {"Date", "dates", "yearweek", "yearmonth", "yearquarter"}  # of base, chron and tsibble
SECONDS_LONG = {"Duration", "Interval", "ITime"}  # of lubridate and data.table
UNITS = {"secs": "seconds", "mins": "minutes"}
PERIOD = {
    "minute": 60,
    "hour": 3600,
    "day": DAY,
    "month": SECONDS["years"] / 12,
    "year": SECONDS["years"],
}


def read_r(data: bytes, needs: Sequence[Names], where: str, dialect: Dialect) -> list[Column]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that it was not told the file's ending
        content = Value.parse(data, dialect.encoding)
    frame = content if "data.frame" in content.classes else _chosen(content, needs, where, dialect)
    names = frame.attributes["row.names"]
    rows = len(names.node.value)
    if names.type == "INT" and rows == 2 and np.isnan(names.numbers()[0]):
        rows = int(abs(names.numbers()[1]))  # R's short form of 1 to n
    parts = frame.items()
    if names.type == "STR" and "rownames" not in dict(parts):
        parts.insert(0, ("rownames", names))
    _stored.check_size(rows, len(parts), 0, where, dialect)
    return [column for name, part in parts for column in _columns(name, part, rows, dialect)]


def _chosen(content: Value, needs: Sequence[Names], where: str, dialect: Dialect) -> Value:
    """Of several data frames, the one that has the columns needed."""
    frames = [(name, part) for name, part in content.items() if "data.frame" in part.classes]
    if not frames:
        raise MissingColumns(f"{where} holds no data frame. Save one with saveRDS.")
    lacks = [
        sum(not matches(["rownames", *dict(frame.items())], need) for need in needs)
        for _, frame in frames
    ]
    best = [each for each, count in zip(frames, lacks, strict=True) if count == min(lacks)]
    best = [each for each in best if each[0] == dialect.sheet] or best
    if len(best) > 1 and not min(lacks):
        raise InputError(
            f"{where} has this table in the data frames {listing(name for name, _ in best)}. "
            "Name one in reading.sheet."
        )
    if len(frames) > 1 and not min(lacks):
        assumed(f"{where} holds several data frames, and {best[0][0]} is read.")
    return best[0][1]


def _columns(name: str, value: Value, rows: int, dialect: Dialect) -> Iterator[Column]:
    """One, or several for a matrix or a data frame, which are named as R prints them."""
    if "data.frame" in value.classes:
        for inner, part in value.items():
            yield from _columns(f"{name}.{inner}", part, rows, dialect)
        return
    try:
        cells, labels = _cells(value, dialect), _labels(value)
    except UnicodeError:
        cells, labels = _stored.unusable(rows, _stored.NOT_DECODED), {}
    if cells is not None and len(cells) == rows:
        yield Column(name, cells, labels)
    elif cells is not None and (parts := _matrix_columns(value)):
        for k, heading in enumerate(parts):
            yield Column(f"{name}.{heading}", cells[k * rows : (k + 1) * rows], labels)
    else:
        yield Column(name, _stored.unusable(rows))


def _matrix_columns(value: Value) -> list[str | None]:
    attributes = value.attributes
    if "dim" not in attributes or len(shape := attributes["dim"].numbers()) != 2:
        return []
    if "dimnames" in attributes and (names := attributes["dimnames"].items()[1][1]).type == "STR":
        return names.texts()
    return [str(k + 1) for k in range(int(shape[1]))]


def _cells(value: Value, dialect: Dialect) -> pa.Array | None:
    classes, attributes = set(value.classes), value.attributes
    if "POSIXlt" in classes:
        return _from_clock_fields(dict(value.items()))
    if value.type not in VECTORS:
        return None
    if value.type == "STR":
        return _without_declared(pa.array(value.texts(), pa.string()), attributes)
    if "factor" in classes:
        levels = pa.array(attributes["levels"].texts(), pa.string()).dictionary_encode()
        codes = np.nan_to_num(value.numbers()).astype(np.int32)
        return levels.take(pa.array(codes - 1, mask=codes < 1))
    if classes & {"integer64", "nanotime", "nanoduration"}:  # whole numbers in the bits of floats
        whole = value.node.value.view(np.int64)
        cells = pa.array(whole, mask=whole == np.iinfo(np.int64).min)
        if "nanoduration" in classes:
            return durations(cells.to_numpy(False) / 1e9, dialect)
        return cells.cast(pa.timestamp("ns", "UTC")) if "nanotime" in classes else cells
    cells = _without_declared(pa.array(value.node.value, from_pandas=True), attributes)
    timed = _as_times(cells, value, dialect) if classes and value.type != "LGL" else None
    return cells if timed is None else timed


def _as_times(cells: pa.Array, value: Value, dialect: Dialect) -> pa.Array | None:
    """Dates, moments or durations, if the class is one of those."""
    classes, attributes = set(value.classes), value.attributes
    numbers = cells.to_numpy(zero_copy_only=False).astype(float, copy=False)
    if classes & DAYS:
        return _stored.dates(np.round(numbers * DAY, 3))
    if "POSIXct" in classes:
        zone = attributes["tzone"].texts()[:1] if "tzone" in attributes else []
        return _in_zone(_stored.moments(numbers), "".join(filter(None, zone)))
    if "difftime" in classes:
        stated = str(attributes["units"].texts()[0])
        unit = UNITS.get(stated, stated)
        return durations(numbers * SECONDS[unit], dialect, unit)
    if "Period" in classes:
        numbers = numbers + sum(attributes[part].numbers() * size for part, size in PERIOD.items())
        return durations(numbers, dialect)
    return durations(numbers, dialect, "seconds") if classes & SECONDS_LONG else None


def _in_zone(moments: pa.Array, zone: str) -> pa.Array:
    if not pa.types.is_timestamp(moments.type):
        return moments
    with suppress(pa.ArrowInvalid):  # R too takes a zone that it does not know for UTC.
        zoned = moments.cast(pa.timestamp("us", zone or "UTC"))
        pc.local_timestamp(zoned[:1])
        return zoned
    return moments.cast(pa.timestamp("us", "UTC"))


def _from_clock_fields(fields: dict[str, Value]) -> pa.Array:
    year, month, day, hour, minute, second = (
        fields[part].numbers() for part in ("year", "mon", "mday", "hour", "min", "sec")
    )
    days = pd.to_datetime({"year": year + 1900, "month": month + 1, "day": day}, errors="coerce")
    seconds = (days - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    return _stored.moments(seconds + 3600 * hour + 60 * minute + second)


def _without_declared(cells: pa.Array, attributes: dict[str, Value]) -> pa.Array:
    """haven keeps the codes that SPSS declares missing, and lists them beside the column."""
    if codes := attributes.get("na_values"):
        compared = cells if codes.type == "STR" else cells.cast(pa.float64())
        listed = pa.array(codes.texts() if codes.type == "STR" else codes.numbers(), compared.type)
        cells = pc.if_else(pc.is_in(compared, listed), None, cells)
    if ends := attributes.get("na_range"):
        low, high = ends.texts() if ends.type == "STR" else ends.numbers()
        within = pc.and_(pc.greater_equal(cells, low), pc.less_equal(cells, high))
        cells = pc.if_else(within, None, cells)
    return cells


def _labels(value: Value) -> dict[str, str]:
    """Of codes, as haven and foreign keep them."""
    attributes = value.attributes
    codes = attributes.get("labels") or attributes.get("value.labels")
    if not codes or codes.type not in VECTORS or "names" not in codes.attributes:
        return {}
    if "factor" in value.classes:  # Its levels have taken their place.
        return {}
    found = codes.texts() if codes.type == "STR" else codes.numbers().tolist()
    pairs = zip(found, codes.attributes["names"].texts(), strict=True)
    return {_stored.code_text(code): label.strip() for code, label in pairs if label}
