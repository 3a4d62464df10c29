"""A formula's text, cut into its fixed part and its random parts."""

import re
from collections.abc import Mapping

from geomixed.notes import InputError

LONGEST = 2000
QUOTED = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'""")
OUTCOME = re.compile(r"\s*(`[^`]*`|[\w.]*)\s*~")
# Texts and numbers, which are passed over; or a column, which no bracket or single = follows.
COLUMN = re.compile(r"""'[^']*'|"[^"]*"|`([^`]*)`|\d[\w.]*|([\w.]++)(?!\s*(?:\(|=(?!=)))""")


def split(formula: str) -> tuple[str, list[str]]:
    """'y ~ arm + (1 | site)' gives 'arm' and ['(1 | site)']."""
    if not isinstance(formula, str) or len(formula) > LONGEST:
        raise InputError(f"A formula must be text of at most {LONGEST} characters.")
    outcome = OUTCOME.match(formula)
    text = formula[outcome.end() :] if outcome else formula
    if "~" in outline(text):
        raise InputError(
            "The objects are the outcome, and cannot be transformed in the formula. Give only the "
            "formula's right side."
        )
    fixed, random = [], []
    for summand in cut(text, r"\+|(?=-)"):
        if "|" in QUOTED.sub("", summand):
            random.append(summand.strip())
        elif summand.strip() or not text.strip().startswith(("+", "-")):
            fixed.append(summand)
    if not random:
        return text, []
    signed = [each if each.startswith("-") else f"+ {each}" for each in fixed]
    return " ".join(["1", *signed]), random


def renamed(formula: str, names: Mapping[str, str]) -> str:
    """With other names for some columns."""
    return COLUMN.sub(lambda match: names.get(match[1] or match[2], match[0]), formula)


def cut(text: str, separator: str) -> list[str]:
    """The pieces between the matches of a pattern that lie outside all brackets and quotes."""
    matches = list(re.finditer(separator, outline(text)))
    starts, ends = [0, *(m.end() for m in matches)], [*(m.start() for m in matches), len(text)]
    return [text[start:end] for start, end in zip(starts, ends, strict=True)]


def outline(text: str) -> str:
    """The text with a dot for each character within brackets or quotes."""
    depth, shown = 0, []
    for character in QUOTED.sub(lambda match: "." * len(match[0]), text):
        depth -= character in ")]}"
        shown.append(character if depth <= 0 else ".")
        depth += character in "([{"
    return "".join(shown)
