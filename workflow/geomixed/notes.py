"""How the library speaks to its user: errors in the input, and notes on what it did about it."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

Record = dict[str, str]


class InputError(ValueError):
    """A mistake that the user can mend. The message names the place, the cause and the mend.

    Examples
    --------
    >>> from geomixed import InputError
    >>> from geomixed.spaces import Wasserstein
    >>> try:
    ...     Wasserstein(lower=1, upper=0)
    ... except InputError as error:
    ...     print(error)
    The lower bound 1 must be below the upper, 0.
    """


class Note(UserWarning):
    """Something that was left out or assumed, or a reason to distrust a result.

    Parameters
    ----------
    text : str
        What happened, or why the item is left out.
    kind : {"warning", "assumed", "left out"}, default "warning"
        Which of the three it is.
    item : str, optional
        What is left out; or the flag that a warning explains, such as "dropout".

    Attributes
    ----------
    record : dict
        The `kind`, `item` and `text`.

    Examples
    --------
    >>> import warnings
    >>> from geomixed.spaces import Circle
    >>> with warnings.catch_warnings(record=True) as notes:
    ...     warnings.simplefilter("always")
    ...     _ = Circle().to_chart([10, 400, 500])
    >>> notes[0].message.record["kind"], str(notes[0].message)
    ('assumed', '2 angles lie outside the period of 360, and are wrapped.')
    """

    def __init__(self, text: str, kind: str = "warning", item: str = "") -> None:
        verb = "are" if re.match(r"(\d[\d,]*|The) [a-z]+s (of|in) ", item) else "is"
        super().__init__(f"{item} {verb} left out: {text}" if kind == "left out" else text)
        self.record = {"kind": kind, "item": item, "text": text}


def left_out(item: object, reason: str) -> None:
    warnings.warn(Note(reason, "left out", str(item)), stacklevel=3)


def assumed(text: str) -> None:
    warnings.warn(Note(text, "assumed"), stacklevel=3)


def warn(text: str, flag: str = "") -> None:
    """`flag` is the key of the caution that it explains, under which the page shows it."""
    warnings.warn(Note(text, item=flag), stacklevel=3)


def repeat(records: Iterable[Record]) -> None:
    """Raise again the notes that an earlier stage stored."""
    for record in records:
        warnings.warn(Note(**record), stacklevel=2)


@contextmanager
def collected() -> Iterator[list[Record]]:
    """Gather the notes raised in the block, each once, in place of showing them."""
    records: list[Record] = []
    seen = set()
    show = warnings.showwarning

    def gather(message: Any, *where: Any) -> None:
        if not isinstance(message, Note):
            show(message, *where)
        elif str(message) not in seen:
            seen.add(str(message))
            records.append(message.record)

    with warnings.catch_warnings():
        warnings.simplefilter("always", Note)
        warnings.showwarning = gather  # type: ignore[assignment]
        yield records


def listing(items: Iterable[object], most: int = 6) -> str:
    """'a, b, c and 4 more', for messages."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
