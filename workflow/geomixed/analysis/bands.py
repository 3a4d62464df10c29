"""Confidence bands by the bootstrap over whole subjects."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from geomixed.analysis.resampling import subject_counts
from geomixed.arrays import Array
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.notes import InputError
from geomixed.seeds import stream


class Bands(NamedTuple):
    estimate: Array
    lower: Array
    upper: Array


def confidence_bands(
    model: GeodesicMixedModel,
    z: Any,
    time: ArrayLike,
    summary: Callable[[Array], Array] = np.asarray,
    *,
    level: float = 0.95,
    resamples: int = 200,
    simultaneous: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Bands:
    """summary(model.predict(z, time)) ± t_{n − q} × its bootstrap standard error.

    The bands hold point by point, or at once along the axis `simultaneous`, for which the
    multiplier grows by the bootstrap's largest standardised deviation along it. Variance
    components are held fixed: to first order, the fit does not depend on their errors.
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
    error = replicates.std(axis=0, ddof=1)
    multiplier = stdtrit(size - width, (1 + level) / 2)
    if simultaneous is not None:
        deviations = np.abs(replicates - replicates.mean(axis=0)) / np.maximum(error, 1e-300)
        largest = deviations.max(axis=simultaneous % estimate.ndim + 1, keepdims=True)
        multiplier *= np.quantile(largest, level, axis=0) / ndtri((1 + level) / 2)
    return Bands(estimate, estimate - multiplier * error, estimate + multiplier * error)
