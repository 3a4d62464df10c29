"""Tables as CSV and LaTeX, in which a user's text stays text."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geomixed.report._latex_text import FALLBACK, escaped
from geomixed.storage import PathLike, atomic, write_text

# What a spreadsheet would run as a formula. A leading apostrophe marks it as text.
FORMULA = r"(?:[=@\t\r]|[+-](?![\d.]+$))"
LONG_TABLE, LONG_TEXT = 40, 45


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    safe = frame.rename(columns=_as_text)
    for position in np.flatnonzero(frame.dtypes == "object"):
        safe.isetitem(position, frame.iloc[:, position].map(_as_text))
    with atomic(path) as scratch:
        safe.to_csv(scratch, index=False, float_format="%.10g", lineterminator="\n")


def write_beside(rows: pd.DataFrame, values: pd.DataFrame, path: PathLike) -> None:
    """Fitted values beside the rows that say whose they are."""
    values = values.rename(columns=lambda name: f"fitted_{name}" if name in rows else name)
    write_csv(pd.concat([rows, values], axis=1), path)


def read_csv(path: PathLike) -> pd.DataFrame:
    """A table of ours, with every cell as the text it was."""
    table, mark = pd.read_csv(path, dtype=str, na_filter=False), f"^'(?={FORMULA})"
    return table.replace(mark, "", regex=True).rename(columns=lambda name: re.sub(mark, "", name))


def write_table(frame: pd.DataFrame, paths: Sequence[PathLike], topic: str, data: str) -> None:
    """The CSV file names its data in a last column, and the LaTeX file in its caption."""
    csv, tex = paths
    write_csv(frame if "data" in frame else frame.assign(data=data), csv)
    write_text(tex, latex(frame.drop(columns="data", errors="ignore"), f"{topic}. {data}"))


def shown(value: Any) -> str:
    """A cell for reading: four significant digits, without needless exponents."""
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


def latex(frame: pd.DataFrame, caption: str) -> str:
    header = [str(name).replace("_", " ") for name in frame.columns]
    cells = [[shown(value) for value in row] for row in frame.itertuples(index=False)]
    columns = "".join(
        "r"
        if dtype.kind in "fi"
        else "p{5.5cm}"
        if any(len(row[k]) > LONG_TEXT for row in cells)
        else "l"
        for k, dtype in enumerate(frame.dtypes)
    )
    head, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in [header, *cells])
    body, title = (
        [r"\hline", head, r"\hline", *rows, r"\hline"],
        rf"\caption{{{escaped(caption)}}}",
    )
    if len(frame) > LONG_TABLE:
        lines = [
            r"% Needs \usepackage{longtable}.",
            rf"\begin{{longtable}}{{{columns}}}",
            title + r" \\",
            *body,
            r"\end{longtable}",
        ]
    else:
        tabular = [rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}"]
        lines = [r"\begin{table}[htb]", r"\centering\footnotesize", title, *tabular, r"\end{table}"]
    text = "\n".join(lines) + "\n"
    return f"{FALLBACK}\n{text}" if r"\charorcode" in text else text


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and re.match(FORMULA, value) else value
