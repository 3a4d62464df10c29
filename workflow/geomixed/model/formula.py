"""Formulas."""

import re


def variables(formula: str) -> list[str]:
    """The columns that a formula names, other than time, in their order."""
    found = re.findall(r"`([^`]+)`|\b([^\W\d][\w.]*)\b(?!\s*[(=])", formula)
    return [name for name in dict.fromkeys(a or b for a, b in found) if name != "time"]
