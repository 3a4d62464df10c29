"""Many signed-weight means on the sphere at once: minimise F(μ) = Σ_j w_j θ_j², θ_j = ∠(μ, y_j).

Negative weights make F non-convex, and give it a cone-shaped dip at the antipode of each of
their points. Damped Newton steps find a local minimum. Where a bound cannot prove it global, the
descent is repeated from the best of many starts.

Inside, a batch is weights w (m, L), padded with zeros, and points y (m, D, L).
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geomixed.arrays import Array
from geomixed.spaces.base import Weights, sparse_rows

MAX_STEPS = 200
BATCH_PAIRS = 20_000
SPREAD_STARTS = 48
ANTIPODE_STARTS = 32
RESTARTS = 3
MARGIN = 0.1
SQUARED_ANGLE = (
    np.polynomial.Chebyshev.interpolate(lambda root: np.arccos(root**2 - 1) ** 2, 6, (0, 2**0.5))
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)


class Solution(NamedTuple):
    mean: Array
    value: Array
    on_antipode: Array
    converged: Array


class Expansion(NamedTuple):
    mean: Array
    value: Array
    descent: Array  # in a dip, from the shortest subgradient
    hessian: Array
    tip: Array  # of the nearest dip
    in_dip: Array


def norm(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...d,...d->...", vectors, vectors))


def exp_map(base: Array, vectors: Array) -> Array:
    """cos‖v‖ · base + sin‖v‖ · v/‖v‖."""
    length = np.maximum(norm(vectors), 1e-100)[..., None]
    moved = np.cos(length) * base + np.sin(length) / length * vectors
    return moved / norm(moved)[..., None]


def spherical_means(weights: Weights, points: Array) -> tuple[Array, Array, Array]:
    """Means (m, D), whether each lies on an antipode (m,), and whether it converged (m,)."""
    size = weights.shape[0]
    means = np.empty((size, points.shape[1]))
    on_antipode, converged = np.empty(size, bool), np.empty(size, bool)
    for rows, w, y in batches(weights, points):
        means[rows], _, on_antipode[rows], converged[rows] = _solve(w, y)
    return means, on_antipode, converged


def batches(weights: Weights, points: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Rows of similar length, together small enough for the processor's cache."""
    start = 0
    for some in sparse_rows(weights, 8 * BATCH_PAIRS):
        for rows, w, y in _padded(some, points):
            yield rows + start, w, y
        start += some.shape[0]


