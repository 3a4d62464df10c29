"""From deaths by age to quantiles of the age at death."""

from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.distributions import (
    automatic_bandwidth,
    density_quantiles,
    histogram_quantiles,
    smooth_histograms,
)
from geomixed.spaces.wasserstein import midpoints


def age_quantiles(deaths: Array, settings: dict[str, Any]) -> Array:
    """Quantiles (N, M) on [start_age, max_age] from deaths (N, years) that start at start_age."""
    start, end = settings["start_age"], settings["max_age"]
    bins = end - start + (settings["bins"] == "squeezed")
    survivors = np.cumsum(deaths[:, ::-1], axis=1)[:, ::-1]
    if settings["column"] == "lx":
        counts = survivors[:, :bins]
    else:
        counts = np.column_stack([deaths[:, : bins - 1], survivors[:, bins - 1]])
    edges, probabilities = np.linspace(start, end, bins + 1), midpoints(settings["quantiles"])
    bandwidth, grid = settings["bandwidth"], np.linspace(start, end, 10 * (end - start) + 1)
    if bandwidth == 0:
        return histogram_quantiles(edges, counts, probabilities)
    if bandwidth == "auto":
        pairs = zip(counts[:, None], automatic_bandwidth(edges, counts), strict=True)
    else:
        pairs = zip([counts], [bandwidth], strict=True)
    densities = [smooth_histograms(edges, rows, grid, b, settings["kernel"]) for rows, b in pairs]
    return density_quantiles(grid, np.vstack(densities), probabilities)
