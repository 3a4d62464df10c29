"""The wild bootstrap of whole subjects or clusters, corrected for leverage."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import stdtrit
from tqdm import tqdm

from geomixed.analysis._shared_noise import SharedNoise, widest_quantiles
from geomixed.analysis.traps import warn_of_traps
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._projection import is_moved
from geomixed.model._ratios import root_of
from geomixed.model._units import resampled, units_by_group
from geomixed.model.design import Query
from geomixed.model.population import block_products
from geomixed.notes import InputError, listing, warn
from geomixed.seeds import stream

ALONE = 0.2  # the share of a fit's variance that may rest on one block


class Bootstrap:
    """Replicates B̂ + Σ_b s_b (I − H_b)^-½ X_bᵀ e_b of the population fit, in whitened rows.

    X is orthonormal, H_b = X_bᵀX_b is the leverage of block b, and the s_b have mean 0 and
    variance 1. So the variance is Bell and McCaffrey's (2002), as are the degrees of freedom.
    A replicate is linear in the observations, so it is a Fréchet mean too. Variance components
    are held fixed, since to first order the fit does not depend on their errors.

    What the fit's covariance puts down to sites or waves is taken out of that, and drawn from
    their own scatter instead.
    """

    def __init__(self, model: Fit, resamples: int, level: float, seed: int) -> None:
        self.model, self.population, self.level = model, model.estimator_.population, level
        self._units = resampled(model)
        self.block = self._units.of_rows(self.population.subject)
        if not 0 < level < 1 or resamples < 2:
            raise InputError("Intervals need 0 < level < 1 and two resamples.")
        warn_of_traps(model, seed)
        values, axes = np.linalg.eigh(self.population.information)
        self.root = (axes / np.sqrt(values)) @ axes.T
        self.x, self.loadings = self.population.x @ self.root, self.population.loadings @ self.root
        self._white = self.population.covariance.whiten(self.x)
        self.leverage = block_products(self._white, self._white, self.block)
        shares, axes = np.linalg.eigh(self.leverage)
        alone = shares > 1 - 1e-8
        self.only_one = (axes * alone[:, None, :]) @ axes.mT
        gain = np.where(alone, 0, 1 / np.sqrt((1 - shares).clip(1e-8)))
        self.correction = (axes * gain[:, None, :]) @ axes.mT
        self._shared = [
            SharedNoise(part, self.x, self.loadings, model.estimator_.linear.reduced)
            for part in self.population.covariance.shared(self.block)
        ]
        self._own = root_of(np.eye(len(values)) - sum(each.assumed for each in self._shared))
        draws = [len(shares), *(each.draws for each in self._shared)]
        self._starts = np.cumsum(draws)[:-1]
        self.multipliers = _multipliers(resamples, sum(draws), stream(seed, "bootstrap"))

    def estimate(self, query: Query) -> Array:
        """The objects (m, T, ...) of the fit, never shrunk."""
        objects, projected = query.answer(self.model.space_, self.population.means)
        if is_moved(self.population, query.rows, projected):
            warn(
                "A band or interval rests on a fit that left the space and was projected back, so "
                "it may be shifted and too narrow. Stay nearer to the covariates and times seen.",
                "fitted_objects",
            )
        return objects

    def replicates(
        self, query: Query, estimate: Array, which: slice, progress: bool = False
    ) -> Iterator[Array]:
        space, influence = self.model.space_, self._influence()
        for multipliers in tqdm(self.multipliers[which], disable=not progress):
            signs, *others = np.split(multipliers, self._starts)
            change = self.population.covariance.onto_visits(influence * signs[self.block, None]).T
            change -= (change @ self.x) @ self.loadings.T  # From observations to their residuals.
            for part, own in zip(self._shared, others, strict=True):
                change += part.change(own)
            coefficients = self.population.coefficients + self.root @ change
            means = partial(self.population.means, coefficients=coefficients)
            yield space.near(query.answer(space, means)[0], estimate)

    def _moves(self, y: Array) -> Array:
        """(resamples, p): how far each replicate moves the coefficients of plain numbers (N,)."""
        residuals = self.population.covariance.whiten((y - self.x @ (y @ self.loadings))[:, None])
        signs, *others = np.split(self.multipliers, self._starts, axis=1)
        moves = signs @ block_products(self._influence(), residuals, self.block)[..., 0]
        for part, draws in zip(self._shared, others, strict=True):
            moves += np.array([part.change(own) @ y for own in draws])
        return moves @ self.root

    def _influence(self) -> Array:
        """(M, p): of each whitened row."""
        return np.einsum("jab,jb->ja", self.correction[self.block], self._white) @ self._own

    def quantiles(self, contrasts: Array) -> Array:
        """(m,): the t quantile for each contrast of design rows (m, p); NaN if it has no variance.

        With a_b = (I − H_b)^-½ c and g_b = H_b a_b, the blocks' terms have the covariance
        C = diag(a_bᵀg_b) − ggᵀ under the working model, and (tr C)² / tr C² degrees of freedom.
        """
        whole = contrasts @ self.root
        c = whole @ self._own
        a = np.einsum("bpq,mq->mbp", self.correction, c)
        g = np.einsum("bpq,mbq->mbp", self.leverage, a)
        own, shared = np.vecdot(a, g), np.vecdot(g, g)
        squares = np.sum(own**2 - 2 * own * shared, axis=1) + np.sum((g.mT @ g) ** 2, axis=(1, 2))
        freedom = np.sum(own - shared, axis=1) ** 2 / np.maximum(squares, 1e-300)
        alone = np.vecdot(c @ self.only_one.sum(axis=0), c) > ALONE * np.vecdot(whole, whole)
        if self._units.one_subject:
            is_level = np.abs(whole @ self.loadings.sum(axis=0)) > 1e-6
            alone |= is_level | ~self._units.replicate(self._white, whole)
        if alone.any():
            self._warn_of_lone_values()
        quantiles = stdtrit(freedom.clip(1), (1 + self.level) / 2)
        if self._shared:
            own = np.vecdot(c, c)
            quantiles = widest_quantiles(whole, own, freedom.clip(1), self._shared, self.level)
        return np.where(alone, np.nan, quantiles)

    def _warn_of_lone_values(self) -> None:
        model = self.model
        if self._units.one_subject:
            warn(
                "With one subject, only conditions that alternate over many visits get an "
                "interval. Levels and trends get none.",
                "one_subject",
            )
            return
        block = model.blocks_[model.estimator_.visits.subject]
        names = [name for name, counts in units_by_group(model, block).items() if counts.min() == 1]
        unit = "subject" if self._units.count == len(model.subjects_) else "cluster"
        what = f"A value of {listing(names)} belongs to" if names else "A part of the fit rests on"
        warn(f"{what} one {unit} alone, so its fit has no band or interval.")


def _multipliers(resamples: int, blocks: int, rng: np.random.Generator) -> Array:
    """(resamples, blocks). With enough of them, they are made exactly uncorrelated.

    Then the standard error of a linear summary does not depend on the seed.
    """
    if resamples <= blocks:
        return rng.choice([-1.0, 1.0], (resamples, blocks))
    normal = rng.normal(size=(resamples, blocks))
    return np.linalg.qr(normal - normal.mean(axis=0))[0] * np.sqrt(resamples - 1)
