"""The wild bootstrap of whole subjects or clusters, corrected for leverage."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import stdtrit
from tqdm import tqdm

from geomixed.analysis.traps import warn_of_traps
from geomixed.arrays import Array
from geomixed.model._fit import Fit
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
    """

    def __init__(self, model: Fit, resamples: int, level: float, seed: int) -> None:
        self.model, self.population, self.level = model, model.estimator_.population, level
        self.block = model.blocks_[self.population.subject]
        if not 0 < level < 1 or resamples < 2 or not self.block.any():
            raise InputError("Intervals need 0 < level < 1, two resamples, and two subjects.")
        warn_of_traps(model, seed)
        values, axes = np.linalg.eigh(self.population.information)
        self.root = (axes / np.sqrt(values)) @ axes.T
        self.x, self.loadings = self.population.x @ self.root, self.population.loadings @ self.root
        self.leverage = block_products(self.loadings, self.x, self.block)
        shares, axes = np.linalg.eigh(self.leverage)
        alone = shares > 1 - 1e-8
        self.only_one = (axes * alone[:, None, :]) @ axes.mT
        gain = np.where(alone, 0, 1 / np.sqrt((1 - shares).clip(1e-8)))
        self.correction = (axes * gain[:, None, :]) @ axes.mT
        self.multipliers = _multipliers(resamples, len(shares), stream(seed, "bootstrap"))

    def estimate(self, query: Query) -> Array:
        """The objects (m, T, ...) of the fit, never shrunk."""
        objects, projected = query.answer(self.model.space_, self.population.means)
        if projected.any():
            warn(
                "A band or interval rests on a fit that left the space and was projected back, so "
                "it may be shifted and too narrow. Stay nearer to the covariates and times seen."
            )
        return objects

    def replicates(
        self, query: Query, estimate: Array, which: slice, progress: bool = False
    ) -> Iterator[Array]:
        space = self.model.space_
        influence = np.einsum("jab,jb->aj", self.correction[self.block], self.loadings)
        for multipliers in tqdm(self.multipliers[which], disable=not progress):
            change = influence * multipliers[self.block]
            change -= (change @ self.x) @ self.loadings.T  # From observations to their residuals.
            coefficients = self.population.coefficients + self.root @ change
            means = partial(self.population.means, coefficients=coefficients)
            yield space.near(query.answer(space, means)[0], estimate)

    def quantiles(self, contrasts: Array) -> Array:
        """(m,): the t quantile for each contrast of design rows (m, p); NaN if it has no variance.

        With a_b = (I − H_b)^-½ c and g_b = H_b a_b, the blocks' terms have the covariance
        C = diag(a_bᵀg_b) − ggᵀ under the working model, and (tr C)² / tr C² degrees of freedom.
        """
        c = contrasts @ self.root
        a = np.einsum("bpq,mq->mbp", self.correction, c)
        g = np.einsum("bpq,mbq->mbp", self.leverage, a)
        own, shared = np.vecdot(a, g), np.vecdot(g, g)
        squares = np.sum(own**2 - 2 * own * shared, axis=1) + np.sum((g.mT @ g) ** 2, axis=(1, 2))
        freedom = np.sum(own - shared, axis=1) ** 2 / np.maximum(squares, 1e-300)
        alone = np.vecdot(c @ self.only_one.sum(axis=0), c) > ALONE * np.vecdot(c, c)
        if alone.any():
            self._warn_of_lone_values()
        return np.where(alone, np.nan, stdtrit(freedom.clip(1), (1 + self.level) / 2))

    def _warn_of_lone_values(self) -> None:
        model, names = self.model, []
        block = model.blocks_[model.estimator_.visits.subject]
        for name, columns in model.covariates_.terms.items():
            values, value = np.unique(
                model.estimator_.coded[:, columns], axis=0, return_inverse=True
            )
            holders = np.bincount(np.unique(np.column_stack([value, block]), axis=0)[:, 0])
            if (model.covariates_.levels[name] or len(values) == 2) and holders.min() == 1:
                names.append(name)
        unit = "subject" if model.cluster_ is None else "cluster"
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
