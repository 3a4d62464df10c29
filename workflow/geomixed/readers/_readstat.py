"""Files of SPSS, Stata and SAS, where only its display format says that a number is a date."""

import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyreadstat

from geomixed.arrays import Array
from geomixed.notes import InputError
from geomixed.readers import _stored
from geomixed.readers._durations import DAY, durations
from geomixed.readers._stored import Column
from geomixed.readers.settings import Dialect

SPSS_START, START = "1582-10-14", "1960-01-01"  # The second is Stata's and SAS's.
SPSS_DATES = re.compile("[AEJS]?DATE|MOYR|QYR|WKYR")
SPSS_MOMENTS = re.compile("DATETIME|YMDHMS")
SPSS_DURATIONS = re.compile("[DM]?TIME")
LANGUAGE = "[A-Z]{3}"  # as in EURDFDD and DEUDFDD
SAS_MOMENTS = re.compile(
    "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM[A-Z]*|"
    f"(B|E|IS)8601(D[NTXZ]|LX)|{LANGUAGE}DFDT"
)
SAS_DATES = re.compile(
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|"
    "(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYQZ|WEEKDAY|(WEEK|WORD)DAT[EX]|(YY)?WEEK[UVW]|"
    f"(B|E|IS)8601DA|NLDATE[A-Z]*|HDATE|HEBDATE|MINGUO|NENGO|{LANGUAGE}DF(D[DEN]|DWN|M[NY]|W[DK]X)"
)
SAS_CLOCKS = re.compile("TOD|TIMEAMPM|NLTIM(E|AP)|(B|E|IS)8601(T[MXZ]|LZ)")
SAS_DURATIONS = re.compile("TIME|HHMM|HOUR|MMSS")
STATA_MONTHS = {"m": 1, "q": 3, "h": 6}
# The months that began after a leap second, which Stata's %tC counts.
AFTER_LEAP = {
    "01": (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017),
    "07": (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015),
}
LEAPS = np.sort(np.array([f"{y}-{month}" for month in AFTER_LEAP for y in AFTER_LEAP[month]], "M8"))


def read_readstat(data: bytes, reader: str, where: str, dialect: Dialect) -> list[Column]:
    """`reader` is the name of pyreadstat's function."""
    read = getattr(pyreadstat, reader)
    if reader == "read_xport" and data.count(b"HEADER RECORD*******MEMB") > 1:
        # ReadStat would take the later ones for rows of the first.
        raise InputError(f"{where} holds several data sets. Export each to a file of its own.")
    _, about = _decoded(partial(read, metadataonly=True), data, where, dialect)
    _stored.check_size(about.number_rows or 0, about.number_columns, 0, where, dialect)
    frame, about = _decoded(partial(read, disable_datetime_conversion=True), data, where, dialect)
    meant = {"read_sav": _of_spss, "read_dta": _of_stata}.get(reader, _of_sas)
    columns = []
    for name, stored in frame.items():
        shown, cells = about.original_variable_types[name] or "", None
        if about.readstat_variable_types[name] != "string":
            cells = meant(stored.to_numpy(float), shown, dialect)
        labels = about.variable_value_labels.get(name, {}) if cells is None else {}
        named = {_stored.code_text(code): label.strip() for code, label in labels.items()}
        columns.append(Column(name, pa.array(stored) if cells is None else cells, named))
    return columns


def _decoded(read: Callable[..., Any], data: bytes, where: str, dialect: Dialect) -> Any:
    try:
        return read(io.BytesIO(data))
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if dialect.encoding:
            return read(io.BytesIO(data), encoding=dialect.encoding)
        if isinstance(error, UnicodeError):
            raise InputError(f"{where} {_stored.NOT_DECODED}.") from None
        raise


def _of_spss(numbers: Array, shown: str, dialect: Dialect) -> pa.Array | None:
    """What the numbers stand for under this display format; None if for themselves."""
    family = _without_width(shown)
    if SPSS_DATES.fullmatch(family):
        return _stored.dates(numbers, SPSS_START)
    if SPSS_MOMENTS.fullmatch(family):
        return _stored.moments(numbers, SPSS_START)
    return durations(numbers, dialect) if SPSS_DURATIONS.fullmatch(family) else None


def _of_sas(numbers: Array, shown: str, dialect: Dialect) -> pa.Array | None:
    family = _without_width(shown)
    if SAS_MOMENTS.fullmatch(family):
        return _stored.moments(numbers, START)
    if SAS_DATES.fullmatch(family):
        return _stored.dates(numbers * DAY, START)
    if SAS_CLOCKS.fullmatch(family):
        return _clocks_or_moments(numbers)
    return durations(numbers, dialect) if SAS_DURATIONS.fullmatch(family) else None


def _of_stata(numbers: Array, shown: str, dialect: Dialect) -> pa.Array | None:
    found = re.match(r"%-?(?:t([cCdwmqhb])|d)", shown)
    if not found:  # %ty holds the year itself.
        return None
    step = found[1] or "d"
    if step == "b":
        problem = "counts the days of a business calendar. Convert it with Stata's dofb()"
        return _stored.unusable(len(numbers), problem)
    if step == "c":
        return _clocks_or_moments(numbers / 1000)
    if step == "C":
        leaps = _seconds_at(LEAPS) + np.arange(1, len(LEAPS) + 1)
        return _clocks_or_moments(numbers / 1000 - np.searchsorted(leaps, numbers / 1000, "right"))
    if step == "d":
        return _stored.dates(numbers * DAY, START)
    counts = np.nan_to_num(numbers).clip(-1e7, 1e7).astype(int)
    if step == "w":  # Every year has 52 weeks, and the first starts on 1 January.
        months, days = counts // 52 * 12, counts % 52 * 7
    else:
        months, days = counts * STATA_MONTHS[step], 0
    seconds = _seconds_at(np.datetime64(START, "M") + months) + days * DAY
    return _stored.dates(np.where(np.isnan(numbers), np.nan, seconds), START)


def _clocks_or_moments(seconds: Array) -> pa.Array:
    """A time of day without a date is stored as a moment of the calendar's first day."""
    found = _stored.moments(seconds, START)
    dated = ((seconds < 0) | (seconds >= DAY)).any() or np.isnan(seconds).all()
    return found if dated else found.cast(pa.time64("us"))


def _seconds_at(months: Array) -> Array:
    return (months - np.datetime64(START, "s")) / np.timedelta64(1, "s")


def _without_width(shown: str) -> str:
    return shown.upper().rstrip("0123456789.")
