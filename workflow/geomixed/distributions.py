"""Conversions between histograms, densities and quantile functions."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import expit, logit, ndtr

from geomixed.arrays import Array
from geomixed.spaces.wasserstein import midpoints

DRAWN_POINTS, MATCHING_STEPS = 301, 30
_THIN_TAIL = 0.02
_VISIBLE = 0.002  # of a density's peak
_NEIGHBOURS = 0.03  # the share of a distribution whose span is the least bandwidth at each place
_WIDENINGS = 2.0 ** np.arange(4)  # the bandwidths that are blended, in those of the narrowest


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
    densities = ((counts / np.diff(edges)) @ _smoother(edges, grid, bandwidth, kernel).T).clip(0)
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

    Each density has the mean and the standard deviation of its quantiles. `smoothing` is the
    least bandwidth, as a share of their range. A point mass is a spike, and the grid is finer
    where a density is narrow.
    """
    rows = quantiles.reshape(-1, quantiles.shape[-1])
    whole = np.ptp(rows) or np.abs(rows).max() or 1.0
    # A point mass is given a width that no figure can show.
    width = np.maximum(np.ptp(rows, axis=1), 1e-6 * whole)
    spike = rows.mean(axis=1, keepdims=True) + width[:, None] * (midpoints(rows.shape[1]) - 0.5)
    rows = np.where((np.ptp(rows, axis=1) < width)[:, None], spike.clip(*bounds), rows)
    low, high = (rows[:, 0] - width / 5).clip(*bounds), (rows[:, -1] + width / 5).clip(*bounds)
    unit = (rows - low[:, None]) / (high - low)[:, None]
    own_grids = np.linspace(low, high, DRAWN_POINTS, axis=1)
    bounded = np.column_stack([low, high]) == bounds
    own = _matched_densities(unit, smoothing / 1.4, bounded) / (high - low)[:, None]

    start, end = np.clip([rows.min() - whole / 5, rows.max() + whole / 5], *bounds)
    narrow = high - low < (end - start) / 2
    edges = np.r_[low - 1e-6 * width, own_grids[:, [0, 1, -2, -1]].ravel(), high + 1e-6 * width]
    grid = np.unique(
        np.r_[
            np.linspace(start, end, 3 * DRAWN_POINTS),
            own_grids[narrow].ravel(),
            edges.clip(start, end),
        ]
    )
    densities = np.array([np.interp(grid, x, y, 0, 0) for x, y in zip(own_grids, own, strict=True)])
    densities /= np.trapezoid(densities, grid)[:, None]
    return grid, densities.reshape(*quantiles.shape[:-1], -1)


def _matched_densities(quantiles: Array, bandwidth: float, bounded: Array) -> Array:
    """Densities (N, G) on [0, 1] of quantiles (N, M), moved and scaled to keep both moments.

    `bounded` (N, 2) says whether 0 and 1 are bounds of the space, or only where the drawing ends.
    """
    grid = np.linspace(0, 1, DRAWN_POINTS)
    # Continued straight on the logit scale, the tails fall exponentially, with no step at the end.
    known, logits = logit(midpoints(quantiles.shape[1])), np.linspace(-14, 14, 1401)
    inside, curve = logits.clip(known[0], known[-1]), PchipInterpolator(known, quantiles, axis=1)
    knots = curve(inside) + curve(inside, 1) * (logits - inside)
    mean, sd = quantiles.mean(axis=1, keepdims=True), quantiles.std(axis=1, keepdims=True)
    # Mass that sits on a bound, as zeros do, is not smoothed.
    on_bound = np.column_stack([quantiles[:, 1] <= 0, quantiles[:, -2] >= 1])
    is_far = np.column_stack([quantiles[:, 0], 1 - quantiles[:, -1]]) > 2 * bandwidth
    is_uneven = False
    for step in range(MATCHING_STEPS):
        cumulative = np.array([np.interp(grid, row, expit(logits), 0, 1) for row in knots])
        beyond = np.column_stack([cumulative[:, 0], 1 - cumulative[:, -1]])
        atoms = beyond * on_bound
        # A thin tail that runs past a far end is cut off. Piled up there, it would be a false peak.
        cut = np.where(is_far & (beyond < _THIN_TAIL), beyond, atoms)
        cumulative[:, 0], cumulative[:, -1] = cut[:, 0], 1 - cut[:, 1]
        densities = ((np.diff(cumulative) + 1e-15) @ _unit_smoother(bandwidth).T).clip(0)
        # More smoothing would only blur curves that are smooth already.
        if is_uneven := is_uneven or (step == 0 and _have_bumps(densities)):
            densities = _smooth_by_spacing(cumulative, bandwidth)
        densities /= np.trapezoid(densities, grid)[:, None]
        densities *= 1 - atoms.sum(axis=1, keepdims=True)
        densities[:, [0, -1]] += 2 * atoms / grid[1]
        drawn_mean = np.reshape(np.trapezoid(densities * grid, grid), (-1, 1))
        drawn_sd = np.sqrt(np.trapezoid(densities * (grid - drawn_mean) ** 2, grid))[:, None]
        off = (np.abs(drawn_mean - mean) > 0.005 * np.minimum(sd, mean)) | (
            np.abs(drawn_sd / sd - 1) > 0.01
        )
        if not off.any():
            break
        # The move fades out towards a bound, so that no gap opens beside it.
        room = np.where(bounded.T[..., None], [knots, 1 - knots], np.inf).min(axis=0)
        freedom = off * (room / sd).clip(0, 1)
        knots += freedom * (mean + (knots - drawn_mean) * sd / drawn_sd - knots)
    return densities


