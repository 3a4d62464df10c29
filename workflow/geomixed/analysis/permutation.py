"""Permutation tests that rearrange whole subjects.

Both work on each subject's line in linear coordinates before any projection, because projecting
noisy extrapolations is what makes the two-step fit drift. The method decides how subjects weigh.
"""

from typing import Any, NamedTuple

import numpy as np
from tqdm import trange

from geomixed.arrays import Array
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.model.population import at_both_ends
from geomixed.notes import InputError
from geomixed.seeds import stream


class Outcome(NamedTuple):
    statistic: float
    p_value: float


def change_test(
    model: GeodesicMixedModel, *, permutations: int = 999, seed: int = 0, progress: bool = False
) -> Outcome:
    """H₀: at no covariate value does the population change, though single subjects may.

    The statistic is the share of the subjects' weighted squared slopes that the covariates and the
    mean explain. Each permutation swaps the start and the end of a random half of the subjects.
    """
    estimator, rng = model.estimator_, stream(seed, "change test")
    moving = estimator.visits.spread > 0
    root_weight = np.sqrt(estimator.influence(estimator.design)[1][moving, None])
    slopes = estimator.lines.scores[moving, 1] / np.sqrt(estimator.visits.spread[moving, None])
    slopes, basis = root_weight * slopes, np.linalg.qr(root_weight * estimator.design[moving])[0].T
    total = np.sum(slopes**2) + 1e-300

    def statistic(signs: Array) -> float:
        return float(np.sum(((basis * signs) @ slopes) ** 2) / total)

    rounds = trange(permutations, disable=not progress)
    permuted = [statistic(rng.choice([-1, 1], len(slopes))) for _ in rounds]
    return _outcome(statistic(np.ones(len(slopes))), permuted)


def covariate_tests(
    model: GeodesicMixedModel, *, permutations: int = 999, seed: int = 0, progress: bool = False
) -> dict[Any, Outcome]:
    """For each covariate, H₀: given the others, it moves neither end of the population's geodesic.

    The part of the covariate that the others do not explain is permuted among the subjects. With
    s_i a subject's efficient score under H₀, the statistic is ‖Σ s_i‖² / Σ ‖s_i‖², which stays
    calibrated when some subjects are much noisier than others.
    """
    coded = model.coded_covariates_ - model.covariates_.centre
    outcomes = {}
    for name, columns in model.covariates_.terms.items():
        rng = stream(seed, "covariate test", name)
        statistic = _ScoreStatistic(model, np.delete(coded, columns, axis=1))
        own = coded[:, columns] - statistic.others @ (statistic.others.T @ coded[:, columns])
        own = np.linalg.qr(own)[0]
        rounds = trange(permutations, disable=not progress)
        outcomes[name] = _outcome(statistic(own), [statistic(rng.permutation(own)) for _ in rounds])
    return outcomes


class _ScoreStatistic:
    """The fit without one covariate, and the statistic for any columns put in its place."""

    def __init__(self, model: GeodesicMixedModel, others: Array) -> None:
        self.others = np.linalg.qr(np.column_stack([np.ones(len(others)), others]))[0]
        # Variance components estimated with the covariate in the model would favour it.
        lines, (mix, _) = model.estimator_.lines, model.estimator_.influence(self.others)
        self.precision, self.null = mix @ lines.r, at_both_ends(self.others)
        self.weighted = self.precision @ self.null
        self.inverse = np.linalg.inv(_summed(self.weighted, self.null))
        scores = mix @ lines.scores
        self.residuals = scores - self.weighted @ (self.inverse @ _summed(self.null, scores))
        self.scatter = self.residuals @ self.residuals.mT

    def __call__(self, columns: Array) -> float:
        x = at_both_ends(columns)
        x = x - self.null @ (self.inverse @ _summed(self.weighted, x))
        metric = np.linalg.pinv(_summed(x, self.precision @ x), hermitian=True)
        total = _summed(x, self.residuals)
        separate = np.sum(metric * _summed(x, self.scatter @ x))
        return float(np.sum(metric * (total @ total.T)) / (separate + 1e-300))


def _summed(left: Array, right: Array) -> Array:
    """Σ_i left_iᵀ right_i."""
    return left.reshape(-1, left.shape[2]).T @ right.reshape(-1, right.shape[2])


def _outcome(observed: float, permuted: list[float]) -> Outcome:
    if not permuted:
        raise InputError("A test needs at least one permutation.")
    extreme = np.sum(np.array(permuted) >= observed * (1 - 1e-10))
    return Outcome(observed, float((1 + extreme) / (1 + len(permuted))))
