"""Fits that exist at some steps only: at the visits' own times, or under each condition."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geomixed.arrays import Array
from geomixed.plots._numbers import plain
from geomixed.plots.style import (
    level_legend,
    line_styles,
    panels,
    profile_titles,
    shortened,
    time_titles,
    wrapped,
)
from geomixed.sample import About

MARKERS = "osD^vPX*"
MOST_PANELS, MOST_TICKS = 5, 6
NO_DIFFERENCE = "The model has neither time nor a condition, so there is no difference to draw."


class Row(NamedTuple):
    """A row of panels, whose lines share a legend."""

    heading: str
    levels: pd.DataFrame  # of the lines
    titles: list[str]  # of the panels
    values: Array  # (lines, panels, ...)


def panel_steps(count: int, about: About) -> list[int]:
    """The steps that get a panel: all of a few, or else the start, the middle and the end."""
    if about.conditions or (about.at_visits and count <= MOST_PANELS):
        return list(range(count))
    return [0, count // 2, count - 1]


def rows_of_lines(
    values: Array, profiles: pd.DataFrame, times: Array, about: About
) -> Iterator[Row]:
    """Values (profiles, times, ...) with a line for each level; without time, each condition."""
    if about.conditions:
        levels = pd.DataFrame({"level": about.conditions, "covariate_value": np.nan})
        for title, own in zip(profile_titles(profiles, about), values, strict=True):
            yield Row(about.time_label, levels, [title], own[:, None])
        return
    for name, levels in profiles.reset_index(drop=True).groupby("covariate", sort=False):
        yield Row(about.label(name), levels, time_titles(times, about), values[levels.index])


def draw_rows(
    points: Array, profiles: pd.DataFrame, times: Array, about: About
) -> tuple[Figure, Array]:
    """Curves (profiles, times, [x, y], points) as `rows_of_lines`, all on the same scales."""
    rows = list(rows_of_lines(points, profiles, times, about))
    height = 2.0 if len(rows) < 3 else 1.6
    figure, axes = panels(len(rows), len(rows[0].titles), height, sharex=True, sharey=True)
    for in_row, row in zip(axes, rows, strict=True):
        for ax, title, lines in zip(in_row, row.titles, row.values.swapaxes(0, 1), strict=True):
            for line, style in zip(lines, line_styles(len(lines)), strict=True):
                ax.plot(*line, **style)
            ax.set_title(wrapped(title, 24))
        level_legend(in_row[-1], row.levels, wrapped(row.heading, 20))
    return figure, axes


def difference_titles(times: Array, about: About) -> list[str]:
    """Of each later step against the first. The times of scans are years."""
    if about.conditions:
        first, *later = about.conditions
        return [f"{name} minus {first} ({about.time_label})" for name in later]
    start = plain(times[0], 3)
    return [f"year {plain(t, 3)}{about.if_unreached(t)} minus year {start}" for t in times[1:]]


def styles_along(count: int, about: About) -> list[dict[str, Any]]:
    """Lines for a path. Steps get markers, which a hairline joins if they follow in time."""
    styles = line_styles(count)
    if not about.at_visits:
        return styles
    joint: dict[str, Any] = {
        "linestyle": "" if about.conditions else ":",
        "linewidth": 0.7,
        "markersize": 4,
    }
    joint |= {"markeredgecolor": "black", "markeredgewidth": 0.4}
    return [style | joint | {"marker": MARKERS[k % len(MARKERS)]} for k, style in enumerate(styles)]


def draw_marks(ax: Axes, x: Array, bands: Array, about: About, reach: Array | None = None) -> None:
    """Bands ([estimate, lower, upper] or [estimate], levels, x) as bars, faint beyond `reach`."""
    count = bands.shape[1]
    shifts = (np.arange(count) - (count - 1) / 2) * lane(gap(x), count)
    for k, style in enumerate(styles_along(count, about)):
        (estimate, *limits), at = bands[:, k], x + shifts[k]
        seen = np.ones(len(x), bool)
        if reach is not None and not about.conditions:
            seen = (reach[k, 0] - gap(x) / 100 <= x) & (x <= reach[k, 1] + gap(x) / 100)
        ax.plot(at, estimate, alpha=0.3, **style)
        ax.plot(at[seen], estimate[seen], **style)
        if limits:
            colours = [(style["color"], 1 if each else 0.3) for each in seen]
            ax.vlines(at, limits[0], limits[1], colors=colours, linewidth=1.4)


def tick_steps(ax: Axes, x: Array, about: About) -> None:
    """Name the conditions, or the visits if they are few. Other times get round ticks."""
    if about.conditions:
        names = [shortened(name, 18) for name in about.conditions]
        slant = {"rotation": 40, "ha": "right"} if sum(map(len, names)) > 16 else {}
        ax.set_xticks(x, names, **slant)  # type: ignore[arg-type]
        ax.set_xlim(-0.5, len(x) - 0.5)
    elif about.at_visits and len(x) <= MOST_TICKS and gap(x) > np.ptp(x) / 10:
        ax.set_xticks(x, list(map(plain, x)))
    else:
        is_narrow = ax.get_position().width * ax.figure.bbox.width < 2 * ax.figure.dpi
        count = 4 if is_narrow else 7
        ax.xaxis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10], integer=True))


def gap(x: Array) -> float:
    """The least between two steps."""
    return float(np.diff(x).min()) if len(x) > 1 else 1.0


def lane(step: float, count: int) -> float:
    """The room of each of several levels that stand side by side at every step."""
    return step * min(0.2, 0.7 / count)


def text_figure(text: str) -> Figure:
    """In place of a figure that this study cannot have."""
    figure, axes = panels(1, 1, 0.6)
    axes[0, 0].text(0, 0.5, wrapped(text, 70), va="center")
    axes[0, 0].set_axis_off()
    figure.set_label(text)
    return figure
