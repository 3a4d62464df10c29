"""Which observations a fit takes, and what it refuses."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geomixed.arrays import Array, as_finite
from geomixed.model._random_parts import SUBJECT, RandomPart
from geomixed.model._usual_parts import is_level_and_slope
from geomixed.model.covariates import Covariates
from geomixed.model.expressions import TIME
from geomixed.model.formula import Term, crossed_with_time
from geomixed.model.inputs import Tables, rows_of
from geomixed.model.visits import Visits
from geomixed.notes import InputError, assumed, left_out, listing, warn
from geomixed.sample import complete_visits

if TYPE_CHECKING:
    from geomixed.model._fit import Fit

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
    # A few pairs, like a few subjects, are described and not tested.
    if own.nunique() < FEWEST_CLUSTERS and own.value_counts().max() > 2:
        raise InputError(
            f"Too few clusters: {cluster.name} has {own.nunique()}, and resampling needs "
            f"{FEWEST_CLUSTERS}. Name it in the formula instead, as a covariate or as "
            f"(1 | {cluster.name})."
        )
    return own.to_numpy().astype(str)


def require_paper_model(terms: list[Term] | None, covariates: Covariates) -> None:
    paper = terms is None or _meaning(terms) == _meaning(crossed_with_time(covariates.levels))
    if covariates.of_visits or not paper:
        raise InputError(
            "The method two_step fits only the paper's model, (baseline covariates) * time. "
            "For another formula, or for covariates of the visit, use the method reml."
        )


def _require_inputs(model: "Fit", has_time: bool, has_sizes: bool) -> None:
    """Refuse a design that asks for what the fit was not given, or that its method lacks."""
    parts = model._parts
    if model.weights and not has_sizes:
        raise InputError(
            "The weights follow the size of the objects, which is not known. Give `size` (for a "
            "study, `columns.size`), or remove `weights`."
        )
    if model.method == "two_step":
        asked = [part.text for part in parts if not is_level_and_slope(part)]
        asked += ["weights"] * bool(model.weights) + ["a study without time"] * (not has_time)
        if asked:
            raise InputError(
                "The method two_step fits only the paper's model, in which each subject follows a "
                f"line in time. For {asked[0]}, use the method reml."
            )
    terms = model._terms or []
    timed = [term.name for term in terms if TIME in term.variables]
    timed += [part.text for part in parts if TIME in (*part.by, *part.variables)]
    timed += ["time_range"] * (model.time_range not in (None, (0, 0)))
    if timed and not has_time:
        raise InputError(
            f"The study has no time, which {timed[0]} needs. Remove it, or give times."
        )


def _complete(tables: Tables, ids: Array, times: Array) -> Array:
    """(N,): the visits that have all their covariates and groups."""
    columns = [each for each in (tables.visits, tables.groups) if each is not None and each.size]
    table = pd.concat(columns, axis=1) if columns else None
    unique = None if table is None else table.loc[:, ~table.columns.duplicated()]
    return complete_visits(unique, ids, times)


def _window(model: "Fit", times: Array) -> tuple[float, float]:
    """Where visits are categories, the range begins and ends at one."""
    start, end = time_window(model.time_range, times)
    terms = model._terms or []
    terms += [term for part in model._parts for term in part.terms]
    if not any(factor._is_time_category for term in terms for factor in term.factors):
        return start, end
    inside = times[(start <= times) & (times <= end)]
    if len(np.unique(inside)) < 2:
        raise InputError("time_range must hold two of the visits' times. Widen it, or remove it.")
    if (inside.min(), inside.max()) != (start, end):
        assumed(f"The time range is that of its visits, {inside.min():.5g} to {inside.max():.5g}.")
    return float(inside.min()), float(inside.max())


def _report_left_out_parts(parts: Sequence[RandomPart], visits: Visits) -> None:
    repeated = visits.size > 1 and visits.counts.max() > 1
    if parts and repeated and not any(SUBJECT in part.by for part in parts):
        assumed(
            "The formula has random parts, but none for subject, so as in lme4 the subjects have "
            "none. Unless another part stands for them, add (1 | subject)."
        )


def _report_recurring_ids(parts: Sequence[RandomPart]) -> None:
    groupings = [set(part.by) for part in parts]
    for outer in (each - {SUBJECT} for each in groupings if SUBJECT in each):
        if outer in groupings and {SUBJECT} not in groupings:
            warn(
                f"The formula nests subjects within {listing(outer)}, but one id is one subject "
                "wherever it occurs, and is resampled as one. If ids recur, make them distinct."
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
        raise InputError(
            "All visits have the same time. Give two distinct times, or none for a study of "
            "conditions."
        )
    if time_range is None:
        return float(times.min()), float(times.max())
    window = as_finite(time_range, "time_range")
    if window.shape != (2,) or window[0] >= window[1]:
        raise InputError(f"time_range must be (start, end) with start < end, not {time_range}.")
    return float(window[0]), float(window[1])
