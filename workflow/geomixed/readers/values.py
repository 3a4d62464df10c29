"""Numbers as people write them. What is truly ambiguous is refused, not guessed."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geomixed.arrays import Array
from geomixed.readers.dates import is_date as is_date
from geomixed.readers.dates import parse_dates as parse_dates
from geomixed.readers.texts import MISSING, BadValue, Texts, as_column, factorized
from geomixed.readers.texts import NOTHING as NOTHING

GROUPING = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SPELLINGS = {
    ".": re.compile(r"[+-]?(([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}
# What Arrow can convert at once: no grouping, and not of the doubtful form 1.234.
PLAIN = r"^-?(\d+|(0|\d{4,})MARK\d+|\d+MARK(\d\d?|\d{4,})|\d+(MARK\d+)?[eE][+-]?\d\d?)$"


class _NoNumber(BadValue):
    """A text that may stand for a number, as Low does."""


def is_number(text: str) -> bool:
    return bool(_readings(_tidy(text)))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the texts prove."""
    readings = (_readings(_tidy(text)) for text in texts if not EITHER.fullmatch(text))
    return {marks[0] for marks in readings if len(marks) == 1}


def parse_numbers(texts: Texts, settle: Callable[[str], str | None]) -> Array:
    """Floats, with NaN for missing ones.

    `settle` is asked for the decimal mark when nothing in `texts` decides a value like 1,234.
    """
    texts = as_column(texts)
    mark = "," if decimal_marks(texts[:20].to_pylist()) == {","} else "."
    plain = pc.match_substring_regex(texts, PLAIN.replace("MARK", f"[{mark}]"))
    # One plain fraction joins the others, as the witness of their decimal mark.
    witness = pc.index(pc.and_(plain, pc.match_substring(texts, mark)), True).as_py()
    careful = ~plain.to_numpy()
    if witness >= 0:
        careful[witness] = True
    quick = texts.filter(~careful)
    if mark == ",":
        quick = pc.replace_substring(quick, ",", ".")
    numbers = np.empty(len(texts))
    numbers[~careful] = quick.cast(pa.float64()).to_numpy()
    numbers[careful] = _parse_each(texts.filter(careful), settle)
    if np.isinf(numbers).any():
        raise BadValue(
            texts[np.isinf(numbers).argmax()].as_py(), "is too large a number. Correct it"
        )
    return numbers


def _parse_each(texts: pa.ChunkedArray, settle: Callable[[str], str | None]) -> Array:
    codes, unique = factorized(texts)
    tidy = [_tidy(text) for text in unique]
    readings = [_readings(text) for text in tidy]
    proven: dict[str, str] = {}
    for text, marks in zip(unique, readings, strict=True):
        if not marks and text.lower() not in MISSING:
            raise _NoNumber(text, "is not a number. Correct it")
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
    return values[codes]


def _tidy(text: str) -> str:
    return GROUPING.sub("", text.replace("−", "-"))


def _readings(text: str) -> list[str]:
    return [mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(text)]
