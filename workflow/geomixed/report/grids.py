"""A table of ours, as the page shows it."""

import re
from typing import Any

import pandas as pd

from geomixed.report._numbers import to_uncertainty
from geomixed.report.files import shown

MOST_ROWS = 40
_LIMITS = ["estimate", "lower", "upper"]
# Whatever these hold is a name, even if it looks like a number.
NAMES = """subject session item level file group study covariate term entry summary contrast first
second compared against at source"""
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]\d+)?")


def grid(table: pd.DataFrame) -> dict[str, Any]:
    head = table.head(MOST_ROWS).astype(str)
    numeric = [
        name not in NAMES.split() and all(NUMBER.fullmatch(cell) for cell in head[name] if cell)
        for name in head.columns
    ]
    limits = _LIMITS if {*_LIMITS} <= {*head.columns[numeric]} else []
    for name in head.columns[numeric].difference(limits):
        head[name] = head[name].map(_rounded)
    if limits and len(head):
        values = head[limits].replace("", "nan").to_numpy(float)
        head[limits] = [to_uncertainty(x, low, high, signed=False) for x, low, high in values]
    return {
        "header": [str(name).replace("_", " ") for name in table.columns],
        "numeric": numeric,
        "rows": head.to_numpy().tolist(),
        "more": max(0, len(table) - MOST_ROWS),
    }


def _rounded(cell: str) -> str:
    return shown(float(cell)) if re.search("[.e]", cell) else cell
