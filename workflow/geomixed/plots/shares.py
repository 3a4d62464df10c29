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

COLOURS = ["0.35" if colour == "black" else colour for colour in PALETTE]


def stacked_figure(fit: dict[str, Any], about: About) -> Figure:
    """Shares (profiles, times, D): a panel for each profile."""
    shares, names, colours = fit["objects"], about.names(fit["objects"].shape[-1]), COLOURS
    if len(names) > len(COLOURS):
        largest, rest = np.split(np.argsort(-shares.mean(axis=(0, 1))), [len(COLOURS)])
        shares = np.dstack([shares[..., largest], shares[..., rest].sum(axis=-1)])
        names = [*(names[k] for k in largest), f"{len(rest)} smaller parts, for lack of colours"]
        colours = [*COLOURS, "0.85"]
    titles = profile_titles(fit["profiles"], about)
    columns = min(3, len(titles))
    figure, axes = panels(-(-len(titles) // columns), columns, 2.2, sharex=True, sharey=True)
    for k, (ax, path) in enumerate(zip(axes.flat, shares, strict=False)):
        areas = _stack(ax, fit["times"], path, colours, about)
        mark_unreached(ax, fit["times"], about, above=True)
        ax.set(title=wrapped(titles[k], 28), ylim=(0, 1))
        ax.locator_params(axis="x", nbins=4)
        tick_steps(ax, fit["times"], about)
        if k + columns >= len(titles):
            ax.set_xlabel(wrapped(about.time_label, 28))
            ax.tick_params(labelbottom=True)
    for ax in axes.flat[len(titles) :]:
        ax.set_visible(False)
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