def _padded(weights: csr_array, points: Array) -> Iterator[tuple[Array, Array, Array]]:
    lengths = np.diff(weights.indptr)
    bucket = np.ceil(np.log2(np.maximum(lengths, 8)))
    for level in np.unique(bucket):
        members = np.flatnonzero(bucket == level)
        slots = np.arange(lengths[members].max())
        for rows in np.array_split(
            members, min(len(members), 1 + len(members) * len(slots) // BATCH_PAIRS)
        ):
            length = lengths[rows, None]
            entries = weights.indptr[rows, None] + np.minimum(slots, length - 1)
            w = np.where(slots < length, weights.data[entries], 0)
            yield rows, w, np.ascontiguousarray(points.take(weights.indices[entries], axis=0).mT)


def _solve(w: Array, y: Array) -> Solution:
    start = (y @ w[..., None])[..., 0]
    length = norm(start)[:, None]
    best = _descend(w, y, np.where(length > 1e-9, start / np.maximum(length, 1e-9), y[..., 0]))
    doubtful = np.flatnonzero(~(best.converged & ~best.on_antipode & _is_global(w, y, best.mean)))
    if doubtful.size:
        found = Solution(*(array[doubtful] for array in best))
        owner, starts = _promising_starts(w[doubtful], y[doubtful], found)
        if owner.size:
            owner = doubtful[owner]
            other = _descend(w[owner], y[owner], starts)
            order = np.lexsort((other.value, owner))
            winner = order[np.unique(owner[order], return_index=True)[1]]
            rows = owner[winner]
            # A descent that did not converge gives way to an equally good one that did.
            slack = _rounding(w[rows]) * np.where(best.converged[rows], -1, 1)
            better = other.value[winner] < best.value[rows] + slack
            for mine, theirs in zip(best, other, strict=True):
                mine[rows[better]] = theirs[winner[better]]
    return best


def _rounding(w: Array) -> Array:
    """The rounding error of F and of its gradient, which grows with the size of the weights."""
    return 1e-14 * np.abs(w).sum(axis=1)


def _expand(w: Array, y: Array, mean: Array) -> Expansion:
    """With u_j the unit tangent to y_j: −∇F/2 = Σ w θ u, ∇²F/2 = Σ w [uuᵀ + θ cot θ (I − uuᵀ)]."""
    cos = (mean[:, None, :] @ y)[:, 0]
    towards = mean[:, :, None] * cos[:, None, :]
    np.subtract(y, towards, out=towards)
    sin = np.sqrt(np.einsum("mdl,mdl->ml", towards, towards))
    singular = sin < 1e-12
    inverse = 1 / np.maximum(sin, 1e-12)
    angle = np.pi / 2 - np.arctan(cos * inverse)
    pull = w * angle * inverse
    bend = pull * cos
    dip = np.zeros(len(w))
    if singular.any():
        pull[singular], bend[singular], inverse[singular] = 0, w[singular], 0
        dip = -np.pi * np.sum(w * (singular & (cos < 0)), axis=1)
    descent = (towards @ pull[..., None])[..., 0]
    descent *= np.maximum(0, 1 - dip / np.maximum(norm(descent), 1e-100))[:, None]
    hessian = (towards * ((w - bend) * inverse**2)[:, None, :]) @ towards.mT
    np.einsum("mdd->md", hessian)[...] += bend.sum(axis=1)[:, None]
    each, nearest = np.arange(len(w)), (cos + 3 * (w >= 0)).argmin(axis=1)
    tip = np.where(w[each, nearest, None] < 0, -y[each, :, nearest], np.inf)
    return Expansion(mean, np.vecdot(w, angle * angle), descent, hessian, tip, dip > 0)


def _descend(w: Array, y: Array, mean: Array) -> Solution:
    """Levenberg–Marquardt steps; rows leave the batch as they converge."""
    size = len(mean)
    result = Solution(mean.copy(), np.empty(size), np.empty(size, bool), np.empty(size, bool))
    rows, damping, refused = np.arange(size), np.zeros(size), np.zeros(size, bool)
    here, noise = _expand(w, y, mean), _rounding(w)
    for _ in range(MAX_STEPS):
        step = _newton_step(here, damping)
        length, slope = norm(step), norm(here.descent)
        trial = exp_map(here.mean, step / np.maximum(length, 1)[:, None])
        # Smooth steps would circle the tip of a dip for ever, so try the tip itself.
        to_tip = norm(here.tip - here.mean)
        jump = (to_tip < np.minimum(length, 0.02)) & ~here.in_dip & ~refused
        trial[jump] = here.tip[jump]
        # Away from dips, a short undamped step leaves an error of its own length squared.
        last = ~jump & (length < 1e-13 + 1e-6 * np.minimum(to_tip, 1) * (damping < 1e-6))
        done = last | (slope <= noise)
        result.mean[rows] = np.where(last[:, None], trial, here.mean)
        result.value[rows], result.on_antipode[rows] = here.value, here.in_dip
        result.converged[rows] = done
        if done.all():
            break
        stiffer = np.maximum(4 * damping, 2 * slope / np.clip(length, 1e-12, 1))
        stiffer[jump] = damping[jump]
        if done.any():
            state = rows, w, y, trial, damping, stiffer, noise
            rows, w, y, trial, damping, stiffer, noise = (array[~done] for array in state)
            here = Expansion(*(array[~done] for array in here))
        there = _expand(w, y, trial)
        refused = there.value > here.value + noise
        damping = np.where(refused, stiffer, damping / 8)
        if refused.any():
            for new, old in zip(there, here, strict=True):
                new[refused] = old[refused]
        here = there
    return result


def _newton_step(here: Expansion, damping: Array) -> Array:
    damped = here.hessian + (damping + 1e-13)[:, None, None] * np.eye(here.mean.shape[1])
    step = np.linalg.solve(damped, here.descent[..., None])[..., 0]
    step -= here.mean * np.vecdot(step, here.mean)[:, None]
    # Where the curvature is negative, Newton's step points uphill.
    return step * np.where(np.vecdot(step, here.descent) < 0, -1, 1)[:, None]


def _is_global(w: Array, y: Array, mean: Array) -> Array:
    """A sufficient condition for a stationary point μ₀ to be the global minimum.

    g(c) = arccos²(c) has g‴ < 0, so its remainder after the tangent at c_j = ⟨μ₀, y_j⟩ lies
    between κ(1)(c − c_j)² and κ(−1)(c − c_j)², where κ(e) is the factor that is exact at c = e.
    So F(μ) − F(μ₀) ≥ δᵀ [Σ w θ cot θ · I + Σ w κ y yᵀ] δ with δ = μ − μ₀, taking the lower κ for
    positive weights and the upper for negative ones.
    """
    cos = np.clip((mean[:, None, :] @ y)[:, 0], -1 + 1e-12, 1 - 1e-12)
    angle = np.arccos(cos)
    ratio = angle / np.sqrt(1 - cos**2)
    upper = (np.pi**2 - angle**2 - 2 * ratio * (1 + cos)) / (1 + cos) ** 2
    lower = np.where(cos > 0.999, 1 / 3, (2 * ratio * (1 - cos) - angle**2) / (1 - cos) ** 2)
    form = (y * (w * np.where(w < 0, upper, lower))[:, None, :]) @ y.mT
    return np.linalg.eigvalsh(form)[:, 0] + np.sum(w * ratio * cos, axis=1) > 0


def _promising_starts(w: Array, y: Array, found: Solution) -> tuple[Array, Array]:
    """Of the dips and an even spread of directions, the lowest few: their rows, and themselves.

    A start is dropped if it lies too high to be next to a better minimum than the one found.
    """
    size, dimension, _ = y.shape
    each = np.arange(size)
    dips = min(ANTIPODE_STARTS, max(1, (w < 0).sum(axis=1).max()))
    spread = _spread(min(dimension, 3))
    if dimension > 3:
        # Search the three axes along which the points matter most.
        spread = spread @ np.linalg.eigh((y * np.abs(w)[:, None, :]) @ y.mT)[1][..., -3:].mT
    tips = -y[each[:, None], :, np.argpartition(w, dips - 1, axis=1)[:, :dips]]
    starts = np.concatenate([tips, np.broadcast_to(spread, (size, SPREAD_STARTS, dimension))], 1)
    values = _rough_values(w, y, starts)
    margin = np.where(found.converged, MARGIN * np.abs(w).sum(axis=1), np.inf)
    values[values > (found.value + margin)[:, None]] = np.inf
    owners, chosen, taken = [], [], found.mean
    # Dips and directions take turns, or a tight cluster of dips would use up all restarts.
    for kind in [np.arange(starts.shape[1]) < dips, np.arange(starts.shape[1]) >= dips] * RESTARTS:
        closeness = (starts @ taken[..., None])[..., 0]
        values[:, dips:][closeness[:, dips:] > np.cos(0.3)] = np.inf
        values[closeness > 1 - 1e-15] = np.inf
        lowest = np.flatnonzero(kind)[values[:, kind].argmin(axis=1)]
        worthwhile = np.isfinite(values[each, lowest])
        taken = np.where(worthwhile[:, None], starts[each, lowest], taken)
        values[each, lowest] = np.inf
        owners.append(each[worthwhile])
        chosen.append(taken[worthwhile])
    return np.concatenate(owners), np.concatenate(chosen)


def _rough_values(w: Array, y: Array, starts: Array) -> Array:
    """F (m, S) at starts (m, S, D), several times faster than by arccos.

    θ² is smooth in √(1 + cos θ), so a short polynomial holds it to 1e-4 of each weight.
    """
    precision = np.float32 if np.abs(w).max() < 100 else np.float64
    values = np.empty(starts.shape[:2])
    step = max(1, 2 * BATCH_PAIRS // (starts.shape[1] * y.shape[2]))
    for rows in (slice(first, first + step) for first in range(0, len(w), step)):
        root = starts[rows].astype(precision) @ y[rows].astype(precision)
        root += 1
        np.sqrt(np.abs(root, out=root), out=root)
        square = root * SQUARED_ANGLE[-1]
        for coefficient in SQUARED_ANGLE[-2:0:-1]:
            square += coefficient
            square *= root
        values[rows] = (square @ w[rows, :, None].astype(precision))[..., 0]
    return values + SQUARED_ANGLE[0] * w.sum(axis=1, keepdims=True)


@cache
def _spread(dimension: int) -> Array:
    """Evenly spread directions: around the circle, or a Fibonacci lattice on the 2-sphere."""
    index = np.arange(SPREAD_STARTS) + 0.5
    if dimension == 2:
        turn = 2 * np.pi * index / SPREAD_STARTS
        return np.column_stack([np.cos(turn), np.sin(turn)])
    height, turn = 1 - 2 * index / SPREAD_STARTS, np.pi * (1 + 5**0.5) * index
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
