"""One subject, of the fit or new, whose own path is asked for."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.model.estimators import UNRELIABLE_GAIN, Seen
from geomixed.model.visits import Visits
from geomixed.notes import InputError, warn

if TYPE_CHECKING:
    from geomixed.model._fit import Fit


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
    if subject is not None:
        if not all(each is None for each in (covariates, objects, visit_times, visits)):
            raise InputError("Give a known subject, or a new one's data, but not both.")
        (row,) = pd.Index(model.subjects_).get_indexer([subject])
        if row < 0:
            reason = model.excluded_.get(subject, "describe it by covariates and visits")
            raise InputError(f"Subject {subject!r} is not in the fit: {reason}.")
        own = estimator.visits.subject == row
        alone = Visits(np.zeros(own.sum(), int), estimator.visits.time[own], 1)
        return Seen(estimator.points[own], alone, estimator.coded[own]), estimator.people[[row]]
    coded = model.covariates_.code(covariates)
    if len(coded) != 1:
        raise InputError(f"Give one row of covariates for one subject, not {len(coded)}.")
    if objects is None and visit_times is None:
        return None, coded
    if objects is None or visit_times is None:
        raise InputError("Give objects and visit_times together.")
    points, times = model.space_.to_chart(objects), model.unit_time(visit_times).reshape(-1)
    if points.shape != (len(times), estimator.points.shape[1]):
        raise InputError("Give one visit time for each object, and objects of the fitted size.")
    alone = Visits(np.zeros(len(times), int), times, 1)
    return Seen(points, alone, model.covariates_.at_visits(coded, visits, len(times))), coded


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
