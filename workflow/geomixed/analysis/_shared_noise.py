"""The part of a fit's uncertainty that comes from sites or waves, for the bootstrap."""

from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import stdtrit

from geomixed.analysis._shocks import Shocks
from geomixed.arrays import Array
from geomixed.model._covariance import Shared
from geomixed.model._groups import marks
from geomixed.model._ratios import root_of


class SharedNoise:
    """The coefficients err by Bᵀu, where u holds each level's shock and noise, and B = WᵀL.

    W (N, q) marks the levels, and the loadings L (N, p) give coefficients of variance I under the
    fit's covariance. Replicates of u mix the rows z of `Shocks` at random, so that they move the
    coordinates together as the real shocks do.
    """

    def __init__(self, part: Shared, x: Array, loadings: Array, outcome: Array) -> None:
        self.shocks = shocks = Shocks.of(part, x, x[:, :0], outcome)
        b = marks(part.level).T @ loadings
        noise, self.freedom = (b.T * shocks.noise) @ b, shocks.freedom
        self.assumed = part.ratio * b.T @ b + noise  # (p, p): what the fit's covariance says
        # For each scenario, the likeliest first, (p, p): the variance of the fit; how much less the
        # best fit under those shocks would have; and the square of how far off that one would lie.
        found = []
        for each in shocks.scenarios:
            beyond = each.shocks - part.ratio * np.eye(len(b))
            pull = solve_triangular(each.root, shocks.loadings @ beyond @ b, lower=True)
            scatter = shocks.white_scatter(each)
            scale = np.trace(scatter) / self.freedom
            variance = scale * (b.T @ each.shocks @ b + noise)
            found.append((variance, scale * pull.T @ pull, pull.T @ scatter @ pull))
        self.variances, self.savings, self.shifts = np.swapaxes(found, 0, 1)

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
        return rows / np.sqrt(np.trace(self.shocks.white_scatter(likeliest)) + 1e-300)


def widest_quantiles(
    contrasts: Array, own: Array, freedom: Array, parts: list[SharedNoise], level: float
) -> Array:
    """(m,): the half width of intervals for contrasts (m, p), over their standard error.

    `own` (m,) is the subjects' part of the variance, with its degrees of `freedom`. Each scenario
    has a best fit, with an interval by Satterthwaite's t law. This one reaches over them all, so
    that for single numbers it leaves out zero only where the test finds something.
    """
    sums = np.array([own + 1e-300, 0 * own, own**2 / freedom])[:, None]
    errors = own + 1e-300
    for part in parts:
        variance, saving, shift = (
            np.vecdot(contrasts @ each, contrasts).clip(0)
            for each in (part.variances, part.savings, part.shifts)
        )
        left, errors = (variance - saving).clip(0), errors + variance[0]
        added = np.array([left, np.sqrt(shift), left**2 / part.freedom])
        sums = (sums[:, :, None] + added[:, None]).reshape(3, -1, len(own))
    variance, shift, wobble = sums
    quantiles = stdtrit((variance**2 / (wobble + 1e-300)).clip(1, 1e9), (1 + level) / 2)
    return np.max(shift + quantiles * np.sqrt(variance), axis=0) / np.sqrt(errors)
