"""Conversions between histograms, densities and quantile functions."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import expit, logit, ndtr

from geomixed.arrays import Array
from geomixed.spaces.wasserstein import midpoints


def histogram_quantiles(edges: Array, counts: Array, probabilities: Array) -> Array:
    """Quantiles (N, M) of histograms (N, B) on edges (B + 1,) that are uniform within bins."""
    cumulative = np.pad(np.cumsum(counts, axis=1), ((0, 0), (1, 0)))
    return np.array([np.interp(probabilities * row[-1], row, edges) for row in cumulative])


def density_quantiles(grid: Array, densities: Array, probabilities: Array) -> Array:
    """Quantiles (N, M) of densities (N, G), through the integral of their natural spline."""
    cumulative = CubicSpline(grid, densities, axis=1, bc_type="natural").antiderivative()(grid)
    return np.array(
        [np.interp(probabilities, row, grid) for row in np.maximum.accumulate(cumulative, 1)]
    )


def smooth_histograms(
    edges: Array, counts: Array, grid: Array, bandwidth: float, kernel: str = "gaussian"
) -> Array:
    """Densities (N, G) on the grid: the local linear smooth of histograms (N, B).

    f(x) = ∫ K(u) (m₂ − m₁u) h(x + bu) du / (m₀m₂ − m₁²), where m_k = ∫ uᵏ K(u) du over the grid.
    The histogram h is zero between its edges and the ends of the grid. Negative values are set to
    zero, and each density is scaled to integrate to 1.
    """
    support = grid[[0, -1]]
    m0, m1, m2 = np.diff(_partial_moments((support - grid[:, None]) / bandwidth, kernel))
    mass, lever, _ = np.diff(
        _partial_moments((edges.clip(*support) - grid[:, None]) / bandwidth, kernel)
    )
    smoother = (m2 * mass - m1 * lever) / (m0 * m2 - m1**2)
    densities = ((counts / np.diff(edges)) @ smoother.T).clip(0)
    return densities / np.trapezoid(densities, grid)[:, None]


def automatic_bandwidth(edges: Array, counts: Array) -> Array:
    """(N,): twice Silverman's rule, 0.9 min(sd, IQR/1.34) n^-⅕, as R's frechet package has it."""
    total, centres = counts.sum(axis=1), (edges[1:] + edges[:-1]) / 2
    mean = counts @ centres / total
    variance = counts @ (centres**2 + np.diff(edges) ** 2 / 12) / total - mean**2
    lower, upper = histogram_quantiles(edges, counts, np.array([0.25, 0.75])).T
    return 1.8 * np.minimum(np.sqrt(variance), (upper - lower) / 1.34) * total**-0.2


def quantile_densities(
    quantiles: Array, bounds: tuple[float, float], smoothing: float = 0.015
) -> tuple[Array, Array]:
    """A grid (G,) and smooth densities (..., G) for drawing quantile functions (..., M).

    `smoothing` is the bandwidth as a share of the range of all the quantiles.
    """
    rows = quantiles.reshape(-1, quantiles.shape[-1])
    span = np.ptp(rows) or 1.0
    grid = np.linspace(
        max(bounds[0], rows.min() - span / 5), min(bounds[1], rows.max() + span / 5), 301
    )
    # Continued straight on the logit scale, the tails fall exponentially, with no step at the end.
    known, logits = logit(midpoints(rows.shape[1])), np.linspace(-14, 14, 1401)
    inside, curve = logits.clip(known[0], known[-1]), PchipInterpolator(known, rows, axis=1)
    knots = curve(inside) + curve(inside, 1) * (logits - inside)
    cumulative = np.array([np.interp(grid, row, expit(logits), 0, 1) for row in knots])
    cumulative[:, grid <= bounds[0]], cumulative[:, grid >= bounds[1]] = 0, 1
    densities = smooth_histograms(grid, np.diff(cumulative), grid, smoothing * span)
    return grid, densities.reshape(*quantiles.shape[:-1], -1)


def _partial_moments(u: Array, kernel: str) -> Array:
    """Antiderivatives of K(u), uK(u) and u²K(u), stacked."""
    if kernel == "epanechnikov":
        u = u.clip(-1, 1)
        return 0.75 * np.array([u - u**3 / 3, u**2 / 2 - u**4 / 4, u**3 / 3 - u**5 / 5])
    density, cumulative = np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi), ndtr(u)
    return np.array([cumulative, -density, cumulative - u * density])
