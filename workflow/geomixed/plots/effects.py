"""Where the effect of a term lies: among entries, or along a curve."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geomixed.arrays import Array
from geomixed.plots.style import BLUE, GREY, RED, shortened, wrapped

MOST_ENTRIES = 20
FOUND: dict[str, Any] = {"color": RED, "marker": "o", "markersize": 4, "linestyle": ""}
_LISTED: dict[str, Any] = FOUND | {"marker": "D", "markersize": 3.5, "markerfacecolor": "white"}
NOT_FOUND: dict[str, Any] = FOUND | {"color": BLUE, "markerfacecolor": "white"}
_IN_CLUSTER: dict[str, Any] = {"color": "#fdf4d8", "linewidth": 0, "zorder": 0}


def entry_dots(ax: Axes, effect: pd.DataFrame, label: str = "Effect") -> None:
    """A row for each entry, or for those that matter most."""
    label = wrapped(label, 34)
    if len(effect) > MOST_ENTRIES:
        ax.set_label(f"A panel has {MOST_ENTRIES} of {len(effect)}: those found, then the largest.")
        ranks = effect.columns.intersection(["p_adjusted", "q_value"]).tolist()
        ranked = effect.assign(size=-effect["estimate"].abs(), unfound=~_claims(effect)[1])
        ranked.loc[ranked["unfound"], ranks] = 1  # Of the others, the largest effects matter most.
        effect = effect.loc[ranked.sort_values([*ranks, "size"]).index[:MOST_ENTRIES]]
        effect = effect.sort_values("estimate", ascending=False)
    rows, (alone, listed, clustered) = np.arange(len(effect)), _claims(effect)
    for row in rows[clustered]:
        ax.axhspan(row - 0.5, row + 0.5, **_IN_CLUSTER)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.hlines(rows, 0, effect["estimate"], color="0.8", linewidth=0.8)
    for chosen, style in ((alone, FOUND), (listed & ~alone, _LISTED), (~listed, NOT_FOUND)):
        ax.plot(effect["estimate"][chosen], rows[chosen], **style)
    if len(rows) > 1:
        ax.set_yticks(rows, [shortened(name, 34) for name in effect["entry"]], size=6.5)
    else:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel=label)
    ax.locator_params(axis="x", nbins=3)


def entry_curve(ax: Axes, x: Array, effect: pd.DataFrame, x_label: str, unit: str) -> None:
    alone, listed, clustered = _claims(effect)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.plot(x, effect["estimate"], color=BLUE)
    half = np.diff(x).min() / 2
    edges = np.flatnonzero(np.diff(np.r_[False, clustered, False])).reshape(-1, 2)
    for first, after in edges:
        ax.axvspan(x[first] - half, x[after - 1] + half, **_IN_CLUSTER)
    for chosen, style in ((listed & ~alone, _LISTED), (alone, FOUND)):
        ax.plot(x[chosen], effect["estimate"][chosen], **style)[0].set_markersize(2.5)
    ax.set(xlabel=wrapped(x_label, 44), ylabel=wrapped(f"Effect on {unit}", 26))


def _claims(effect: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Which entries hold by themselves; which do so or are listed; and which lie in a cluster."""
    marks = effect.reindex(columns=["significant", "listed", "clustered"], fill_value=False)
    alone, listed, clustered = marks.to_numpy(bool).T
    return alone, alone | listed, clustered
