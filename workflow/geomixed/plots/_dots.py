"""Observations as dots, in the colours of the lines of their groups."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geomixed.arrays import Array
from geomixed.plots._steps import gap, lane
from geomixed.plots.style import GREY, line_styles

BULK, FEWEST_CUT = (0.025, 0.975), 100  # the quantiles that an axis must span; of so many dots
CROWDED = 0.55  # the share of the axis below which that bulk is given all of it
EVERYWHERE = (-np.inf, np.inf)
GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, with no random numbers


def groups_of(observed_levels: pd.DataFrame | None, levels: pd.DataFrame, size: int) -> Array:
    """(N,): which of one covariate's levels each observation has; −1 where there is no choice."""
    name = levels["covariate"].iloc[0]
    if observed_levels is None or name not in observed_levels or len(levels) == 1:
        return np.full(size, -1)
    return pd.Index(levels["level"]).get_indexer(observed_levels[name])


def draw_dots(
    ax: Axes, x: Array, y: Array, groups: Array, count: int, span: tuple[float, float] = EVERYWHERE
) -> None:
    """The largest of `count` groups lies lowest. Dots beyond the `span` are triangles on it."""
    colours = [*(each["color"] for each in line_styles(count)), GREY]
    area = ax.bbox.width * ax.bbox.height / ax.figure.dpi**2  # square inches, before the layout
    alpha = float(np.clip(5 * np.sqrt(area / (len(x) + 1)), 0.1, 0.55))
    style: dict[str, Any] = {"alpha": alpha, "linewidths": 0, "rasterized": True}
    markers = np.select([y < span[0], y > span[1]], ["v", "^"], "o")
    dot = 4 if len(x) < 500 * area else 2.5
    for group in pd.Series(groups).value_counts().index:
        for marker in np.unique(markers[groups == group]):
            own, size = (groups == group) & (markers == marker), dot if marker == "o" else 9
            ax.scatter(x[own], y[own].clip(*span), size, colours[group], marker=marker, **style)


def side_by_side(times: Array, groups: Array, count: int, steps: Array | None = None) -> Array:
    """Where dots share their times, each group gets a lane; at `steps`, that of its marker."""
    if not (len(times) and _are_shared(times)):
        return times
    distinct = np.unique(times[np.isfinite(times)])
    step = min(gap(distinct), np.ptp(distinct) / 5) if steps is None else gap(steps)
    places = np.where(groups < 0, 0, groups - (count - 1) / 2)
    within = np.arange(len(times)) * GOLDEN % 1 - 0.5
    return times + lane(step, count) * (places + 0.6 * within)


def span_of_bulk(values: Array, fitted: Array) -> tuple[float, float]:
    """The range for dots. It leaves out the outermost, if they would flatten the fits."""
    if len(values) >= FEWEST_CUT:
        low, high = np.nanquantile(values, BULK)
        low, high = min(low, np.nanmin(fitted)), max(high, np.nanmax(fitted))
        if 0 < high - low < CROWDED * (np.nanmax(values) - np.nanmin(values)):
            return low - (high - low) / 10, high + (high - low) / 10
    return EVERYWHERE


def words_on_dots(result: dict[str, Any]) -> str:
    profiles, words = result["profiles"], "Dots are observations"
    if len(result.get("observed_levels", ())) and profiles["covariate"].duplicated().any():
        is_quantile = profiles["covariate_value"].notna() & profiles["level"].str.endswith("%")
        whose = ["their group"] * (not is_quantile.all())
        whose += ["the nearest value shown"] * bool(is_quantile.any())
        words += f", in the colour of {' or '.join(whose)}"
    if _are_shared(result["observed_times"]):
        words += ", and spread sideways"
    return f"{words}."


def _are_shared(times: Array) -> bool:
    return 2 * len(np.unique(times)) <= len(times)