def _have_bumps(densities: Array) -> bool:
    """Whether any of them (N, G) visibly climbs more often than to its one peak."""
    climbs = np.diff(densities, prepend=0).clip(0).sum(axis=1)
    return bool((climbs > (1 + _VISIBLE) * densities.max(axis=1)).any())


def _smooth_by_spacing(cumulative: Array, bandwidth: float) -> Array:
    """Heights (N, G) from distribution functions (N, G) on [0, 1], smoother where mass is thin.

    In a tail the quantiles lie further apart than one bandwidth for all could bridge, and each
    uneven step between them would show as a bump.
    """
    grid, masses = np.linspace(0, 1, DRAWN_POINTS), np.diff(cumulative) + 1e-15
    spans = np.array([_local_spans(row, grid) for row in cumulative])
    octave = np.log2((spans / bandwidth).clip(1, _WIDENINGS[-1]))
    parts = [
        (masses * (1 - np.abs(octave - k)).clip(0)) @ _unit_smoother(bandwidth * widening).T
        for k, widening in enumerate(_WIDENINGS)
    ]
    return np.sum(parts, axis=0).clip(0)


def _local_spans(cumulative: Array, grid: Array) -> Array:
    """(G − 1,): how far each cell's neighbours reach, on the side where they lie closer."""
    start, end = cumulative[0] + _NEIGHBOURS / 6, cumulative[-1] - _NEIGHBOURS / 6
    middles = ((cumulative[1:] + cumulative[:-1]) / 2).clip(start, end)
    shares = middles + _NEIGHBOURS * np.array([[-1], [0], [1]])
    below, above = np.diff(np.interp(shares, cumulative, grid), axis=0)
    return np.minimum(np.where(shares[0] < start, 1, below), np.where(shares[2] > end, 1, above))


@cache
def _unit_smoother(bandwidth: float) -> Array:
    grid = np.linspace(0, 1, DRAWN_POINTS)
    return _smoother(grid, grid, bandwidth, "gaussian")


def _smoother(edges: Array, grid: Array, bandwidth: float, kernel: str) -> Array:
    """(G, B): the weight of each bin's height in the local linear smooth at each point."""
    support = grid[[0, -1]]
    m0, m1, m2 = np.diff(_partial_moments((support - grid[:, None]) / bandwidth, kernel))
    mass, lever, _ = np.diff(
        _partial_moments((edges.clip(*support) - grid[:, None]) / bandwidth, kernel)
    )
    return (m2 * mass - m1 * lever) / (m0 * m2 - m1**2)


def _partial_moments(u: Array, kernel: str) -> Array:
    """Antiderivatives of K(u), uK(u) and u²K(u), stacked."""
    if kernel == "epanechnikov":
        u = u.clip(-1, 1)
        return 0.75 * np.array([u - u**3 / 3, u**2 / 2 - u**4 / 4, u**3 / 3 - u**5 / 5])
    density, cumulative = np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi), ndtr(u)
    return np.array([cumulative, -density, cumulative - u * density])
