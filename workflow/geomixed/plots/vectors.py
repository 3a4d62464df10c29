"""Fitted directions on a map."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._dots import draw_dots, groups_of
from geomixed.plots._steps import styles_along
from geomixed.plots.style import (
    GREY,
    legend,
    level_legend,
    panels,
    shortened,
    wrapped,
)
from geomixed.sample import About
from geomixed.spaces.sphere import degrees


def globe_figure(
    paths: Array,
    observed: Array,
    profiles: pd.DataFrame,
    about: About,
    observed_levels: pd.DataFrame | None = None,
) -> Figure:
    """Paths (profiles, times, 3) and observations (N, 3) by longitude and latitude."""
    groups = profiles.groupby("covariate", sort=False)
    figure, axes = panels(1, len(groups), 3.0, sharex=True, sharey=True)
    (middle,) = degrees(observed.mean(axis=0, keepdims=True))[1]

    def on_map(points: Array) -> tuple[Array, Array]:
        """Longitudes stay within half a turn of the data, so that no path jumps across the map."""
        north, east = degrees(points)
        return (east - middle + 180) % 360 + middle - 180, north

    for ax, (name, levels) in zip(axes[0], groups, strict=True):
        of_dots = groups_of(observed_levels, levels, len(observed))
        draw_dots(ax, *on_map(observed), of_dots, len(levels))
        styles = styles_along(len(levels), about)
        for path, style in zip(paths[levels.index], styles, strict=True):
            east, north = on_map(path)
            east = np.unwrap(east, period=360)
            start: dict[str, Any] = (
                {} if about.at_visits else {"marker": "o", "markevery": [0], "linewidth": 2}
            )
            ax.plot(east, north, **style | start)
            for step, label in _step_labels(len(path), about).items():
                place = east[step], north[step]
                ax.annotate(label, place, (3, 3), textcoords="offset points", size=6.5)
        level_legend(ax, levels, wrapped(about.label(name), 20), styles)
        ax.set_xlabel("Longitude (degrees)")
    figure.set_label("Observed places, in the colour of their group, and the fits.")
    axes[0, 0].set_ylabel("Latitude (degrees)")
    legend(
        figure,
        [
            ("Observed", {"color": GREY, "marker": ".", "linestyle": ""}),
            ("Fitted", {"color": "black", "marker": "o", "linestyle": ""})
            if about.at_visits
            else ("Fitted path, from its start", {"color": "black", "marker": "o"}),
        ],
    )
    return figure


def _step_labels(count: int, about: About) -> dict[int, str]:
    if about.conditions:
        return {step: shortened(name, 18) for step, name in enumerate(about.conditions)}
    return {0: "first visit", count - 1: "last"} if about.at_visits else {}
