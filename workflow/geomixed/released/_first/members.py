"""The first release's methods, on the parts of a model that was fitted today."""

from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.model.covariates import Coded
from geomixed.model.visits import Visits
from geomixed.notes import InputError
from geomixed.released._first.estimators import Estimator, Reml, TwoStep
from geomixed.released._first.population import Population
from geomixed.spaces.base import Means


def as_first(estimator: Any) -> Estimator:
    if estimator.random is not None or not estimator.model.hierarchical:
        raise InputError("This call knows only the paper's model. Use the API in docs/api.md.")
    design = estimator.model.covariates.design(Coded(estimator.people))
    method = TwoStep if estimator.needs_two_times else Reml
    return method(estimator.space, estimator.points, estimator.visits, design, estimator.ddof)


def train(self: Any, keep: Array, design: Array) -> Population:
    return as_first(self).train(keep, design)


def new_ends(self: Any, points: Array, visits: Visits, design: Array) -> Means:
    return as_first(self).new_ends(points, visits, design)


def influence(self: Any, design: Array) -> tuple[Array, Array]:
    return as_first(self).influence(design)


def precision(self: Any, ratio: Array, keep: Array | slice = slice(None)) -> Array:
    return np.asarray(self.precision(ratio))[keep]


tangent = property(lambda estimator: estimator.space.tangent(estimator.points))
lines = property(lambda estimator: as_first(estimator).lines)
counts = property(lambda lines: lines.visits.counts)
