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
from scipy.sparse import csr_array, issparse

from geomixed.arrays import Array
from geomixed.spaces.base import LowRank, Weights

MAX_STEPS = 200
BATCH_PAIRS = 2**15
SPREAD_STARTS = 48
ANTIPODE_STARTS = 32
RESTARTS = 3


class Solution(NamedTuple):
    mean: Array
    value: Array
    on_antipode: Array
    converged: Array


def norm(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...d,...d->...", vectors, vectors))


def exp_map(base: Array, vectors: Array) -> Array:
    """cos‖v‖ · base + sin‖v‖ · v/‖v‖."""
    length = norm(vectors)[..., None]
    moved = np.cos(length) * base + np.sinc(length / np.pi) * vectors
    return moved / norm(moved)[..., None]


def spherical_means(weights: Weights, points: Array) -> tuple[Array, Array, Array]:
    """Means (m, D), whether each lies on an antipode (m,), and whether it converged (m,)."""
    size = len(weights.left) if isinstance(weights, LowRank) else weights.shape[0]
    means = np.empty((size, points.shape[1]))
    on_antipode, converged = np.empty(size, bool), np.empty(size, bool)
    for rows, w, y in _batches(weights, points):
        means[rows], _, on_antipode[rows], converged[rows] = _solve(w, y)
    return means, on_antipode, converged


def _batches(weights: Weights, points: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Rows of similar length, together small enough for the processor's cache."""
    if issparse(weights):
        yield from _padded(csr_array(weights), points)
        return
    size = len(weights.left) if isinstance(weights, LowRank) else weights.shape[0]
    step = max(1, 8 * BATCH_PAIRS // len(points))
    for start in range(0, size, step):
        block = slice(start, start + step)
        if isinstance(weights, LowRank):
            dense = weights.left[block] @ weights.right
        else:
            dense = weights[block]
        for rows, w, y in _padded(csr_array(dense), points):
            yield rows + start, w, y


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
        w, y = w[doubtful], y[doubtful]
        owner, starts = _promising_starts(w, y, best.mean[doubtful])
        other = _descend(w[owner], y[owner], starts)
        order = np.lexsort((other.value, owner))
        winner = order[np.unique(owner[order], return_index=True)[1]]
        rows = doubtful[owner[winner]]
        # A descent that did not converge gives way to an equally good one that did.
        slack = _rounding(w[owner[winner]]) * np.where(best.converged[rows], -1, 1)
        better = other.value[winner] < best.value[rows] + slack
        for mine, theirs in zip(best, other, strict=True):
            mine[rows[better]] = theirs[winner[better]]
    return best


def _rounding(w: Array) -> Array:
    """The rounding error of F and of its gradient, which grows with the size of the weights."""
    return 1e-14 * np.abs(w).sum(axis=1)


def _expand(w: Array, y: Array, mean: Array) -> tuple[Array, Array, Array, Array, Array]:
    """F, −∇F/2, ∇²F/2, the cosine to each point, and whether the mean sits in a dip.

    With u_j the unit tangent towards y_j: −∇F/2 = Σ w θ u and
    ∇²F/2 = Σ w [uuᵀ + θ cot θ (I − uuᵀ)]. In a dip the gradient is the shortest subgradient.
    """
    cos = (mean[:, None, :] @ y)[:, 0]
    towards = y - mean[:, :, None] * cos[:, None, :]
    sin = np.sqrt(np.einsum("mdl,mdl->ml", towards, towards))
    angle = np.arctan2(sin, cos)
    singular = sin < 1e-12
    inverse = 1 / np.maximum(sin, 1e-12)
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
    return np.einsum("ml,ml,ml->m", w, angle, angle), descent, hessian, cos, dip > 0


def _descend(w: Array, y: Array, mean: Array) -> Solution:
    """Levenberg–Marquardt steps; rows leave the batch as they converge."""
    size, dimension = mean.shape
    result = Solution(mean.copy(), np.empty(size), np.empty(size, bool), np.empty(size, bool))
    rows, damping, noise = np.arange(size), np.zeros(size), _rounding(w)
    stalled, refused = np.zeros(size, bool), np.zeros(size, bool)
    value, descent, hessian, cos, in_dip = _expand(w, y, mean)
    for _ in range(MAX_STEPS):
        done = stalled | (norm(descent) <= 1e-11 + noise)
        result.mean[rows], result.value[rows] = mean, value
        result.on_antipode[rows], result.converged[rows] = in_dip, done
        if done.all():
            break
        if done.any():
            state = rows, w, y, mean, value, descent, hessian, cos, in_dip, damping, noise, refused
            rows, w, y, mean, value, descent, hessian, cos, in_dip, damping, noise, refused = (
                array[~done] for array in state
            )
        damped = hessian + (damping + 1e-13)[:, None, None] * np.eye(dimension)
        step = np.linalg.solve(damped, descent[..., None])[..., 0]
        step -= mean * np.sum(step * mean, axis=1, keepdims=True)
        # Where the curvature is negative, Newton's step points uphill.
        step *= np.where(np.sum(step * descent, axis=1) < 0, -1, 1)[:, None]
        length = norm(step)
        trial = exp_map(mean, step / np.maximum(length, 1)[:, None])
        # Smooth steps would circle the tip of a dip for ever, so try the tip itself.
        nearest = np.where(w < 0, cos, 2).argmin(axis=1)
        each = np.arange(len(w))
        tip = -y[each, :, nearest]
        jump = (w[each, nearest] < 0) & (norm(tip - mean) < length) & ~in_dip & ~refused
        trial[jump] = tip[jump]

        proposal = _expand(w, y, trial)
        refused = proposal[0] > value + noise
        stalled = (length < 1e-12) & ~jump
        stiffer = np.maximum(4 * damping, 2 * norm(descent) / np.clip(length, 1e-12, 1))
        damping = np.where(refused, np.where(jump, damping, stiffer), damping / 4)
        state = mean, value, descent, hessian, cos, in_dip
        for new, old in zip((trial, *proposal), state, strict=True):
            new[refused] = old[refused]
        mean, (value, descent, hessian, cos, in_dip) = trial, proposal
    return result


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


def _promising_starts(w: Array, y: Array, found: Array) -> tuple[Array, Array]:
    """The lowest of many directions that lie apart from each other: their rows, and themselves."""
    size, dimension, length = y.shape
    each = np.arange(size)[:, None]
    heaviest = np.argsort(w, axis=1)[:, : min(ANTIPODE_STARTS, max(1, (w < 0).sum(axis=1).max()))]
    spread = _spread(min(dimension, 3))
    if dimension > 3:
        # Search the three axes along which the points matter most.
        spread = spread @ np.linalg.eigh((y * np.abs(w)[:, None, :]) @ y.mT)[1][..., -3:].mT
    starts = np.concatenate(
        [-y[each, :, heaviest], np.broadcast_to(spread, (size, SPREAD_STARTS, dimension))], axis=1
    )
    angles = np.arccos(np.clip(starts @ y, -1, 1))
    values = ((angles * angles) @ w[..., None])[..., 0]
    chosen = []
    for _ in range(RESTARTS):
        best = starts[each[:, 0], values.argmin(axis=1)]
        chosen.append(best)
        values[(starts @ best[..., None])[..., 0] > np.cos(0.3)] = np.inf
    return np.tile(each[:, 0], RESTARTS), np.concatenate(chosen)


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
