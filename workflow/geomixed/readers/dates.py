"""Dates and times of day as people write them. What is truly ambiguous is refused, not guessed."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil.parser import parserinfo

from geomixed.arrays import Array
from geomixed.notes import assumed, listing, warn
from geomixed.readers.settings import Dialect
from geomixed.readers.texts import MISSING, BadValue, Texts, as_column, factorized

ORDERS = ("day_first", "month_first")
ENGLISH = parserinfo()
# Any text, as the day with a time of day somewhere in it. Arrow and Python both read this pattern.
STAMP = (
    r"(?s)^(?P<before>.*?)(?:(?:^|[ T:,_]+)"
    r"(?P<clock>\d\d?(?::\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?| ?[AaPp][Mm]))"
    r"(?P<zone>(?: ?(?:[A-Z]{1,5}|z|utc))?(?: ?[+-]\d\d?(?::?\d\d)?(?: UTC)?)?)"
    r"(?P<after>,? .*)?)?$"
)
YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))")
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
OFFSET = re.compile(r"(?:Z|UTC|GMT)?(?:([+-])(\d\d?):?(\d\d)?(?:UTC)?)?")
NO_OFFSET = np.timedelta64(0, "m")
NOT_A_DATE = "is not a date like the others. Use YYYY-MM-DD, or YYYY-MM-DD HH:MM:SS"


class Day(NamedTuple):
    date: date
    short_year: bool


class Stamps(NamedTuple):
    """A column of dates with their times of day."""

    written: Array  # (n,) datetime64[us] on the local clock; NaT where missing
    ahead: Array | np.timedelta64  # (n,) or one for all: how far that clock is ahead of UTC
    mixed_zones: tuple[str, ...] = ()  # several, of which not all have a known offset

    @classmethod
    def of_timestamps(cls, column: pa.ChunkedArray) -> "Stamps":
        stored = column.to_numpy().astype("datetime64[us]")
        if column.type.tz is None:
            return cls(stored, NO_OFFSET)
        local = pc.local_timestamp(column).to_numpy().astype("datetime64[us]")
        return cls(local, local - stored)

    def days(self) -> Array:
        return self.written.astype("datetime64[D]")

    def moments(self, where: str) -> Array:
        """In UTC if every offset is known, and else as written."""
        if self.mixed_zones:
            warn(
                f"{where} mixes time zones ({listing(self.mixed_zones)}), and its times are read "
                "as written. Give each an offset like +02:00 if hours matter."
            )
        return self.written - self.ahead


def is_date(text: str) -> bool:
    parts = re.match(STAMP, text)
    day = parts["before"] + (parts["after"] or "") if parts else text
    return any(_day(day, order, Dialect.century_from) for order in ORDERS)


def parse_dates(texts: Texts, order: str | None) -> Array:
    """Days (datetime64), with NaT for missing ones; a time of day is ignored."""
    dialect = Dialect(date_order=order)  # type: ignore[arg-type]
    return parse_stamps(as_column(texts), dialect, "A column").days()


def parse_stamps(texts: pa.ChunkedArray, dialect: Dialect, where: str) -> Stamps:
    if stamps := _iso_stamps(texts):
        return stamps
    # Millions of stamps have few distinct days, clocks and zones, so each is parsed once.
    parts = pc.extract_regex(texts, STAMP)
    before, clock, zone, after = parts.flatten()
    day_codes, days = factorized(pc.binary_join_element_wise(before, after, ""))
    clock_codes, clocks = factorized(clock)
    zone_codes, zones = factorized(zone)
    try:
        written = _days(days, dialect, where)[day_codes]
    except _BadDay as bad:
        raise BadValue(texts[(day_codes == bad.place).argmax()].as_py(), bad.problem) from None
    seconds = np.array([_seconds(text) for text in clocks])[clock_codes]
    bad_clock = np.isnan(seconds) | (np.isnat(written) & (seconds > 0))
    if bad_clock.any():
        raise BadValue(texts[bad_clock.argmax()].as_py(), NOT_A_DATE)
    written += np.round(seconds * 1e6).astype("timedelta64[us]")
    # The empty zone of a missing stamp must not count as a zone.
    used = np.flatnonzero(np.bincount(zone_codes[~np.isnat(written)]))
    offsets = [_offset(zone) for zone in zones]
    if len(used) > 1 and any(offsets[k] is None for k in used):
        return Stamps(written, NO_OFFSET, tuple(zones[k].strip() or "none" for k in used))
    return Stamps(written, np.array([each or 0 for each in offsets], "m8[m]")[zone_codes])


class _BadDay(Exception):
    def __init__(self, place: int, problem: str) -> None:
        self.place, self.problem = place, problem


def _iso_stamps(texts: pa.ChunkedArray) -> Stamps | None:
    """The quick way, for stamps like 2020-01-05 10:00:00 that all have one zone or none."""
    parts = re.match(STAMP, max(texts[:100].to_pylist(), key=len, default=""))
    zone = (parts and parts["zone"]) or ""
    gaps = pa.array(["", "NA", "NaN", "NaT", "null", "NULL"])
    written = []
    for chunk in texts.chunks:
        if pc.any(gap := pc.is_in(chunk, gaps)).as_py():
            chunk = pc.if_else(gap, None, chunk)
        if zone:
            if not pc.all(pc.ends_with(chunk, zone)).as_py():
                return None
            chunk = pc.binary_slice(chunk.view(pa.binary()), 0, -len(zone)).view(pa.string())
        try:
            written.append(chunk.cast(pa.timestamp("us")))
        except pa.ArrowInvalid:
            return None
    stamps = pa.chunked_array(written, pa.timestamp("us")).to_numpy()
    if (stamps < np.datetime64("1500")).any():
        return None
    return Stamps(stamps, np.timedelta64(_offset(zone) or 0, "m"))


def _days(texts: list[str], dialect: Dialect, where: str) -> Array:
    """The distinct days of a column, all read in one order."""
    present = [text for text in texts if text.lower() not in MISSING | {"nat"}]
    readings = {
        order: [_day(text, order, dialect.century_from) for text in present] for order in ORDERS
    }
    fitting = [order for order, days in readings.items() if all(days)]
    if not fitting:
        best = min(readings.values(), key=lambda days: days.count(None))
        raise _BadDay(texts.index(present[best.index(None)]), NOT_A_DATE)
    order: str | None = fitting[0]
    unsure = [text for text, a, b in zip(present, *readings.values(), strict=True) if a != b]
    if len(fitting) == 2 and unsure:
        # Nobody who writes dates with dots puts the month first.
        dotted = all(re.search(r"\d\. ?\d", text) for text in unsure)
        order = dialect.date_order or ("day_first" if dotted else None)
    if order is None:
        raise _BadDay(
            texts.index(unsure[0]),
            "could start with the day or the month. "
            "Set reading.date_order to day_first or month_first",
        )
    found = {text: day for text, day in zip(present, readings[order], strict=True) if day}
    if years := [day.date.year for day in found.values() if day.short_year]:
        note = warn if max(years) > date.today().year else assumed
        note(
            f"{where}: two-digit years are read as {min(years)} to {max(years)}. "
            "If that is wrong, set reading.century_from."
        )
    return np.array([found[text].date if text in found else None for text in texts], "M8[us]")


def _day(text: str, order: str, century_from: int) -> Day | None:
    parts = _year_month_day(text, order)
    if parts is None or len(parts[0]) not in (2, 4):
        return None
    year, month, day = map(int, parts)
    short = len(parts[0]) == 2
    if short:
        year = century_from + (year - century_from) % 100
    try:
        return Day(date(year, month, day), short) if year >= 1500 else None
    except (ValueError, OverflowError):
        return None


def _year_month_day(text: str, order: str) -> tuple[str, ...] | None:
    words = re.findall(r"[^\W\d_]+", text)
    months = [month for month in map(ENGLISH.month, words) if month]
    idle = [word for word in words if ENGLISH.jump(word) or ENGLISH.weekday(word) is not None]
    if len(months) + len(idle) < len(words):
        return None
    if months:
        numbers = re.findall("[0-9]+", text)
        if len(months) > 1 or len(numbers) != 2:
            return None
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return year, str(months[0]), day
    digits = re.sub(r"[^\W\d_]+", "", text).strip(" ,.") if words else text
    if match := YEAR_FIRST.fullmatch(digits):
        return tuple(filter(None, match.groups()))
    if match := YEAR_LAST.fullmatch(digits):
        return match.group(4, 3, 1) if order == "day_first" else match.group(4, 1, 3)
    return None


def _seconds(clock: str) -> float:
    """Since midnight; NaN for a time that no clock shows."""
    numbers = [float(part) for part in re.findall(r"\d+(?:\.\d+)?", clock.replace(",", "."))]
    hours, minutes, seconds = [*numbers, 0, 0, 0][:3]
    if half := re.search("[ap]", clock.lower()):
        # 13:00 PM is needless, but clear.
        if hours > 12 and half[0] == "a":
            return np.nan
        hours = hours if hours > 12 else hours % 12 + (12 if half[0] == "p" else 0)
    total = 3600 * hours + 60 * minutes + seconds
    return total if minutes < 60 and seconds < 61 and total <= 86_400 else np.nan


def _offset(zone: str) -> int | None:
    """Minutes ahead of UTC. Names like CST stand for several zones, and give None."""
    match = OFFSET.fullmatch(zone.replace(" ", "").upper())
    if not (zone and match):
        return None
    minutes = 60 * int(match[2] or 0) + int(match[3] or 0)
    return -minutes if match[1] == "-" else minutes
