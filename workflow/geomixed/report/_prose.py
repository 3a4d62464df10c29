"""The grammar that the page's sentences share."""

from collections.abc import Iterable
from typing import NamedTuple


class Claim(NamedTuple):
    subject: str  # ours in lower case, or a name of the user's as it is
    verb: str
    rest: str
    size: str = ""
    held: str = ""  # where it holds, if it is known to differ elsewhere


def plural(noun: str) -> str:
    return noun.removesuffix("y") + ("ies" if noun.endswith("y") else "s")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def joined(items: Iterable[str], last: str = " and ") -> str:
    """'a, b and c'."""
    *others, final = items
    return f"{', '.join(others)}{last}{final}" if others else final


def begun(text: str) -> str:
    """As the start of a sentence. A user's name, like pH, keeps its case."""
    return text[0].upper() + text[1:] if text.startswith(("the ", "there ")) else text
