"""subject_mean(x): the mean of a covariate over a subject's visits, as a covariate of its own.

Of a category it is the shares of the levels. It has the same levels and columns, so a level that
is given for it means a subject who always has that level.
"""

import re
from typing import Any

FUNCTION = "subject_mean"


def mean_of(name: str) -> str:
    return f"{FUNCTION}({name})"


def is_mean(name: Any) -> bool:
    return column_behind(name) != name


def column_behind(name: Any) -> Any:
    """x for subject_mean(x), and any other name itself."""
    match = isinstance(name, str) and re.fullmatch(rf"{FUNCTION}\((.+)\)", name)
    return match[1] if match else name
