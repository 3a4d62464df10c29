"""Fitted directions and vectors."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots.style import GREY, legend, level_legend, line_styles, panels, wrapped
from geomixed.sample import About


def globe_figure(paths: Array, observed: Array, profiles: pd.DataFrame, about: About) -> Figure:
    """Paths (profiles, times, 3) and observations (N, 3) by longitude and latitude."""
    groups = profiles.groupby("covariate", sort=False)
    figure, axes = panels(1, len(groups), 3.0, sharex=True, sharey=True)
    middle = np.arctan2(*observed.mean(axis=0)[1::-1])

    def degrees(points: Array) -> Array:
        """Longitudes stay within half a turn of the data, so that no path jumps across the map."""
        east = (
            (np.arctan2(points[:, 1], points[:, 0]) - middle + np.pi) % (2 * np.pi) + middle - np.pi
        )
        return np.degrees([east, np.arcsin(points[:, 2].clip(-1, 1))])

    for ax, (name, levels) in zip(axes[0], groups, strict=True):
        ax.scatter(*degrees(observed), s=3, color=GREY, alpha=0.4, linewidths=0, rasterized=True)
        styles = line_styles(len(levels))
        for path, style in zip(paths[levels.index], styles, strict=True):
            east, north = degrees(path)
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


def coordinate_figure(paths: Array, profiles: pd.DataFrame, times: Array, about: About) -> Figure:
    """The first coordinates of paths (profiles, times, D) against time."""
    groups, names = profiles.groupby("covariate", sort=False), about.coordinates[:4]
    figure, axes = panels(len(groups), len(names), sharex=True, sharey="col")
    for row, (name, levels) in zip(axes, groups, strict=True):
        styles = line_styles(len(levels))
        for k, ax in enumerate(row):
            for path, style in zip(paths[levels.index], styles, strict=True):
                ax.plot(times, path[:, k], **style)
            ax.set(ylabel=wrapped(names[k]), xlabel=about.time_label)
        level_legend(row[-1], levels, wrapped(about.label(name), 20))
    return figure
