"""One look for all figures, in colours that the colour-blind can tell apart (Okabe and Ito)."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geomixed.arrays import Array
from geomixed.plots._captions import ENDING, caption, draw_words
from geomixed.plots._numbers import plain
from geomixed.sample import About
from geomixed.storage import PathLike, atomic, write_text

BLUE, RED, GREEN, ORANGE, PINK, SKY, GREY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#777777",
)  # fmt: skip
PALETTE = (BLUE, GREEN, RED, PINK, ORANGE, SKY, "black", "#F0E442")
DASHES = ("-", "--", ":", "-.")
METHOD_NAMES = {"two_step": "Two-step", "reml": "REML", "both": "Both methods"}
LEGEND_ROWS = 7
PAGE_WIDTH = 7.2  # inches
DPI = 200
_TOGETHER = re.compile(r"\([^()]*\)|\S+ [−\d.]+$")  # a unit; a last number and its word

mpl.rcParams.update(
    {
        "font.size": 8,
        "axes.titlesize": 8.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-8, 10),  # a power of ten in a corner is easily missed
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "pdf.fonttype": 42,
        "text.parse_math": False,  # a label like $x$ is the user's text, not a formula
    }
)


def panels(rows: int, columns: int, height: float = 2.0, **options: Any) -> tuple[Figure, Array]:
    """A page-wide grid of axes (rows, columns); `height` is that of one row, in inches."""
    width = min(max(PAGE_WIDTH, 1.8 * columns), 4.5 * columns)
    figure = Figure((width, height * rows + 0.45), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def line_styles(count: int) -> list[dict[str, Any]]:
    """Lines that differ in both colour and dash. Two get the colours that lie furthest apart."""
    pairs = zip(range(count), cycle((BLUE, RED) if count == 2 else PALETTE), cycle(DASHES))
    return [{"color": colour, "linestyle": dash} for _, colour, dash in pairs]


def legend(target: Any, entries: Iterable[tuple[str, dict[str, Any]]], **options: Any) -> None:
    """A legend of (label, line style): above a figure, or inside axes."""
    labels, styles = zip(*entries, strict=True)
    if isinstance(target, Figure):
        options = {"loc": "outside upper center", "ncols": min(len(labels), 6)} | options
    target.legend([Line2D([], [], **style) for style in styles], labels, **options)


def level_legend(
    ax: Any, levels: pd.DataFrame, title: str, styles: list[dict[str, Any]] | None = None
) -> None:
    """The levels of one covariate, to the right of the axes."""
    if not title and list(levels["level"]) == ["all"]:
        return
    pairs = zip(levels["level"], levels["covariate_value"], strict=True)
    labels = [wrapped(level_label(level, value), 24) for level, value in pairs]
    entries = zip(labels, styles or line_styles(len(levels)), strict=True)
    columns = -(-len(labels) // LEGEND_ROWS)
    legend(
        ax,
        entries,
        title=title,
        alignment="left",
        ncols=columns,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        borderaxespad=0.2,
    )


def wrapped(text: str, width: int = 30, lines: int = 3) -> str:
    """Broken into lines. More than a few would run into their neighbours, so the rest is cut."""
    together = _TOGETHER.sub(
        lambda m: m[0].replace(" ", "\xa0") if len(m[0]) <= width else m[0], text
    )
    return textwrap.fill(together, width, max_lines=lines, placeholder=" …").replace("\xa0", " ")


def shortened(text: str, width: int) -> str:
    """Cut in the middle, since long names often differ at their ends."""
    half = (width - 1) // 2
    return text if len(text) <= width else f"{text[:half]}…{text[-half:]}"


def level_label(level: str, value: float) -> str:
    """'4.25 (10th centile)' for a quantile of a number, or the name of a category."""
    if pd.isna(value) or not level.endswith("%"):
        return level
    rank = "median" if level == "50%" else f"{level[:-1]}th centile"
    return f"{value:,.0f} ({rank})" if abs(value) >= 1e4 else f"{plain(value, 3)} ({rank})"


def profile_titles(profiles: pd.DataFrame, about: About) -> list[str]:
    titles = []
    for row in profiles.itertuples():
        level = level_label(row.level, row.covariate_value)
        titles.append(f"{about.label(row.covariate)}: {level}" if row.covariate else "All subjects")
    return titles


def time_titles(times: Iterable[float], about: About) -> list[str]:
    if about.conditions:
        return [f"{about.time_label}: {about.conditions[int(step)]}" for step in times]
    return [f"{about.time_label}: {plain(time)}{about.if_unreached(time)}" for time in times]


def save_figure(
    figure: Figure, paths: Sequence[PathLike], data: str, cautions: Sequence[str] = ()
) -> None:
    """Write each format, with a title, and a foot that names the data and any reasons for doubt.

    If one of the paths ends in `.caption.txt`, those words go there instead.
    """
    captions = [path for path in paths if str(path).endswith(ENDING)]
    pictures = [Path(path) for path in paths if path not in captions]
    for path in captions:
        write_text(path, caption(figure, data, cautions))
    area = draw_words(figure, data, cautions, apart=bool(captions))
    # Laid out once, and not again for each format.
    figure.set_dpi(DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    for key in figure.legends:  # They would follow the edge of the larger area that is saved.
        key.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    for path in pictures:
        if not captions:  # That of an earlier run would describe another fit.
            path.with_suffix(ENDING).unlink(missing_ok=True)
        undated = {"CreationDate": None} if path.suffix == ".pdf" else {}
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=DPI, metadata=undated, bbox_inches=area)
