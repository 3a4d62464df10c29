"""Confidence bands by the bootstrap over whole subjects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from geomixed.analysis.resampling import subject_counts
from geomixed.arrays import Array
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.notes import InputError, warn
from geomixed.seeds import stream


@dataclass(frozen=True)
class Bands:
    """estimate ± multiplier × the standard deviation of the bootstrap's replicates."""

    estimate: Array
    replicates: Array
    level: float
    multiplier: Array

    @property
    def standard_error(self) -> Array:
        return self.replicates.std(axis=0, ddof=1)

    @property
    def lower(self) -> Array:
        return self.estimate - self.multiplier * self.standard_error

    @property
    def upper(self) -> Array:
        return self.estimate + self.multiplier * self.standard_error

    def simultaneous(self, axis: int = -1) -> "Bands":
        """Pointwise bands widened to hold at once along an axis, by the largest deviation on it."""
        deviations = np.abs(self.replicates - self.replicates.mean(axis=0))
        deviations /= np.maximum(self.standard_error, 1e-300)
        largest = deviations.max(axis=axis % self.estimate.ndim + 1, keepdims=True)
        widening = np.quantile(largest, self.level, axis=0) / ndtri((1 + self.level) / 2)
        return replace(self, multiplier=self.multiplier * widening.clip(1))

    def stacked(self) -> Array:
        return np.array([self.estimate, self.lower, self.upper])


def confidence_bands(
    model: GeodesicMixedModel,
    z: Any,
    time: ArrayLike,
    summary: Callable[[Array], Array] = np.asarray,
    *,
    level: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
    progress: bool = False,
) -> Bands:
    """summary(model.predict(z, time)) ± t_{n − q} × its bootstrap standard error.

    The bands hold point by point. Variance components are held fixed, since to first order the
    fit does not depend on their errors.
    """
    estimator, rng = model.estimator_, stream(seed, "bootstrap")
    size, width = estimator.design.shape
    if not 0 < level < 1 or resamples < 2 or size <= width:
        raise InputError("Bands need 0 < level < 1, two resamples, and a subject to spare.")
    design = model.covariates_.design(z)

    def evaluate(counts: Array) -> Array:
        return summary(model.along(estimator.population.reweighted(counts).ends(design), time))

    def draw() -> Array:
        return np.bincount(rng.integers(size, size=size), minlength=size)

    estimate = evaluate(np.ones(size))
    draws = subject_counts(draw, estimator.design, estimator.visits, resamples, progress)
    replicates = np.array([evaluate(counts) for counts in draws])
    if (lone := _in_lone_category(model, z)).any() and np.shape(estimate)[:1] == lone.shape:
        replicates[:, lone] = np.nan
    return Bands(estimate, replicates, level, stdtrit(size - width, (1 + level) / 2))


def _in_lone_category(model: GeodesicMixedModel, z: Any) -> Array:
    """(m,): the rows of z that rest on one subject, whom every usable resample repeats."""
    asked, seen = model.covariates_.code(z), model.coded_covariates_
    lone = np.zeros(len(asked), bool)
    for name, columns in model.covariates_.terms.items():
        kinds, counts = np.unique(seen[:, columns], axis=0, return_counts=True)
        if model.covariates_.levels[name] or len(kinds) == 2:
            rows = (asked[:, None, columns] == kinds[counts == 1]).all(axis=2).any(axis=1)
            if rows.any():
                warn(f"A value of {name} belongs to one subject alone, so its fit has no band.")
            lone |= rows
    return lone
