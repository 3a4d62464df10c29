"""Fitted directions on a map."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots.style import (
    GREY,
    legend,
    level_legend,
    line_styles,
    panels,
    wrapped,
)
from geomixed.sample import About
from geomixed.spaces.sphere import degrees


def globe_figure(paths: Array, observed: Array, profiles: pd.DataFrame, about: About) -> Figure:
    """Paths (profiles, times, 3) and observations (N, 3) by longitude and latitude."""
    groups = profiles.groupby("covariate", sort=False)
    figure, axes = panels(1, len(groups), 3.0, sharex=True, sharey=True)
    (middle,) = degrees(observed.mean(axis=0, keepdims=True))[1]

    def on_map(points: Array) -> tuple[Array, Array]:
        """Longitudes stay within half a turn of the data, so that no path jumps across the map."""
        north, east = degrees(points)
        return (east - middle + 180) % 360 + middle - 180, north

    for ax, (name, levels) in zip(axes[0], groups, strict=True):
        ax.scatter(*on_map(observed), s=3, color=GREY, alpha=0.4, linewidths=0, rasterized=True)
        styles = line_styles(len(levels))
        for path, style in zip(paths[levels.index], styles, strict=True):
            east, north = on_map(path)
            ax.plot(np.unwrap(east, period=360), north, marker="o", markevery=[0], **style)
        level_legend(ax, levels, wrapped(about.label(name), 20))
        ax.set_xlabel("Longitude (degrees)")
    axes[0, 0].set_ylabel("Latitude (degrees)")
    legend(
        figure,
        [
            ("Observed", {"color": GREY, "marker": ".", "linestyle": ""}),
            ("Fitted path, from its start", {"color": "black", "marker": "o"}),
        ],
    )
    return figure
