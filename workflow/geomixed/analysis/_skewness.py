"""How much to weaken an entry's statistic where its scores are skewed, which flips are not."""

import numpy as np

from geomixed.arrays import Array

MOST_PRODUCTS = 4_000_000  # Beyond these, evenly chosen entries tell the skewness.


def for_skewness(u: Array, leverage: Array) -> Array:
    """(E,): a factor of at least 1 for the observed variance of scores u (B, k, E).

    Where one group alone is skewed, a sample that lacks the long tail has both a low mean and a
    low variance. Hall's (1992) transformation multiplies a statistic z by 1 + a/3 + a²/27, with
    a = κz for the skewness κ of the sum. Both are taken in the direction of the entry's effect.
    One entry cannot tell κ, so all do together; and it only ever weakens a finding.
    """
    effect = u.sum(axis=0)
    if not effect.size:
        return np.ones(0)
    # The fitted effects are taken out, or real ones in a small group would pass for skewness.
    some = slice(None, None, 1 + u.size * u.shape[1] // MOST_PRODUCTS)
    noise = u[..., some] - leverage @ effect[:, some]
    z = np.sum(effect**2, axis=0) / _lengths(np.einsum("bke,ke->be", u, effect), 0)
    a = (_skewness(noise, effect / _lengths(effect, 0)) * z).clip(-3, 0)
    return (1 + a / 3 + a**2 / 27) ** -2


def _skewness(noise: Array, directions: Array) -> Array:
    """(E,): of a sum over the blocks along each direction (k, E), pooled from noise (B, k, F)."""
    _, k, count = noise.shape
    rows = (noise / _lengths(noise, (0, 1))).transpose(0, 2, 1).reshape(-1, k)
    products = (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)
    pairs = (directions[:, None] * directions).reshape(k * k, -1)
    second = products.sum(axis=0) @ pairs / count
    third = np.sum(rows.T @ products @ pairs * directions, axis=0) / count
    return third / second.clip(1e-12) ** 1.5


def _lengths(values: Array, axis: int | tuple[int, int]) -> Array:
    return np.linalg.norm(values, axis=axis) + 1e-150
