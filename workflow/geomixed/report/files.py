"""Tables as CSV and LaTeX, in which a user's text stays text."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geomixed.report import _latex_layout as layout
from geomixed.report._latex_text import FALLBACK
from geomixed.storage import PathLike, atomic, write_text

# What a spreadsheet would run as a formula. A leading apostrophe marks it as text.
FORMULA = r"(?:[=@\t\r]|[+-](?![\d.]+$))"
LONG_TABLE, LONG_TEXT = 40, 45  # rows on a page, and characters in a caption's line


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
    """Empty columns are left out, and those that do not fit the page follow in further parts."""
    columns = [
        layout.Column.of(
            str(name).replace("_", " "), list(map(shown, cells)), cells.dtype.kind in "fi"
        )
        for name, cells in frame.items()
    ]
    parts = layout.parts([column for column in columns if any(column.cells)] or columns)
    title = rf"\caption{{{layout.breakable(caption)}}}"
    small = rf"\footnotesize\setlength{{\tabcolsep}}{{{layout.GAP // 2}pt}}"
    is_long = sum(map(layout.height, parts)) + len(caption) // LONG_TEXT > LONG_TABLE + 10
    lines = []
    for number, part in enumerate(parts):
        form = "".join(column.form for column in part)
        head, *rows = layout.rows(part)
        if is_long:
            # Every longtable counts as a table, with or without a caption.
            lines += [r"\addtocounter{table}{-1}"] * bool(number)
            lines += [rf"\begin{{longtable}}{{{form}}}", *[title + r" \\"] * (not number)]
            top = [r"\hline", head, r"\hline"]
            lines += [
                *top,
                r"\endfirsthead",
                *top,
                r"\endhead",
                *rows,
                r"\hline",
                r"\end{longtable}",
            ]
        else:
            lines += [r"\par\medskip"] * bool(number) + [rf"\begin{{tabular}}{{{form}}}"]
            lines += [r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    if is_long:
        lines = [r"% Needs \usepackage{longtable}.", rf"\begingroup{small}", *lines, r"\endgroup"]
    else:
        lines = [r"\begin{table}[htbp]", rf"\centering{small}", title, *lines, r"\end{table}"]
    text = "\n".join(lines) + "\n"
    return f"{FALLBACK}\n{text}" if r"\charorcode" in text else text


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and re.match(FORMULA, value) else value
