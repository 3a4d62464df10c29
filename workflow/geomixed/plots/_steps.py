"""Fits that exist at some steps only: at the visits' own times, or under each condition."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots.style import (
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


def difference_titles(times: Array, about: About) -> list[str]:
    """Of each later step against the first. The times of scans are years."""
    if about.conditions:
        first, *later = about.conditions
        return [f"{name} minus {first} ({about.time_label})" for name in later]
    return [f"year {t:.3g}{about.if_unreached(t)} minus year {times[0]:.3g}" for t in times[1:]]


def styles_along(count: int, about: About) -> list[dict[str, Any]]:
    """Lines for a path. Steps get markers, which a hairline joins if they follow in time."""
    styles = line_styles(count)
    if not about.at_visits:
        return styles
    joint = {"linestyle": "" if about.conditions else ":", "linewidth": 0.7, "markersize": 3.5}
    return [style | joint | {"marker": MARKERS[k % len(MARKERS)]} for k, style in enumerate(styles)]


def draw_marks(ax: Axes, x: Array, bands: Array, about: About, reach: Array | None = None) -> None:
    """Bands ([estimate, lower, upper] or [estimate], levels, x) as bars, faint beyond `reach`."""
    count = bands.shape[1]
    shifts = (np.arange(count) - (count - 1) / 2) * gap(x) * min(0.12, 0.6 / count)
    for k, style in enumerate(styles_along(count, about)):
        (estimate, *limits), at = bands[:, k], x + shifts[k]
        seen = np.ones(len(x), bool)
        if reach is not None and not about.conditions:
            seen = (reach[k, 0] - gap(x) / 100 <= x) & (x <= reach[k, 1] + gap(x) / 100)
        ax.plot(at, estimate, alpha=0.3, **style)
        ax.plot(at[seen], estimate[seen], **style)
        if limits:
            colours = [(style["color"], 1 if each else 0.3) for each in seen]
            ax.vlines(at, limits[0], limits[1], colors=colours, linewidth=1.1)


def tick_steps(ax: Axes, x: Array, about: About) -> None:
    """Name the conditions, or the visits if they are few."""
    if about.conditions:
        names = [shortened(name, 18) for name in about.conditions]
        slant = {"rotation": 40, "ha": "right"} if sum(map(len, names)) > 16 else {}
        ax.set_xticks(x, names, **slant)  # type: ignore[arg-type]
        ax.set_xlim(-0.5, len(x) - 0.5)
    elif about.at_visits and len(x) <= MOST_TICKS and gap(x) > np.ptp(x) / 10:
        ax.set_xticks(x, [f"{time:.5g}" for time in x])


def gap(x: Array) -> float:
    """The least between two steps."""
    return float(np.diff(x).min()) if len(x) > 1 else 1.0


def text_figure(text: str) -> Figure:
    """In place of a figure that this study cannot have."""
    figure, axes = panels(1, 1, 0.6)
    axes[0, 0].text(0, 0.5, wrapped(text, 70), va="center")
    axes[0, 0].set_axis_off()
    figure.set_label(text)
    return figure
