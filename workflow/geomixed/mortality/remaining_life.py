"""From deaths by age to quantiles of the age at death."""

import numpy as np

from geomixed.arrays import Array
from geomixed.distributions import (
    automatic_bandwidth,
    density_quantiles,
    histogram_quantiles,
    smooth_histograms,
)
from geomixed.mortality.settings import Mortality
from geomixed.released import takes_mappings
from geomixed.spaces.wasserstein import midpoints


@takes_mappings
def age_quantiles(deaths: Array, settings: Mortality) -> Array:
    """Quantiles (N, M) on [start_age, max_age] from deaths (N, years) that start at start_age."""
    start, end = settings.start_age, settings.max_age
    bins = end - start + 1 if settings.bins == "squeezed" else end - start
    survivors = np.cumsum(deaths[:, ::-1], axis=1)[:, ::-1]
    if settings.column == "lx":
        counts = survivors[:, :bins]
    else:
        counts = np.column_stack([deaths[:, : bins - 1], survivors[:, bins - 1]])
    edges = np.linspace(start, end, bins + 1)
    probabilities = midpoints(settings.quantiles)
    if settings.bandwidth == 0:
        return histogram_quantiles(edges, counts, probabilities)
    if settings.bandwidth == "auto":
        bandwidths = automatic_bandwidth(edges, counts)
    else:
        bandwidths = np.full(len(counts), settings.bandwidth)
    grid = np.linspace(start, end, 10 * (end - start) + 1)
    densities = np.empty((len(counts), len(grid)))
    for bandwidth in np.unique(bandwidths):
        rows = bandwidths == bandwidth
        densities[rows] = smooth_histograms(edges, counts[rows], grid, bandwidth, settings.kernel)
    return density_quantiles(grid, densities, probabilities)
