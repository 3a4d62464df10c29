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
from geomixed.model._fit import Fit
from geomixed.model.design import at_times
from geomixed.model.subjects import _warn_of_forecast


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
    model: Fit,
    z: Any,
    time: ArrayLike | None = None,
    summary: Callable[[Array], Array] | None = None,
    *,
    level: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
    progress: bool = False,
) -> Bands:
    """Confidence bands about the population's fit, or about a summary of it.

    A band is `summary(model.predict(z, time))` ± a t quantile × its bootstrap standard error.
    The bands hold point by point, and rest on the unshrunk fit. Each value gets the degrees of
    freedom of the least certain row of z and time that it depends on.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    z : DataFrame, dict, array (m, p) or None
        The covariates, as for `predict`.
    time : number, array (T,) or None
        The times, as for `predict`.
    summary : function, optional
        From the fitted objects, (m, ...) or (m, T, ...), to an array of numbers. By default the
        objects themselves, or their summaries if they are no numbers.
    level : float
        The confidence level.
    resamples : int
        How many bootstrap replicates.
    seed : int
        All random draws follow from it.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Bands
        With `estimate`, `lower`, `upper` and `standard_error`, each shaped like the summary.
        `simultaneous(axis)` widens them to hold at once along an axis.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 3), np.tile([0, 1, 2], 20)
    >>> values = np.random.default_rng(0).normal(subject / 5 + time)  # synthetic
    >>> people = pd.DataFrame({"age": np.arange(50, 70)})
    >>> model = GeodesicMixedModel(Euclidean(), "reml").fit(values, subject, time, people)
    >>> analysis.confidence_bands(model, {"age": 60}, [0, 2]).lower.shape
    (1, 2, 1)
    """
    banding = Banding(Bootstrap(model, resamples, level, seed), z, time, summary)
    return banding.bands(banding.replicates(slice(None), progress))


class Banding:
    """Bands in two steps, so that several jobs can share the replicates."""

    def __init__(
        self,
        bootstrap: Bootstrap,
        z: Any,
        time: ArrayLike | None,
        summary: Callable[[Array], Array] | None = None,
    ) -> None:
        self.bootstrap, self.query = bootstrap, bootstrap.model.query(z, time)
        self.summary, self.time = summary or default_summary(bootstrap.model), time
        _warn_of_forecast(bootstrap.model, self.query.t)
        self.objects = bootstrap.estimate(self.query)

    def replicates(self, which: slice, progress: bool = False) -> Array:
        others = self.bootstrap.replicates(self.query, self.objects, which, progress)
        return np.array([self._summarised(other) for other in others])

    def bands(self, replicates: Array) -> Bands:
        estimate = self._summarised(self.objects)
        if isinstance(self.summary, Measures):
            self.summary.warn_of_bias()
            replicates = self.summary.near(replicates, estimate)
        return Bands(estimate, replicates, self.bootstrap.level, self._multiplier(estimate))

    def _summarised(self, objects: Array) -> Array:
        return np.asarray(self.summary(at_times(objects, self.time)), float)

    def _multiplier(self, estimate: Array) -> Array:
        rows = self.query.rows_at_times
        quantiles = self.bootstrap.quantiles(rows.reshape(-1, rows.shape[-1]))
        quantiles, model = quantiles.reshape(rows.shape[:2]), self.bootstrap.model
        (other,) = self.bootstrap.replicates(self.query, self.objects, slice(-1, None))
        # No replicate moves a fit that rests on one subject, so an observation stands in.
        other[np.isnan(quantiles)] = model.space_.from_chart(model.estimator_.points[:1].copy())
        by_row, by_time = (
            _depends(self._summarised, self.objects, other, estimate, axis) for axis in (0, 1)
        )
        multiplier = np.zeros(estimate.shape)
        for (row, moment), quantile in np.ndenumerate(quantiles):
            moves = by_row[row] & by_time[moment]
            multiplier = np.maximum(multiplier, np.where(moves, quantile, 0))
        # What did not move in that one replicate, like a count, may still depend on any of them.
        return np.where(multiplier == 0, np.nanmax(quantiles, initial=0), multiplier)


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
