"""Where the effect of a term lies: among entries, or along a curve."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geomixed.arrays import Array
from geomixed.plots.style import BLUE, GREY, RED, shortened, wrapped

MOST_ENTRIES = 20
FOUND: dict[str, Any] = {"color": RED, "marker": "o", "markersize": 4, "linestyle": ""}
NOT_FOUND: dict[str, Any] = FOUND | {"color": BLUE, "markerfacecolor": "white"}


def entry_dots(ax: Axes, effect: pd.DataFrame) -> None:
    """A row for each entry, or for those with the smallest p-values."""
    label = "Effect"
    if len(effect) > MOST_ENTRIES:
        label += f" (the clearest {MOST_ENTRIES} of {len(effect)}; the table has all)"
        effect = effect.sort_values("p_adjusted", kind="stable")[:MOST_ENTRIES].sort_index()
    rows, found = np.arange(len(effect)), effect["significant"].to_numpy()
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.hlines(rows, 0, effect["estimate"], color="0.8", linewidth=0.8)
    ax.plot(effect["estimate"][found], rows[found], **FOUND)
    ax.plot(effect["estimate"][~found], rows[~found], **NOT_FOUND)
    ax.set_yticks(rows, [shortened(name, 26) for name in effect["entry"]], size=7)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel=wrapped(label, 34))
    ax.locator_params(axis="x", nbins=3)


def entry_curve(ax: Axes, x: Array, effect: pd.DataFrame, x_label: str, unit: str) -> None:
    found = effect["significant"].to_numpy()
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.plot(x, effect["estimate"], color=BLUE)
    ax.plot(x[found], effect["estimate"][found], "o", color=RED, markersize=2.5)
    ax.set(xlabel=x_label, ylabel=wrapped(f"Effect on: {unit}", 28))
