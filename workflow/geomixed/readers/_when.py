"""Times in messages: as dates, while a study is read whose times stand for dates."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from geomixed.arrays import Array

ToDates = Callable[[Array], Array]
_TO_DATES: ContextVar[ToDates | None] = ContextVar("to_dates", default=None)
_HAS_TIME = ContextVar("has_time", default=True)


@contextmanager
def dated(to_dates: ToDates | None, has_time: bool = True) -> Iterator[None]:
    tokens = _TO_DATES.set(to_dates), _HAS_TIME.set(has_time)
    try:
        yield
    finally:
        _TO_DATES.reset(tokens[0])
        _HAS_TIME.reset(tokens[1])


def written_time(time: float) -> str:
    """A number like 2015.431 gets the digits that tell its days apart."""
    if to_dates := _TO_DATES.get():
        return str(written_dates(to_dates(np.array([time])))[0])
    return f"{time:.7g}" if abs(time) > 1000 else f"{time:.5g}"


def visit_title(subject: str, time: float) -> str:
    if not _HAS_TIME.get():
        return f"The observation of {subject}"
    when = f"on {written_time(time)}" if _TO_DATES.get() else f"at time {time:.6g}"
    return f"The visit of {subject} {when}"


def written_dates(dates: Array) -> Array:
    """With as much of the time of day as any of them has."""
    unit = next(unit for unit in ("D", "m", "s") if (dates.astype(f"M8[{unit}]") == dates).all())
    return np.char.replace(np.datetime_as_string(dates.astype(f"M8[{unit}]")), "T", " ")
