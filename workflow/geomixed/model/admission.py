"""Which observations a fit takes, and what it refuses."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geomixed.arrays import Array, as_finite
from geomixed.model.covariates import Covariates
from geomixed.model.formula import Term, crossed_with_time
from geomixed.model.inputs import rows_of
from geomixed.model.visits import Visits
from geomixed.notes import InputError, left_out, listing, warn

ONE_TIME = "it has one distinct time, and the two-step method needs two (reml can use it)"
NO_VISIT = "all its visits lack a covariate"
FEWEST_CLUSTERS = 6  # With fewer, no flip of signs is rarer than 5%.


def exclusions(names: Array, visits: Visits, complete: Array, needs_two_times: bool) -> Array:
    """(n,): why each subject is left out, or "", given which visits (N,) are complete."""
    reasons = np.where(visits.total(complete) > 0, "", NO_VISIT).astype(object)
    if needs_two_times:
        if not visits.spread.any():
            raise InputError("Too few subjects: none has visits at two distinct times.")
        reasons[visits.spread == 0] = ONE_TIME
    for row in np.flatnonzero(reasons != ""):
        left_out(names[row], reasons[row])
    return reasons


def cluster_labels(cluster: pd.Series, subjects: Array) -> Array:
    own = rows_of(cluster.to_frame(), subjects).iloc[:, 0]
    if own.isna().any():
        raise InputError(f"Subject {listing(own.index[own.isna()])} has no cluster. Give it one.")
    if own.nunique() < FEWEST_CLUSTERS:
        raise InputError(
            f"Too few clusters: {cluster.name} has {own.nunique()}, and resampling needs "
            f"{FEWEST_CLUSTERS}. Make it a covariate in the formula instead."
        )
    return own.to_numpy().astype(str)


def require_paper_model(terms: list[Term] | None, covariates: Covariates) -> None:
    paper = terms is None or _meaning(terms) == _meaning(crossed_with_time(covariates.levels))
    if covariates.of_visits or not paper:
        raise InputError(
            "The method two_step fits only the paper's model, (baseline covariates) * time. "
            "For another formula, or for covariates of the visit, use the method reml."
        )


def report_single_visits(formula: Any) -> None:
    cause = "Every subject has a single visit, so no change within a subject is seen"
    if formula:
        raise InputError(f"{cause}. Add repeated visits, or use FrechetRegression.")
    warn(f"{cause}. What is fitted as change is a difference between subjects.")


def _meaning(terms: list[Term]) -> set[frozenset[str]]:
    return {frozenset(repr(factor.expression) for factor in term.factors) for term in terms}


def checked_ids(subject: ArrayLike, times: Array, count: int) -> Array:
    ids = np.array(subject, object) if isinstance(subject, list) else np.asarray(subject)
    if not ids.shape == times.shape == (count,):
        raise InputError(
            f"Give one subject and one time for each of the {count} objects, "
            f"not the shapes {ids.shape} and {times.shape}."
        )
    if (missing := pd.isna(ids)).any():
        raise InputError(f"The subject is missing at index {missing.argmax()}. Fill it in.")
    return ids


def checked_sizes(size: ArrayLike | None, count: int) -> Array | None:
    sizes = None if size is None else as_finite(size, "size").copy()
    if sizes is not None and (sizes.shape != (count,) or sizes.min() <= 0):
        raise InputError(f"Give one positive size for each of the {count} objects.")
    return sizes


def time_window(time_range: tuple[float, float] | None, times: Array) -> tuple[float, float]:
    if times.min() == times.max():
        raise InputError("All visits have the same time. The model needs two distinct times.")
    if time_range is None:
        return float(times.min()), float(times.max())
    window = as_finite(time_range, "time_range")
    if window.shape != (2,) or window[0] >= window[1]:
        raise InputError(f"time_range must be (start, end) with start < end, not {time_range}.")
    return float(window[0]), float(window[1])
