"""Confidence bands by the wild bootstrap of whole subjects or clusters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from geomixed.analysis.bootstrap import Bootstrap
from geomixed.analysis.summaries import default_summary
from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.model.mixed import GeodesicMixedModel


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
    summary: Callable[[Array], Array] | None = None,
    *,
    level: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
    progress: bool = False,
) -> Bands:
    """summary(model.predict(z, time)) ± a t quantile × its bootstrap standard error.

    The bands hold point by point, and rest on the unshrunk fit. Each value gets the degrees of
    freedom of the least certain row of z and time that it depends on.
    """
    bootstrap, query = Bootstrap(model, resamples, level, seed), model.query(z, time)
    summary = summary or default_summary(model)

    def summarised(objects: Array) -> Array:
        return np.asarray(summary(objects if np.ndim(time) else objects[:, 0]), float)

    objects = bootstrap.estimate(query)
    estimate, replicates = summarised(objects), []
    for other in bootstrap.replicates(query, objects, progress):
        replicates.append(summarised(other))
    if isinstance(summary, Measures):
        replicates = list(summary.near(np.array(replicates), estimate))

    rows = query.rows_at_times
    quantiles = bootstrap.quantiles(rows.reshape(-1, rows.shape[-1])).reshape(rows.shape[:2])
    by_row, by_time = (_depends(summarised, objects, other, estimate, axis) for axis in (0, 1))
    multiplier = np.zeros(estimate.shape)
    for (row, moment), quantile in np.ndenumerate(quantiles):
        multiplier = np.maximum(multiplier, np.where(by_row[row] & by_time[moment], quantile, 0))
    # What did not move in that one replicate, like a count, may still depend on any of them.
    multiplier = np.where(multiplier == 0, np.nanmax(quantiles, initial=0), multiplier)
    return Bands(estimate, np.array(replicates), level, multiplier)


def _depends(
    summary: Callable[[Array], Array], objects: Array, other: Array, estimate: Array, axis: int
) -> list[Array]:
    """For each position on an axis of the objects, which values of the summary move with it."""
    moved = []
    for position in range(objects.shape[axis]):
        mixed = objects.copy()
        mixed.swapaxes(0, axis)[position] = other.swapaxes(0, axis)[position]
        moved.append(summary(mixed) != estimate)
    return moved
