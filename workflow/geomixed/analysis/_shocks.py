"""What a few sites, or the waves that all subjects share, show of their own shocks.

Flipping subjects cannot judge a term that a whole site or wave has in common: its replicates are
the sites or waves. Their shocks may move all coordinates together, and may last.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomixed.analysis._draws import Draws
from geomixed.analysis._turns import Turns, whitened
from geomixed.arrays import Array
from geomixed.model._covariance import Shared
from geomixed.model._groups import marks
from geomixed.model.shrinkage import _independent_coordinates

# The correlations of neighbouring waves, and the shocks' variances over a wave's noise, to try.
PERSISTENCE = np.array([0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.98, 0.999])
STRENGTHS = np.r_[0, np.geomspace(0.02, 1e9, 150)]
PLAUSIBLE = 0.5  # A finding must stand under all shocks that are this likely, beside the likeliest.
EXCLUDED = 0.05  # Likewise: a random walk that is less likely needs no warning.
LEANING = 0.2  # the share of a term's information between the levels, from which they judge it


class Scenario(NamedTuple):
    shocks: Array  # (q, q) the covariance of the levels' shocks, over the error variance
    root: Array  # (f + k, f + k) lower triangular, of the covariance of the rows


@dataclass(frozen=True)
class Shocks:
    """The data reduced to f + k rows, beside a null design and in rows whitened for all the rest.

    The first f rows z are what the levels differ by, beyond any term. The last k are the scores of
    the tested columns. Under the null hypothesis the rows have the covariance I + A K Aᵀ, where K
    is that of the shocks. It is τ ρ^|lag| for waves and τ I for sites, and z tells τ and ρ.
    """

    part: Shared
    weights: Array  # (N, f + k) from the observations to the rows
    loadings: Array  # A (f + k, q)
    tested: int  # k
    noise: Array  # (q,) the variance that all the rest gives each level's mean
    outcome: Array  # (f + k, D)

    @classmethod
    def of(cls, part: Shared, null: Array, columns: Array, outcome: Array) -> "Shocks":
        """For the designs (N, p) and (N, k), and the outcome (N, D) that tells τ and ρ."""
        levels = part.rest.whiten(marks(part.level))
        fixed = np.linalg.qr(part.rest.whiten(np.hstack([null, columns])))[0]
        beyond = levels - fixed @ (fixed.T @ levels)
        values, axes = np.linalg.eigh(beyond.T @ beyond)
        lengths = np.einsum("jq,jq->q", levels, levels)
        free = values > 1e-9 * lengths.max()
        rows = np.hstack(
            [beyond @ axes[:, free] / np.sqrt(values[free]), fixed[:, null.shape[1] :]]
        )
        weights, loadings = part.rest.onto_visits(rows), rows.T @ levels
        seen = np.sum(loadings[: free.sum()] ** 2 / lengths) / max(free.sum(), 1)
        noise = 1 / lengths / (seen or 1)
        return cls(part, weights, loadings, columns.shape[1], noise, weights.T @ outcome)

    @property
    def freedom(self) -> int:
        return len(self.loadings) - self.tested

    @property
    def can_judge(self) -> bool:
        return self.freedom > 0

    @cached_property
    def judges(self) -> bool:
        """Whether the tested columns lean on differences between the levels."""
        axes, lengths, _ = np.linalg.svd(self.loadings, full_matrices=False)
        between = axes[self.freedom :, lengths**2 > 1e-9 / self.noise.min()]
        within = np.eye(self.tested) - between @ between.T
        root = self._scenario(self.part.ratio * np.eye(self.loadings.shape[1])).root
        own = root[self.freedom :, self.freedom :]
        return bool(1 - np.linalg.eigvalsh(own.T @ within @ own)[0] > LEANING)

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """The likeliest shocks; then, for each plausible ρ, the strongest plausible ones."""
        likelihood = self._likelihood
        chosen = [divmod(int(likelihood.argmax()), len(STRENGTHS))]
        if self.part.positions is not None:
            plausible = enumerate(likelihood >= PLAUSIBLE)
            chosen += [(k, row.nonzero()[0][-1]) for k, row in plausible if row.any()]
        return [self._scenario(STRENGTHS[j] * self._shapes[k]) for k, j in chosen]

    def p_value(self, y: Array, signs: Array) -> float:
        return self._turns(self.scenarios).p_value(y, signs) if self.freedom else np.nan

    def p_of_walk(self, y: Array, signs: Array) -> float:
        """The p-value if the shocks are a pure random walk; 0 if the data speak against one."""
        if self.part.positions is None or self._likelihood[-1].max() < EXCLUDED:
            return 0.0
        return self._turns([self._scenario(STRENGTHS[-1] * self._shapes[-1])]).p_value(y, signs)

    def statistics(self, y: Array, signs: Array) -> list[Array]:
        return self._turns(self.scenarios).statistics(y, signs)

    def entry_draws(self, values: Array, signs: Array, ends: Array | None) -> list[Draws]:
        return self._turns(self.scenarios).entry_draws(values, signs, ends)

    def white_scatter(self, scenario: Scenario) -> Array:
        """(f, f): of the whitened rows z, over the error variance. It is about I."""
        return whitened(scenario.root, whitened(scenario.root, self._scatter).T)

    @cached_property
    def _scatter(self) -> Array:
        """z zᵀ (f, f), over the error variance."""
        z = self.outcome[: self.freedom]
        return z @ z.T / (self.part.error + 1e-300)

    @cached_property
    def _likelihood(self) -> Array:
        """(ρ, τ): of the rows z, over the largest."""
        own = self.loadings[: self.freedom]
        spectra, axes = np.linalg.eigh(own @ self._shapes @ own.T)
        turned = axes.mT @ self._scatter @ axes
        variances = 1 + STRENGTHS[:, None] * spectra.clip(0)[:, None]
        squares = turned.diagonal(axis1=1, axis2=2)[:, None]
        deviance = np.sum(np.log(variances) + squares / variances, axis=2)
        shape, strength = np.unravel_index(deviance.argmin(), deviance.shape)
        scale = variances[shape, strength] ** -0.5
        white = turned[shape] * np.outer(scale, scale)
        coordinates = min(_independent_coordinates(white), _independent_coordinates(self._scatter))
        return np.exp(-coordinates / 2 * (deviance - deviance.min()))

    @cached_property
    def _shapes(self) -> Array:
        """(ρ, q, q): K at τ = 1, where it adds as much to the rows z as their noise."""
        shapes, own = self._correlations(), self.loadings[: self.freedom]
        return shapes * self.freedom / np.sum(shapes * (own.T @ own), axis=(1, 2), keepdims=True)

    def _correlations(self) -> Array:
        """About the mean shock, which is taken to vary as that of independent ones would."""
        positions, count = self.part.positions, self.loadings.shape[1]
        if positions is None or np.ptp(positions) == 0:
            return np.eye(count)[None]
        gaps = np.diff(np.unique(positions))
        lags = np.abs(positions[:, None] - positions) / np.quantile(gaps, 0.5, method="lower")
        if len(np.unique(positions)) < count:  # Batches of one day are not one batch.
            lags += 1 - np.eye(count)
        centring = np.eye(count) - 1 / count
        shapes = centring @ PERSISTENCE[:, None, None] ** lags @ centring
        return shapes + shapes.trace(axis1=1, axis2=2)[:, None, None] / (count * (count - 1))

    def _scenario(self, shocks: Array) -> Scenario:
        covariance = np.eye(len(self.loadings)) + self.loadings @ shocks @ self.loadings.T
        return Scenario(shocks, np.linalg.cholesky(covariance))

    def _turns(self, scenarios: list[Scenario]) -> Turns:
        return Turns(self.weights, self.tested, [each.root for each in scenarios])
