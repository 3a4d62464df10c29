"""Distributions as cumulative curves, for those whose density would be a spike."""

import numpy as np
from matplotlib.axes import Axes

from geomixed.arrays import Array
from geomixed.plots._numbers import plain
from geomixed.spaces.wasserstein import midpoints

LABEL = "Share at or below"
SKEWED = 10  # times the median of the positive values, which the highest value then exceeds


def cumulative_curves(quantiles: Array) -> tuple[Array, Array]:
    """Values (..., M + 2) and the shares (M + 2,) at or below them. Nothing is smoothed."""
    ends = [(0, 0)] * (quantiles.ndim - 1) + [(1, 1)]
    return np.pad(quantiles, ends, "edge"), np.r_[0, midpoints(quantiles.shape[-1]), 1]


def compress_tail(ax: Axes, quantiles: Array) -> str:
    """Give skewed amounts an axis in powers of ten that keeps their zeros. Returns words on it."""
    positive = quantiles[quantiles > 0]
    if quantiles.min() < 0 or not positive.size or positive.max() < SKEWED * np.median(positive):
        return ""
    linear = 10 ** np.floor(np.log10(np.quantile(positive, 0.25)))
    ax.set_xscale("symlog", linthresh=linear, linscale=0.5, subs=range(2, 10))
    if quantiles.min() < linear:
        ax.set_xlim(left=-linear / 5)
    ax.xaxis.set_major_formatter(lambda value, _: plain(value))
    return f"The axis is logarithmic above {plain(linear)}."
