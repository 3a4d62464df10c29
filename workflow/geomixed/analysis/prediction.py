"""Prediction intervals for the summaries of one subject's next observation."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from geomixed.analysis.summaries import observed, summaries_of
from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.model._fit import Fit
from geomixed.model.estimators import Reml, Seen
from geomixed.model.linear import Linear
from geomixed.model.lines import Lines
from geomixed.model.subjects import one_subject, warn_of_wild_extrapolation
from geomixed.notes import InputError, collected
from geomixed.spaces.euclidean import Euclidean


def prediction_intervals(
    model: Fit,
    time: ArrayLike,
    *,
    subject: Any = None,
    covariates: Any = None,
    objects: ArrayLike | None = None,
    visit_times: ArrayLike | None = None,
    visits: pd.DataFrame | None = None,
    summaries: Measures | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """`estimate`, `lower` and `upper` by time and summary, for a subject as in `predict_subject`.

    Each summary of the observations gets a normal mixed model of its own, with the model's terms.
    So the interval is for what would be observed, noise included.
    """
    seen, coded = one_subject(model, subject, covariates, objects, visit_times, visits)
    summaries = summaries or summaries_of(model)
    if seen:
        warn_of_wild_extrapolation(model, seen.visits, model.unit_time(time).reshape(-1))
        seen = seen._replace(points=summaries(model.space_.from_chart(seen.points.copy())))
    return _intervals(model, observed(model, summaries), seen, coded, time, summaries, level)


def intervals_of_everyone(
    model: Fit, values: Array, time: float, summaries: Measures, level: float
) -> pd.DataFrame:
    """The same for each subject of the fit, given the summaries (N, S) of its observations."""
    estimator = model.estimator_
    seen = estimator.seen._replace(points=values)
    table = _intervals(model, values, seen, estimator.people, time, summaries, level)
    table.insert(0, "subject", model.subjects_.repeat(len(summaries.names)))
    return table


def _intervals(
    model: Fit,
    values: Array,
    seen: Seen | None,
    coded: Array,
    time: ArrayLike,
    summaries: Measures,
    level: float,
) -> pd.DataFrame:
    """For n subjects with the covariates (n, c), whose `seen` points are summaries."""
    if not 0 < level < 1:
        raise InputError("Intervals need 0 < level < 1.")
    estimator, t = model.estimator_, model.unit_time(time).reshape(-1)
    centre = summaries.centre(values)
    own = values if seen is None else seen.points
    values, own = summaries.near(values, centre), summaries.near(own, centre)
    results = np.full((2, len(coded), len(t), len(summaries.names)), np.nan)
    for k in np.flatnonzero(np.isfinite(values).all(axis=0)):
        linear = Linear(Euclidean(), values[:, [k]])
        scalar = Reml(linear, estimator.visits, estimator.coded, estimator.model)
        with collected():  # A summary that is constant has no noise, which needs no note.
            results[..., k] = _predicted(
                scalar, seen and seen._replace(points=own[:, [k]]), coded, t
            )
    estimate, variance = results
    freedom = max(estimator.visits.size - model.coded_covariates_.shape[1] - 1, 1)
    margin = stdtrit(freedom, (1 + level) / 2) * np.sqrt(variance)
    rows = pd.MultiIndex.from_product([range(len(coded)), np.ravel(time), summaries.names])
    table = rows.droplevel(0).to_frame(index=False, name=["time", "summary"])
    limits = np.reshape([estimate, estimate - margin, estimate + margin], (3, -1)).T
    table[["estimate", "lower", "upper"]] = limits
    return table


def _predicted(scalar: Reml, seen: Seen | None, coded: Array, t: Array) -> Array:
    """The mean and the variance (2, n, T) of a new observation.

    With z = (1 − t, t), the gains g = V⁻¹ZΓz and d = x − Xᵀg, the variance is
    σ² (1 + zᵀΓz − gᵀZΓz + dᵀH⁻¹d).
    """
    ratio, population, z = scalar.variance.ratio, scalar.population, np.array([1 - t, t])
    d = scalar.design.query(coded, t).rows_at_times
    mean, spread = np.zeros(d.shape[:2]), np.tile(np.vecdot(z.T, (ratio @ z).T), (len(d), 1))
    if seen:
        subject, times = seen.visits.subject, seen.visits.time
        gains, d = Lines.of(seen.visits).gains(ratio) @ z, d.copy()
        np.add.at(mean, subject, gains * seen.points)
        np.subtract.at(spread, subject, gains * (seen.visits.basis @ ratio @ z))
        np.subtract.at(
            d, subject, gains[..., None] * scalar.design.rows(seen.coded, times)[:, None]
        )
    mean += d @ (population.coefficients @ scalar.points[:, 0])
    unknown = np.vecdot(d @ np.linalg.inv(population.information), d)
    return np.array([mean, scalar.variance.error * (1 + spread.clip(0) + unknown)])
