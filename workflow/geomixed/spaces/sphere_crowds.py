"""Means of very many directions under dense weights, as reml's are.

The search for the lowest minimum runs on the points pooled in cells, some 10° wide. Newton's steps
on the points themselves then make it exact.
"""

import numpy as np
from scipy.sparse import csc_array

from geomixed.arrays import Array, blocks
from geomixed.spaces.base import LowRank
from geomixed.spaces.sphere_means import exp_map, norm, spherical_means

CROWD = 5000
CELLS_IN_A_RADIUS = 5
STEPS, SHORT_STEP, LONG_STEP = 6, 1e-7, 0.1


def crowd_means(weights: LowRank, points: Array) -> tuple[Array, Array, Array]:
    """As `spherical_means`, for points of two or three coordinates."""
    pool = _cells(points)
    centres = pool @ points
    pooled = weights.left @ (pool @ weights.right.T).T
    means = spherical_means(pooled, centres / norm(centres)[:, None])[0]
    on_antipode, converged = np.zeros(len(means), bool), np.ones(len(means), bool)
    rows, astray = np.arange(len(means)), np.zeros(len(means), bool)
    for _ in range(STEPS):
        step = _newton_steps(LowRank(weights.left[rows], weights.right), points, means[rows])
        means[rows] = exp_map(means[rows], step)
        astray[rows] = norm(step) > LONG_STEP
        rows = rows[(norm(step) > SHORT_STEP) & ~astray[rows]]
        if not rows.size:
            break
    # Next to an antipode, or where the objective is flat, it takes the careful search.
    astray[rows] = True
    if astray.any():
        found = spherical_means(LowRank(weights.left[astray], weights.right), points)
        means[astray], on_antipode[astray], converged[astray] = found
    return means, on_antipode, converged


def _cells(points: Array) -> csc_array:
    """(cells, N): which cell each point is in."""
    corner = np.rint((points + 1) * CELLS_IN_A_RADIUS).astype(np.intp)
    code = corner @ (2 * CELLS_IN_A_RADIUS + 1) ** np.arange(points.shape[1])
    cell = (np.cumsum(np.bincount(code) > 0) - 1)[code]
    return csc_array((np.ones(len(cell)), cell, np.arange(len(cell) + 1)))


def _newton_steps(weights: LowRank, points: Array, means: Array) -> Array:
    """(m, D). With P = I − μμᵀ and a = wθ / sin θ, half the gradient is −P Σ a y, and half the
    Hessian is Σ a cos θ · I + P [Σ (w − a cos θ) / sin²θ · yyᵀ] P.
    """
    size, dimension = means.shape
    pulls, bends, spreads = (
        np.zeros((size, dimension)),
        np.zeros(size),
        np.zeros((size, dimension**2)),
    )
    for block in blocks(points, 2**15 * dimension // size):
        y, w = points[block], weights.left @ weights.right[:, block]
        cos = (means @ y.T).clip(-1 + 1e-14, 1 - 1e-14)
        squared_sin = 1 - cos * cos
        pull = np.arccos(cos)
        pull *= w
        pull /= np.sqrt(squared_sin)
        pulls += pull @ y
        pull *= cos
        bends += pull.sum(axis=1)
        w -= pull
        w /= squared_sin
        spreads += w @ (y[:, :, None] * y[:, None, :]).reshape(len(y), -1)
    radial = means[:, :, None] * means[:, None, :]
    tangential = np.eye(dimension) - radial
    curved = spreads.reshape(radial.shape) + bends[:, None, None] * np.eye(dimension)
    hessian = tangential @ curved @ tangential + radial
    step = (np.linalg.pinv(hessian, hermitian=True) @ tangential @ pulls[..., None])[..., 0]
    # A point of negative curvature is no minimum, so it is sent astray.
    return np.where(np.linalg.eigvalsh(hessian)[:, :1] > 0, step, 1.0)
