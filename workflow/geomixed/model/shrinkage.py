"""Empirical Bayes shrinkage of the population's effects, for fits and predictions."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from geomixed.arrays import Array
from geomixed.model.linear import Linear
from geomixed.model.population import Population, block_products, in_rows, into_space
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
    used = population.counts[population.subject] > 0
    linear = Linear(population.space, population.points[used])
    triangle = np.linalg.cholesky(population.information).T
    weights = (triangle @ population.coefficients)[:, used]
    x = solve_triangular(triangle, population.x[used].T, trans="T").T
    coefficients = weights @ linear.tangent.vectors
    into, back = population.space.principal(coefficients[0] * x[0, 0])
    residuals = into(linear.tangent.vectors - x @ coefficients)
    block = np.unique(block[population.subject[used]], return_inverse=True)[1]

    if _independent_coordinates(residuals) < FEWEST_COORDINATES:
        assumed(
            f"The objects vary in fewer than {FEWEST_COORDINATES} independent ways, too few to "
            "learn from, so the effects are not shrunk."
        )
        return population
    # Residuals are too small by the leverage of their block.
    leverage = block_products(weights.T, x, block)
    kept, axes = np.linalg.eigh(np.eye(len(triangle)) - (leverage + leverage.mT) / 2)
    corrected = (axes / np.sqrt(kept.clip(0.05))[:, None, :]) @ axes.mT
    influence = np.einsum("jab,bj->ja", corrected[block], weights)
    for term in range(owner.max() + 1):
        columns = owner == term
        variance = np.mean(
            np.sum(block_products(influence[:, columns], residuals, block) ** 2, 0), 0
        )
        effects = into(coefficients[columns])
        coefficients[columns] = back(effects * _shares_kept(effects, variance))
    return Shrunk(population, linear, solve_triangular(triangle, coefficients))


def _independent_coordinates(residuals: Array) -> float:
    """(tr C)² / tr C² for the covariance C of residuals (N, D): D if all are independent alike."""
    some = residuals[:: max(1, len(residuals) // 200)]
    gram = some @ some.T
    return float(np.trace(gram) ** 2 / max(np.sum(gram**2), 1e-300))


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
