"""Prediction intervals for the summaries of one subject's next observation."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from geomixed.analysis.summaries import observed, summaries_of
from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.model._covariance import Who
from geomixed.model._fit import Fit
from geomixed.model.estimators import Seen
from geomixed.model.subjects import _warn_of_forecast, _who, one_subject, warn_of_wild_extrapolation
from geomixed.notes import InputError, collected


def prediction_intervals(
    model: Fit,
    time: ArrayLike | None = None,
    *,
    subject: Any = None,
    covariates: Any = None,
    objects: ArrayLike | None = None,
    visit_times: ArrayLike | None = None,
    visits: pd.DataFrame | None = None,
    summaries: Measures | None = None,
    level: float = 0.95,
    size: float | None = None,
    visit_sizes: ArrayLike | None = None,
) -> pd.DataFrame:
    """Intervals for the summaries of one subject's next observation, noise included.

    Each summary of the observations gets a normal mixed model of its own, with the model's terms,
    random parts and weights.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    time : number, array (T,) or None
        When the observation is to be made; None for a study without time.
    subject : id, optional
        A subject of the fit.
    covariates : DataFrame, dict or array of one row, optional
        A new subject's covariates. Beside `subject`, only those of the visit.
    objects : array (V, ...), optional
        What was seen of the new subject.
    visit_times : array (V,), optional
        The times of those objects.
    visits : DataFrame (V rows), optional
        The covariates of those visits.
    summaries : Measures, optional
        What is read off an object; by default the summaries of the space's kind.
    level : float
        The share of observations that an interval should hold.
    size : float, optional
        The readings behind the next observation, under `weights="size"`. By default it is the
        harmonic mean of the subject's own, or else of the study's.
    visit_sizes : array (V,), optional
        The readings behind the new subject's objects.

    Returns
    -------
    DataFrame
        A row for each `time` and `summary`, with `estimate`, `lower` and `upper`.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 3), np.tile([0, 1, 2], 20)
    >>> values = np.random.default_rng(0).normal(subject / 10 + time)  # synthetic
    >>> model = GeodesicMixedModel(Euclidean(), "reml").fit(values, subject, time)
    >>> list(analysis.prediction_intervals(model, 2, subject=3))
    ['time', 'summary', 'estimate', 'lower', 'upper']
    """
    if size is not None and not (model.weights and 0 < size < np.inf):
        raise InputError('size must be a positive number, and needs a fit with weights="size".')
    seen, coded = one_subject(model, subject, covariates, objects, visit_times, visits)
    who = _who(model, seen, coded, subject, covariates, visit_sizes)._replace(size=size)
    summaries, t = summaries or summaries_of(model), model.unit_time(time).reshape(-1)
    if seen:
        warn_of_wild_extrapolation(model, seen.visits, t)
        seen = seen._replace(points=summaries(model.space_.from_chart(seen.points.copy())))
    else:
        _warn_of_forecast(model, t)
    time = 0.0 if time is None else time
    return _intervals(model, observed(model, summaries), seen, who, time, summaries, level)


def intervals_of_everyone(
    model: Fit, values: Array, time: float, summaries: Measures, level: float
) -> pd.DataFrame:
    """The same for each subject of the fit, given the summaries (N, S) of its observations."""
    estimator = model.estimator_
    seen = estimator.seen._replace(points=values)
    who = Who(estimator.people, np.arange(estimator.visits.size))
    table = _intervals(model, values, seen, who, time, summaries, level)
    table.insert(0, "subject", model.subjects_.repeat(len(summaries.names)))
    return table


def _intervals(
    model: Fit,
    values: Array,
    seen: Seen | None,
    who: Who,
    time: ArrayLike,
    summaries: Measures,
    level: float,
) -> pd.DataFrame:
    """For n subjects, whose `seen` points are summaries."""
    if not 0 < level < 1:
        raise InputError("Intervals need 0 < level < 1.")
    estimator, t = model.estimator_, model.unit_time(time).reshape(-1)
    centre = summaries.centre(values)
    own = values if seen is None else seen.points
    values, own = summaries.near(values, centre), summaries.near(own, centre)
    results = np.full((2, len(who.coded), len(t), len(summaries.names)), np.nan)
    for k in np.flatnonzero(np.isfinite(values).all(axis=0)):
        scalar = model._of_values(values[:, [k]]).estimator_
        with collected():  # A summary that is constant has no noise, which needs no note.
            results[..., k] = _predicted(scalar, seen and seen._replace(points=own[:, [k]]), who, t)
    estimate, variance = results
    freedom = max(estimator.visits.size - model.coded_covariates_.shape[1] - 1, 1)
    if estimator.visits.size == 1:
        freedom = max(len(values) - len(estimator.design.owner), 1)
    margin = stdtrit(freedom, (1 + level) / 2) * np.sqrt(variance)
    rows = pd.MultiIndex.from_product([range(len(who.coded)), np.ravel(time), summaries.names])
    table = rows.droplevel(0).to_frame(index=False, name=["time", "summary"])
    limits = np.reshape([estimate, estimate - margin, estimate + margin], (3, -1)).T
    table[["estimate", "lower", "upper"]] = limits
    return table


def _predicted(scalar: Any, seen: Seen | None, who: Who, t: Array) -> Array:
    """The mean and the variance (2, n, T) of a new observation.

    With the gains g of the subject's own predictor and d = x − Xᵀg, the coefficients add
    σ² dᵀH⁻¹d to the variance that stays unknown beside them.
    """
    population, rows = scalar.population, scalar.design.query(who.coded, t).rows_at_times
    own, at_visits = scalar._own(seen, who, np.broadcast_to(t, rows.shape[:2]))
    d = rows.reshape(-1, rows.shape[-1]) - own.gains @ at_visits
    mean = d @ (population.coefficients @ scalar.points)
    if seen:
        mean += own.gains @ (scalar.points if own.of_everyone else seen.points)
    unknown = own.error * (own.unknown + np.vecdot(d @ np.linalg.inv(population.information), d))
    return np.reshape([mean[:, 0], unknown], (2, *rows.shape[:2]))
