"""Differences with their intervals: pairs of levels, and the curves of splines."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._numbers import plain
from geomixed.plots._steps import text_figure
from geomixed.plots.curves import draw_bands
from geomixed.plots.style import GREY, PALETTE, level_legend, panels, shortened, wrapped
from geomixed.sample import About

MOST_SUMMARIES, MOST_ROWS, ROW_HEIGHT = 4, 72, 0.15


class _Family(NamedTuple):
    compared: str
    at: str
    rows: pd.DataFrame  # level, against, and each of `by`
    limits: Array  # (3, rows, summaries)
    passed: Array

    @classmethod
    def of(cls, table: pd.DataFrame, result: dict[str, Any]) -> "_Family":
        count = len(result["names"])
        table = table[: MOST_ROWS * count]
        limits = table[["estimate", "lower", "upper"]].to_numpy(float).T.reshape(3, -1, count)
        passed = (
            table["p_combined_adjusted"][::count].to_numpy(float) <= 1 - result["level"] + 1e-12
        )
        rows = table[::count].loc[:, "level":"summary"].drop(columns="summary")
        return cls(table["compared"].iloc[0], table["at"].iloc[0], rows, limits, passed)


def comparisons_figure(result: dict[str, Any], about: About) -> Figure:
    """A block for each of the `tables`, with a row for each comparison."""
    if not result["tables"]:
        return text_figure("No category meets time or has three levels, so none is compared.")
    families = [_Family.of(table, result) for table in result["tables"]]
    shown = _clearest(np.hstack([each.limits for each in families]))
    heights = [len(each.rows) + 2 for each in families]
    figure, axes = panels(
        len(families),
        len(shown),
        ROW_HEIGHT * np.mean(heights) + 0.45,
        sharex="col",
        sharey="row",
        height_ratios=heights,
    )
    figure.set_figwidth(max(figure.get_figwidth(), 6))
    for row, family in zip(axes, families, strict=True):
        rows = family.rows
        for ax, k in zip(row, shown, strict=True):
            _draw_rows(ax, rows, family.limits[..., k], family.passed)
        row[0].set_yticks(range(len(rows)), _row_labels(rows, about), size=7)
        row[0].set_title(wrapped(family.at, 60), loc="left", size=7)
        row[0].set_ylim(len(rows) - 0.3, -0.7)
        row[0].set_ylabel(wrapped(_label(family.compared, about), 2 * len(rows) + 8))
    for ax, k in zip(axes[-1], shown, strict=True):
        ax.set_xlabel(wrapped(f"Difference: {result['names'][k]}", 66 // len(shown), 4))
    reading = (
        f"Differences with {result['level']:.0%} intervals, each for its row alone. A filled dot "
        "means that the whole objects differ, after a correction for the number of rows in its "
        "block. A hollow one does not show that they are alike. "
        f"{_omitted(shown, result['names'])}"
    )
    if max(map(len, result["tables"])) > MOST_ROWS * len(result["names"]):
        reading += f" There is room for the first {MOST_ROWS} rows of a block."
    figure.suptitle(reading, wrap=True)
    return figure


def term_curves_figure(result: dict[str, Any], about: About) -> Figure:
    """A row of panels for each term of the `points`, with their `limits` (3, points, summaries)."""
    terms, shown = result["points"].groupby("term", sort=False), _clearest(result["limits"])
    figure, axes = panels(len(terms), len(shown), 2.1)
    for row, (term, points) in zip(axes, terms, strict=True):
        first, lines = points.iloc[0], points.groupby("line", sort=False).groups
        x = points["value"][next(iter(lines.values()))].to_numpy()
        bands = np.stack([result["limits"][:, each] for each in lines.values()], axis=1)
        # A curve is counted from its start; one that is less a line, from both its ends.
        ends = [x[-1] + x[0] - first["start"]] * int(first["from_line"])
        x = np.r_[first["start"], x, ends]
        bands = np.pad(bands, [(0, 0), (0, 0), (1, len(ends)), (0, 0)])
        less = "the straight line" if first["from_line"] else f"that at {plain(x[0])}"
        for ax, k in zip(row, shown, strict=True):
            ax.axhline(0, color=GREY, linewidth=0.6)
            draw_bands(ax, x, bands[..., k])
            ax.set_xlabel(wrapped(_label(first["axis"], about), 66 // len(shown)))
            ax.set_ylabel(wrapped(f"{result['names'][k]}, less {less}", 28))
        row[0].set_title(wrapped("; ".join(filter(None, [term, first["at"]])), 70), loc="left")
        if any(lines):
            levels = pd.DataFrame({"level": list(lines), "covariate_value": np.nan})
            level_legend(row[-1], levels, "")
    reading = (
        f"Each curved term's effect, with pointwise {result['level']:.0%} confidence bands. "
        + _omitted(shown, result["names"])
    )
    figure.suptitle(reading, wrap=True)
    return figure


def _draw_rows(ax: Axes, rows: pd.DataFrame, limits: Array, passed: Array) -> None:
    pair = pd.MultiIndex.from_frame(rows[["level", "against"]]).factorize()[0]
    colours, y = np.take(PALETTE[:-1], pair, mode="wrap"), np.arange(len(rows))
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.hlines(y, limits[1], limits[2], colors=colours, linewidth=1.1)
    faces = np.where(passed, colours, "white")
    ax.scatter(limits[0], y, s=16, facecolors=faces, edgecolors=colours, zorder=3)
    ax.locator_params(axis="x", nbins=4)
    ax.tick_params(axis="x", labelbottom=True)


def _row_labels(rows: pd.DataFrame, about: About) -> list[str]:
    def text(value: Any) -> str:
        return plain(value, 6) if isinstance(value, float) else shortened(str(value), 30)

    labels = {name: _label(name, about) for name in rows.columns[2:]}
    names = [label if len(label) <= 24 else shortened(name, 24) for name, label in labels.items()]
    return [
        ", ".join(
            [f"{text(level)} − {text(against)}"]
            + [f"{name}: {text(value)}" for name, value in zip(names, strata, strict=True)]
        )
        for level, against, *strata in rows.itertuples(index=False)
    ]


def _label(name: str, about: About) -> str:
    return about.time_label if name == "time" else about.label(name)


def _clearest(limits: Array) -> list[int]:
    """The summaries that get a panel: of many, those with the largest estimate for its error."""
    estimate, lower, upper = limits
    clarity = np.nan_to_num(np.abs(estimate) / (upper - lower + 1e-300)).max(axis=0)
    return sorted(np.argsort(-clarity, kind="stable")[:MOST_SUMMARIES].tolist())


def _omitted(shown: list[int], names: list[str]) -> str:
    if len(shown) == len(names):
        return ""
    return (
        f"These {len(shown)} of {len(names)} summaries were picked for their clear differences, "
        "which chance alone gives to some."
    )
