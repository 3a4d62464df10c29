"""Empirical Bayes shrinkage of the population's effects, for fits and predictions."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array

from geomixed.arrays import Array
from geomixed.large import BLOCK
from geomixed.model.linear import Linear
from geomixed.model.population import Population, block_products, block_sums, in_rows, into_space
from geomixed.notes import assumed
from geomixed.spaces.base import Means

FEWEST_COORDINATES = 10  # independent ones; fewer cannot teach a prior
EM_STEPS = 200


@dataclass(frozen=True)
class Shrunk:
    """A population fit that is given by its coefficients (p, D) in linear coordinates."""

    population: Population
    linear: Linear
    coefficients: Array

    def means(self, rows: Array) -> Means:
        flat = self.population.with_divisor(rows).reshape(-1, rows.shape[-1])
        points = self.linear.tangent.lift(flat @ self.coefficients)
        return in_rows(into_space(self.linear.space, points), len(rows))


def shrink(population: Population, owner: Array, block: Array) -> Shrunk | Population:
    """Replace each term's coefficients by their posterior means, or nothing if there are too few.

    The design is made orthonormal column by column, which centres time, and the coordinates are
    the space's principal ones. Each coefficient's variance comes from the residuals of whole
    blocks (n,) of subjects. `owner` (p,) is each column's term, and −1 for the intercept.
    """
    used = np.flatnonzero(population.counts[population.subject] > 0)
    linear, rows = Linear(population.space, population.points).among(used)
    vectors, triangle = linear.tangent.vectors, np.linalg.cholesky(population.information).T
    weights = (triangle @ population.coefficients)[:, used]
    x = solve_triangular(triangle, population.x[used].T, trans="T").T
    chosen = csr_array(
        (np.ones(len(rows)), (np.arange(len(rows)), rows)), (len(rows), len(vectors))
    )
    coefficients = (weights @ chosen) @ vectors

    some = slice(None, None, max(1, len(rows) // 200))
    residuals = vectors[rows[some]] - x[some] @ coefficients
    if _independent_coordinates(residuals @ residuals.T) < FEWEST_COORDINATES:
        assumed(
            f"The objects vary in fewer than {FEWEST_COORDINATES} independent ways, too few to "
            "learn from, so the effects are not shrunk."
        )
        return population
    into, back = population.space.principal(coefficients[0] * x[0, 0])
    block = np.unique(block[population.subject[used]], return_inverse=True)[1]
    influence, fitted = _influence(weights, x, block), coefficients.copy()
    for term in range(owner.max() + 1):
        columns = owner == term
        sums = csr_array(block_sums(influence[:, columns], block))
        variance = np.zeros(vectors.shape[1])
        for part in np.array_split(
            np.arange(sums.shape[0]), 1 + sums.shape[0] * vectors.shape[1] // BLOCK
        ):
            scores = into(sums[part] @ chosen @ vectors - (sums[part] @ x) @ fitted)
            variance += np.einsum("bd,bd->d", scores, scores) / columns.sum()
        effects = into(coefficients[columns])
        coefficients[columns] = back(effects * _shares_kept(effects, variance))
    return Shrunk(population, linear, solve_triangular(triangle, coefficients))


def _influence(weights: Array, x: Array, block: Array) -> Array:
    """(M, p): the weights (p, M), raised as leverage makes their block's residuals small."""
    leverage = block_products(weights.T, x, block)
    kept, axes = np.linalg.eigh(np.eye(len(weights)) - (leverage + leverage.mT) / 2)
    corrected = (axes / np.sqrt(kept.clip(0.05))[:, None, :]) @ axes.mT
    return np.einsum("jab,bj->ja", corrected[block], weights)


def _independent_coordinates(gram: Array) -> float:
    """(tr G)² / tr G², for G = RRᵀ of residuals R (N, D). Those that move together count as one."""
    return max(float(np.trace(gram) ** 2 / (np.sum(gram**2) + 1e-300)), 1)


def _shares_kept(effects: Array, variance: Array) -> Array:
    """(D,): E[θ | b] / b, where b ~ N(θ, variance) for effects (k, D) and θ ~ Σ_g π_g N(0, σ_g²).

    The σ_g are 0 and a geometric grid, and π is fitted by EM (Stephens, 2017).
    """
    shares, noisy = np.ones(len(variance)), variance > 1e-20 * variance.max()
    squares, variance = np.sum(effects[:, noisy] ** 2, axis=0), variance[noisy]
    lowest = np.quantile(variance, 0.1) / 16
    steps = int(np.log2(max(4 * squares.max() / lowest, 2))) + 1
    prior = np.r_[0, lowest * 2.0 ** np.arange(steps)][:, None]
    total = prior + variance
    log_likelihood = -(len(effects) * np.log(total) + squares / total) / 2
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=0))
    mixture = np.r_[0.5, np.full(steps, 0.5 / steps)]
    for _ in range(EM_STEPS):
        mixture = mixture * (likelihood @ (1 / (mixture @ likelihood))) / len(variance)
    shares[noisy] = mixture @ (likelihood * prior / total) / (mixture @ likelihood)
    return shares
