"""The samples and the fitted paths, in the first two principal coordinates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._dots import draw_dots, groups_of
from geomixed.plots._numbers import plain
from geomixed.plots._steps import MARKERS
from geomixed.plots.style import level_legend, line_styles, panels, wrapped
from geomixed.sample import About

CLOSE_UP = 3  # Paths that are so many times smaller than the cloud get a panel of their own.


def ordination_figure(fit: dict[str, Any], observed: Array, about: About) -> Figure:
    """A row for each covariate, given the coordinates (N, D) of the samples."""
    variances = observed.var(axis=0)
    shares, cloud, paths = map(_plane, (variances / variances.sum(), observed, fit["objects"]))
    groups = list(fit["profiles"].reset_index(drop=True).groupby("covariate", sort=False))
    is_small = CLOSE_UP * np.ptp(paths, axis=(0, 1)).max() < np.ptp(cloud, axis=0).max()
    figure, axes = panels(len(groups), 1 + is_small, 2.7, sharex="col", sharey="col")
    figure.set_figwidth(max(figure.get_figwidth(), 5.5))
    for row, (name, levels) in zip(axes, groups, strict=True):
        of_dots = groups_of(fit.get("observed_levels"), levels, len(cloud))
        draw_dots(row[0], cloud[:, 0], cloud[:, 1], of_dots, len(levels))
        for ax in row:
            _draw_paths(ax, paths[levels.index], about, ax is row[-1])
            ax.set_xlabel(f"PCoA axis 1 ({shares[0]:.1%})")
            ax.set_ylabel(f"PCoA axis 2 ({shares[1]:.1%})")
            ax.set_aspect("equal")
            ax.tick_params(labelbottom=True)
            ax.locator_params(nbins=5)
        level_legend(row[-1], levels, wrapped(about.label(name), 20), _styles(len(levels)))
    _frame(axes[0, 0], np.vstack([cloud, *paths]))
    if is_small:
        _frame(axes[0, 1], paths.reshape(-1, 2))
        axes[0, 1].set_title("The fits, enlarged")
    reading = "The first two principal coordinates, with their shares of the variance."
    reading += " Dots are samples, in the colour of their group, if any."
    if not about.conditions:
        first, last = fit["times"][[0, -1]]
        reading += f" A path runs from its dot ({about.time_label}: {plain(first)}) to its arrow"
        reading += f" ({plain(last)}{about.if_unreached(last)})."
    figure.suptitle(reading, wrap=True)
    return figure


def _plane(values: Array) -> Array:
    """The first two coordinates. Samples on a line have 0 in the second."""
    return np.concatenate([values[..., :2], 0 * values[..., :1]], axis=-1)[..., :2]


def _frame(ax: Axes, points: Array) -> None:
    """A square about the points (M, 2), so that both axes have one scale."""
    x, y = (points.min(axis=0) + points.max(axis=0)) / 2
    half = 0.6 * np.ptp(points, axis=0).max() or 1
    ax.set(xlim=(x - half, x + half), ylim=(y - half, y + half))


def _styles(count: int) -> list[dict[str, Any]]:
    return [
        style | {"marker": MARKERS[k % len(MARKERS)], "markersize": 4}
        for k, style in enumerate(line_styles(count))
    ]


def _draw_paths(ax: Axes, paths: Array, about: About, named: bool) -> None:
    """Paths (levels, T, 2). Conditions have no order, so they are named and not joined."""
    for path, style in zip(paths, _styles(len(paths)), strict=True):
        if about.conditions:
            ax.scatter(path[:, 0], path[:, 1], s=16, color=style["color"], marker=style["marker"])
            for name, point in zip(about.conditions * named, path, strict=False):
                ax.annotate(name, point, (4, 3), textcoords="offset points", color=style["color"])
            continue
        ax.plot(*path.T, markevery=[0], **style)
        if about.at_visits:
            ax.plot(*path[1:-1].T, ".", color=style["color"], markersize=4)
        head = {"arrowstyle": "-|>", "color": style["color"], "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", path[-1], path[-1] + (path[-2] - path[-1]) / 20, arrowprops=head)
