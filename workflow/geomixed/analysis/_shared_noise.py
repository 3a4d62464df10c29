"""The part of a fit's uncertainty that comes from sites or waves, for the bootstrap."""

from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import stdtrit

from geomixed.analysis._shocks import Shocks
from geomixed.arrays import Array
from geomixed.model._covariance import Shared


class SharedNoise:
    """The coefficients err by Bᵀu, where u holds each level's shock and noise, and B = WᵀL.

    W (N, q) marks the levels, and the loadings L (N, p) give coefficients of variance I under the
    fit's covariance. Replicates of u mix the rows z of `Shocks` at random, so that they move the
    coordinates together as the real shocks do.
    """

    def __init__(self, part: Shared, x: Array, loadings: Array, outcome: Array) -> None:
        self.shocks = shocks = Shocks.of(part, x, x[:, :0], outcome)
        b = part.marks.T @ loadings
        noise, self.freedom = (b.T * shocks.noise) @ b, shocks.freedom
        self.assumed = part.ratio * b.T @ b + noise  # (p, p): what the fit's covariance says
        self.variances = np.array(  # (scenarios, p, p), the likeliest first
            [shocks.scale(each) * (b.T @ each.shocks @ b + noise) for each in shocks.scenarios]
        )

    @property
    def draws(self) -> int:
        """How many multipliers a replicate takes."""
        return len(self.assumed) * self.freedom

    def change(self, multipliers: Array) -> Array:
        """(p, N): weights for the observations, which give one replicate of the error."""
        return root_of(self.variances[0]) @ multipliers.reshape(-1, self.freedom) @ self._rows

    @cached_property
    def _rows(self) -> Array:
        """(f, N): weights for the whitened rows z, whose squares then sum to the error variance."""
        likeliest = self.shocks.scenarios[0]
        rows = solve_triangular(likeliest.root, self.shocks.weights.T, lower=True)
        return rows / np.sqrt(self.freedom * self.shocks.scale(likeliest) + 1e-300)


def root_of(covariance: Array) -> Array:
    values, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(values.clip(0))) @ axes.T


def widest_quantiles(
    contrasts: Array, own: Array, freedom: Array, parts: list[SharedNoise], level: float
) -> Array:
    """(m,): the half width of intervals for contrasts (m, p), over their standard error.

    `own` (m,) is the subjects' part of the variance, with its degrees of `freedom`. In each
    scenario the sum has Satterthwaite's t law, and the widest of their intervals counts.
    """
    variance, wobble = own[None] + 1e-300, (own**2 / freedom)[None]
    for part in parts:
        added = np.einsum("mp,spq,mq->sm", contrasts, part.variances, contrasts, optimize=True)
        variance = (variance[:, None] + added).reshape(-1, len(own))
        wobble = (wobble[:, None] + added**2 / part.freedom).reshape(-1, len(own))
    freedoms = (variance**2 / (wobble + 1e-300)).clip(1, 1e9)
    return np.max(stdtrit(freedoms, (1 + level) / 2) * np.sqrt(variance / variance[0]), axis=0)
