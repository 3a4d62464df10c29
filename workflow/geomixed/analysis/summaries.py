"""A fitted model's observations, and their summaries as its kind of data defines them."""

from collections.abc import Callable

import numpy as np

from geomixed.arrays import Array
from geomixed.kinds import kind_of
from geomixed.kinds.base import Kind
from geomixed.kinds.matrix import mean_connectivity
from geomixed.large import BLOCK, in_blocks
from geomixed.measures import Measures
from geomixed.model._fit import Fit
from geomixed.sample import About

__all__ = [
    "UNNAMED",
    "default_summary",
    "mean_connectivity",
    "observed",
    "some_objects",
    "summaries_of",
]

UNNAMED = About("", "real", "")


def summaries_of(model: Fit) -> Measures:
    return kind_of(model.space).summaries(model.shape_, UNNAMED)


def default_summary(model: Fit) -> Callable[[Array], Array]:
    """The objects themselves where they are numbers, and otherwise their kind's summaries."""
    one = model.space_.from_chart(model.estimator_.points[:1].copy())
    return np.asarray if np.issubdtype(one.dtype, np.number) else summaries_of(model)


def observed(model: Fit, measures: Measures, rows: slice = slice(None)) -> Array:
    """(N, S): the measures of the observations."""
    space, points = model.space_, model.estimator_.points[rows]
    return in_blocks(lambda block: measures(space.from_chart(block.copy())), points, BLOCK // 8)


def _observed_entries(model: Fit, kind: Kind, about: About) -> Array:
    """(N, E), as plain numbers."""
    entries = kind.entries(model.shape_, about)
    return entries.gathered(observed(model, entries), model.estimator_.visits.subject)


def _own_observed(model: Fit, measures: Measures, stored: Array) -> Array:
    """The stored measures, unless they are of another method's fit, which has other subjects."""
    return stored if len(stored) == len(model.estimator_.points) else observed(model, measures)


def some_objects(model: Fit) -> Array:
    """The observations; of a large sample, an evenly spaced part."""
    points = model.estimator_.points
    return model.space_.from_chart(points[:: 1 + points.size // (4 * BLOCK)].copy())
