"""A table of ours, as the page shows it."""

import re
from typing import Any

import pandas as pd

from geomixed.report.files import shown

MOST_ROWS = 40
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
    for name in head.columns[numeric]:
        head[name] = head[name].map(_rounded)
    return {
        "header": [str(name).replace("_", " ") for name in table.columns],
        "numeric": numeric,
        "rows": head.to_numpy().tolist(),
        "more": max(0, len(table) - MOST_ROWS),
    }


def _rounded(cell: str) -> str:
    return shown(float(cell)) if re.search("[.e]", cell) else cell
