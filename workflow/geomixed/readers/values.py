"""Numbers and dates as people write them. What is truly ambiguous is refused, not guessed."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime

import numpy as np
import pandas as pd
from dateutil import parser

from geomixed.arrays import Array

NOTHING = {"", "n/a", "nan", "null", ".", "..", "...", "#n/a", "-", "–", "—"}
MISSING = NOTHING | {"na", "none"}
GROUPING = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SPELLINGS = {
    ".": re.compile(r"[+-]?(([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}
CLOCK = r"(?:[ T]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M|Z|[+-]\d\d:?\d\d)?)?"
YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))" + CLOCK, re.IGNORECASE)
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)" + CLOCK, re.IGNORECASE)


class BadValue(ValueError):
    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"'{text[:60]}' {problem}")
        self.text = text


def is_number(text: str) -> bool:
    return bool(_readings(_tidy(text)))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the texts prove."""
    readings = (_readings(_tidy(text)) for text in texts if not EITHER.fullmatch(text))
    return {marks[0] for marks in readings if len(marks) == 1}


def parse_numbers(texts: Array, settle: Callable[[str], str | None]) -> Array:
    """Floats, with NaN for missing ones.

    `settle` is asked for the decimal mark when nothing in `texts` decides a value like 1,234.
    """
    codes, unique = pd.factorize(texts)
    tidy = [_tidy(text) for text in unique]
    readings = [_readings(text) for text in tidy]
    proven: dict[str, str] = {}
    for text, marks in zip(unique, readings, strict=True):
        if not marks and text.lower() not in MISSING:
            raise BadValue(text, "is not a number. Correct it, or leave the cell empty")
        if len(marks) == 1:
            proven.setdefault(marks[0], text)
    if len(proven) > 1:
        raise BadValue(proven[","], f"and '{proven['.']}' differ in their decimal mark. Use one")
    mark = next(iter(proven), None)
    if mark is None and (doubtful := next(filter(EITHER.fullmatch, tidy), None)):
        mark = settle(doubtful)
        if mark is None:
            raise BadValue(
                unique[tidy.index(doubtful)],
                "could have a decimal mark or a thousands mark. Set reading.decimal to '.' or ','",
            )
    thousands = "." if mark == "," else ","
    values = np.array(
        [
            float(text.replace(thousands, "").replace(",", ".")) if marks else np.nan
            for text, marks in zip(tidy, readings, strict=True)
        ]
    )
    if np.isinf(values).any():
        raise BadValue(unique[np.isinf(values).argmax()], "is too large a number. Correct it")
    return values[codes]


def is_date(text: str) -> bool:
    return any(_date(text, order) for order in ("day_first", "month_first"))


def parse_dates(texts: Array, order: str | None) -> Array:
    """Days (datetime64), with NaT for missing ones; a time of day is ignored."""
    codes, unique = pd.factorize(texts)
    present = [text for text in unique if text.lower() not in MISSING]
    readings = {o: [_date(text, o) for text in present] for o in ("day_first", "month_first")}
    fitting = [each for each, dates in readings.items() if all(dates)]
    if not fitting:
        dates = min(readings.values(), key=lambda dates: dates.count(None))
        raise BadValue(present[dates.index(None)], "is not a date like the others. Use YYYY-MM-DD")
    unsure = [t for t, a, b in zip(present, *readings.values(), strict=True) if a != b]
    if len(fitting) == 2 and unsure:
        # Nobody who writes dates with dots puts the month first.
        order = order or ("day_first" if all(re.match(r"\d+\.", text) for text in unsure) else None)
        if order is None:
            raise BadValue(
                unsure[0],
                "could start with the day or the month. "
                "Set reading.date_order to day_first or month_first",
            )
        fitting = [order]
    found = dict(zip(present, readings[fitting[0]], strict=True))
    return np.array([found.get(text) for text in unique], "datetime64[D]")[codes]


def _tidy(text: str) -> str:
    return GROUPING.sub("", text.replace("−", "-"))


def _readings(text: str) -> list[str]:
    return [mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(text)]


def _date(text: str, order: str) -> datetime | None:
    try:
        if match := YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in match.groups() if part)
            return datetime(year, month, day) if year >= 1500 else None
        if match := YEAR_LAST.fullmatch(text):
            day, month = map(int, match.group(1, 3) if order == "day_first" else match.group(3, 1))
            year = datetime.strptime(match[4], "%Y" if len(match[4]) == 4 else "%y").year
            return datetime(year, month, day)
        if re.search("[A-Za-z]{3}", text):
            # Two different defaults show whether the text gives the whole date.
            first, second = (
                parser.parse(text, default=datetime(k, k, k), dayfirst=True, ignoretz=True)
                for k in (1, 3)
            )
            return first if first == second else None
    except (ValueError, OverflowError):
        pass
    return None
