"""From deaths by age to quantiles of the age at death."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.distributions import (
    automatic_bandwidth,
    density_quantiles,
    histogram_quantiles,
    smooth_histograms,
)
from geomixed.mortality.deaths import INFANT_AGE, TOLERANCE, expectancy
from geomixed.mortality.settings import Mortality
from geomixed.notes import assumed, warn
from geomixed.spaces.wasserstein import midpoints

CHILDHOOD = 15  # the age below which deaths are too steep to be smoothed
SLICES = 10_000  # of probability, for the mean of a quantile function within each of its steps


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
    if settings.column == "dx" and start < CHILDHOOD < end - 1:
        return _from_childhood(edges, counts, settings)
    if settings.bandwidth == 0:
        return histogram_quantiles(edges, counts, midpoints(settings.quantiles))
    return density_quantiles(*_smoothed(edges, counts, settings), midpoints(settings.quantiles))


def report_shifts(deaths: pd.DataFrame, quantiles: Array, settings: Mortality) -> None:
    """Say how far the means of the quantiles have moved from those of the deaths."""
    unsmoothed = age_quantiles(deaths.to_numpy(), replace(settings, bandwidth=0)).mean(axis=1)
    if settings.column == "dx":
        exact = settings.start_age + expectancy(deaths.to_numpy(), settings.start_age)
        if (lost := np.abs(unsmoothed - exact).max()) > TOLERANCE:
            warn(
                f"Life expectancy moves by up to {lost:.2f} years before any smoothing. Raise "
                "mortality.max_age or mortality.quantiles, and keep mortality.bins at one_year."
            )
    if settings.bandwidth != 0:
        shifts = quantiles.mean(axis=1) - unsmoothed
        country, year = deaths.index[np.abs(shifts).argmax()]
        say = warn if np.abs(shifts).max() > 3 * TOLERANCE else assumed
        say(
            f"Smoothing moves the mean age by {shifts.mean():+.3f} years on average, from "
            f"{shifts.min():+.3f} to {shifts.max():+.3f} (most for {country} {year}). "
            "Set mortality.bandwidth to 0 for none."
        )


def _smoothed(edges: Array, counts: Array, settings: Mortality) -> tuple[Array, Array]:
    """A grid (G,) of ten points a year, and densities (N, G)."""
    if settings.bandwidth == "auto":
        bandwidths = automatic_bandwidth(edges, counts)
    else:
        bandwidths = np.full(len(counts), settings.bandwidth)
    grid = np.linspace(edges[0], edges[-1], round(10 * (edges[-1] - edges[0])) + 1)
    densities = np.empty((len(counts), len(grid)))
    for bandwidth in np.unique(bandwidths):
        rows = bandwidths == bandwidth
        densities[rows] = smooth_histograms(edges, counts[rows], grid, bandwidth, settings.kernel)
    return grid, densities


def _from_childhood(edges: Array, counts: Array, settings: Mortality) -> Array:
    """Only the older ages are smoothed, and each quantile is the mean of its share of the deaths.

    Between the children and the adults the quantile function leaps by decades, so its value at one
    probability would misplace up to half a share.
    """
    if settings.bandwidth != 0:
        young = CHILDHOOD - settings.start_age
        grid, densities = _smoothed(edges[young:], counts[:, young:], settings)
        shares = (densities[:, 1:] + densities[:, :-1]) / 2 * np.diff(grid)
        older = shares * counts[:, young:].sum(axis=1, keepdims=True)
        edges, counts = np.append(edges[:young], grid), np.hstack([counts[:, :young], older])
    probabilities = midpoints(settings.quantiles * -(-SLICES // settings.quantiles))
    quantiles = np.empty((len(counts), settings.quantiles))
    for k, row in enumerate(counts):  # One at a time, since the slices of all would fill memory.
        (ages,) = histogram_quantiles(edges, row[None], probabilities)
        # Infants die early in their year: uᵖ has the mean 1 / (p + 1).
        ages = np.where(ages < 1, ages ** (1 / INFANT_AGE - 1), ages)
        quantiles[k] = ages.reshape(settings.quantiles, -1).mean(axis=1)
    return quantiles
