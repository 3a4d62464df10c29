"""One subject, of the fit or new, whose own path is asked for."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.model._covariance import Who
from geomixed.model.admission import checked_sizes
from geomixed.model.estimators import UNRELIABLE_GAIN, Seen
from geomixed.model.visits import Visits
from geomixed.notes import InputError, assumed, listing, warn

if TYPE_CHECKING:
    from geomixed.model._fit import Fit

_EITHER = "Give a known subject, or a new one's data, but not both."
_SLACK = 0.05  # of a time range that was set, by which its ends may lie beyond the observations


def one_subject(
    model: "Fit",
    subject: Any,
    covariates: Any,
    objects: Any,
    visit_times: Any,
    visits: Any,
) -> tuple[Seen | None, Array]:
    """What was seen of the subject that `predict_subject` is asked for, and its coded row."""
    estimator = model.estimator_
    model.space_._require_objects("A prediction")
    if subject is not None:
        if not all(each is None for each in (objects, visit_times, visits)):
            raise InputError(_EITHER)
        (row,) = pd.Index(model.subjects_).get_indexer([subject])
        if row < 0:
            reason = model.excluded_.get(subject, "describe it by covariates and visits")
            raise InputError(f"Subject {subject!r} is not in the fit: {reason}.")
        own = estimator.visits.subject == row
        alone = Visits(np.zeros(own.sum(), int), estimator.visits.time[own], 1)
        coded = _under_conditions(model, estimator.people[[row]], covariates)
        return Seen(estimator.points[own], alone, estimator.coded[own]), coded
    coded = model.covariates_.code(covariates)
    if len(coded) != 1:
        raise InputError(f"Give one row of covariates for one subject, not {len(coded)}.")
    if objects is None and visit_times is None:
        return None, coded
    if objects is not None and visit_times is None and not model.has_time_:
        visit_times = np.zeros(len(objects))
    if objects is None or visit_times is None:
        raise InputError("Give objects and visit_times together.")
    points, times = model.space_.to_chart(objects), model.unit_time(visit_times).reshape(-1)
    if points.shape != (len(times), estimator.points.shape[1]):
        raise InputError("Give one visit time for each object, and objects of the fitted size.")
    alone = Visits(np.zeros(len(times), int), times, 1)
    known = model.covariates_
    coded = known._with_own_means(coded, known.at_visits(coded, visits, len(times)), visits)
    return Seen(points, alone, known.at_visits(coded, visits, len(times))), coded


def _under_conditions(model: "Fit", coded: Array, conditions: Any) -> Array:
    """A known subject's row, with the covariates of the visit that are given."""
    if conditions is None:
        return coded
    frame, of_visits = _as_frame(conditions), {*model.covariates_.of_visits, *model._labels}
    if frame is None or not {*frame} <= of_visits:
        raise InputError(
            f"{_EITHER} Beside a subject, covariates can name only those of the visit, and groups."
        )
    return model.covariates_.at_visits(coded, frame, 1)


def _as_frame(covariates: Any) -> pd.DataFrame | None:
    if isinstance(covariates, dict):
        return pd.DataFrame(covariates, None if any(map(np.ndim, covariates.values())) else [0])
    return covariates if isinstance(covariates, pd.DataFrame) else None


def _who(
    model: "Fit", seen: Seen | None, coded: Array, subject: Any, covariates: Any, visit_sizes: Any
) -> Who:
    frame = _as_frame(covariates)
    named = {} if frame is None else {n: frame[n].iloc[0] for n in model._labels if n in frame}
    if subject is not None:
        groups = {name: model._labels[name].value_of(label) for name, label in named.items()}
        if unseen := [f"{name} {named[name]}" for name in groups if np.isinf(groups[name])]:
            assumed(f"The fit has not seen {listing(unseen)}, which counts as a new group.")
        return Who(coded, pd.Index(model.subjects_).get_indexer([subject]), groups=groups)
    if unused := [name for name in named if name not in model.covariates_.levels]:
        assumed(f"A new subject is taken to be of a new {listing(unused)}, whichever is named.")
    if seen is None or not model.weights:
        return Who(coded)
    if visit_sizes is None:
        assumed("The new subject's objects are taken to be of the usual size. Or give visit_sizes.")
    return Who(coded, visit_sizes=checked_sizes(visit_sizes, len(seen.points)))


def _warn_of_forecast(model: "Fit", t: Array) -> None:
    seen, slack = model.estimator_.visits.time, np.where((t >= 0) & (t <= 1), _SLACK, 1e-9)
    late, early = (t > seen.max() + slack).any(), (t < seen.min() - slack).any()
    if late or early:
        where = "past the last" if late else "before the first"
        warn(
            f"This prediction lies {where} observation, at time "
            f"{model.user_time(seen.max() if late else seen.min()):.5g}. It extrapolates the "
            "fitted path, and no interval allows for a change of course.",
            "extrapolation",
        )


def warn_of_wild_extrapolation(model: "Fit", own: Visits, t: Array) -> None:
    first, last = model.estimator_.visits.reach()
    if model.method == "two_step" and own.spread.all():
        gain = np.max(1 / own.counts + (t - own.mean_time) ** 2 / own.spread)
        if gain > UNRELIABLE_GAIN:
            warn(
                "This prediction extrapolates the subject's own visits, which multiplies the "
                f"noise variance by {gain:.3g}. Stay nearer to them, or use the method reml."
            )
            return
    margin = (last - first) / 2
    if (
        t.min() < min(first, own.time.min()) - margin
        or t.max() > max(last, own.time.max()) + margin
    ):
        start, end = model.user_time([first, last])
        warn(
            f"This prediction extrapolates far beyond the times that enough subjects reach, "
            f"{start:.4g} to {end:.4g}. Stay nearer to them."
        )
    else:
        _warn_of_forecast(model, t)
