"""Several observations of one visit. They share its ups and downs, which are not the subject's."""

import numpy as np

from geomixed.arrays import Array
from geomixed.model._bound_parts import Bound
from geomixed.model._fit import Fit
from geomixed.model._random_parts import SUBJECT, RandomPart
from geomixed.model.expressions import TIME
from geomixed.seeds import stream

OF_VISITS = RandomPart("(1 | subject:time)", (), True, (SUBJECT, TIME))
LEAST_ERROR = 1e-6  # of the outcome's variance


def visit_numbers(model: Fit) -> Array:
    """(N,): a visit is one subject at one time.

    Without time it is a group within a subject, as of (1 | subject:session), or else one row.
    """
    estimator = model.estimator_
    within = [part for part in model._parts if {SUBJECT} < {*part.by}]
    if not (model.has_time_ or within):
        return np.arange(len(estimator.coded))
    part = OF_VISITS if model.has_time_ else min(within, key=lambda part: len(part.by))
    return Bound(part, estimator.visits, estimator.coded, estimator.model, model._labels).level


def has_replicates(visit: Array) -> bool:
    return bool(visit.max() + 1 < len(visit))


def with_some_error(outcome: Array) -> Array:
    """(N, D + 1). REML measures all variances by the error's, of which exact copies leave none."""
    spread = np.sqrt(LEAST_ERROR * outcome.var(axis=0).sum())
    return np.column_stack([outcome, stream(0, "least error").normal(0, spread, len(outcome))])
