"""Fitted compositions, as stacked areas, or as bars at visits and conditions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._steps import gap, tick_steps
from geomixed.plots.curves import mark_unreached
from geomixed.plots.style import PALETTE, panels, profile_titles, shortened, wrapped
from geomixed.sample import About

_MOST_COLUMNS = 4
COLOURS = ["0.35" if colour == "black" else colour for colour in PALETTE]


def stacked_figure(fit: dict[str, Any], about: About) -> Figure:
    """Shares (profiles, times, D): a row for each covariate, and a panel for each level."""
    shares, names, colours = fit["objects"], about.names(fit["objects"].shape[-1]), COLOURS
    if len(names) > len(COLOURS):
        largest, rest = np.split(np.argsort(-shares.mean(axis=(0, 1))), [len(COLOURS)])
        shares = np.dstack([shares[..., largest], shares[..., rest].sum(axis=-1)])
        names = [*(names[k] for k in largest), f"{len(rest)} smaller parts"]
        colours = [*COLOURS, "0.85"]
    titles = profile_titles(fit["profiles"], about)
    rows = [
        each.index[start : start + _MOST_COLUMNS]
        for _, each in fit["profiles"].reset_index(drop=True).groupby("covariate", sort=False)
        for start in range(0, len(each), _MOST_COLUMNS)
    ]
    height = 2.2 if len(rows) < 3 else 1.7
    figure, axes = panels(len(rows), max(map(len, rows)), height, sharex=True, sharey=True)
    for (row, column), ax in np.ndenumerate(axes):
        if column >= len(rows[row]):
            ax.set_visible(False)
            continue
        areas = _stack(ax, fit["times"], shares[rows[row][column]], colours, about)
        mark_unreached(ax, fit["times"], about, above=True)
        ax.set(title=wrapped(titles[rows[row][column]], 72 // axes.shape[1]), ylim=(0, 1))
        tick_steps(ax, fit["times"], about)
        if all(column >= len(later) for later in rows[row + 1 : row + 2]):
            ax.set_xlabel(wrapped(about.time_label, 72 // axes.shape[1]))
            ax.tick_params(labelbottom=True)
    for ax in axes[:, 0]:
        ax.set_ylabel("Fitted share")
    figure.set_label("Fitted shares, without their uncertainty.")
    labels = [wrapped(shortened(name, 44), 22) for name in names]
    figure.legend(areas[::-1], labels[::-1], loc="outside right upper")
    return figure


def _stack(ax: Axes, times: Array, shares: Array, colours: list[str], about: About) -> list[Any]:
    """Draw shares (times, D). Returns what stands for each part in the legend."""
    edge: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.5}
    if not about.at_visits:
        ax.set_xlim(times[0], times[-1])
        return list(ax.stackplot(times, shares.T, colors=colours, **edge))
    parts = zip(shares.T, (shares.cumsum(axis=1) - shares).T, colours, strict=False)
    return [
        ax.bar(times, share, 0.7 * gap(times), below, color=colour, **edge)
        for share, below, colour in parts
    ]
