"""Tests of columns that a model lacks, which the checks of its design share."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomixed.analysis._combined import across_views
from geomixed.analysis._testing import FEWEST_CLUSTERS, pose_under
from geomixed.analysis._views import Views
from geomixed.analysis.flips import _signs
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._units import by_subject, resampled
from geomixed.model.estimators import Reml
from geomixed.notes import InputError, collected

FLIPS, SIGNIFICANCE = 999, 0.01
FEWEST_BLOCKS = 8  # With fewer, no flip of signs is rarer than 1%.
MOST_ONE_BY_ONE = 2**20  # entries of all observations; every job makes the checks anew
TOO_FEW = "There are too few subjects or visits to check this."


class Finding(NamedTuple):
    flagged: bool
    message: str
    checked: bool = True


class Probe:
    """Tests as reml would, whatever the method."""

    def __init__(self, model: Fit, seed: int) -> None:
        self.model, estimator, self.units = model, model.estimator_, resampled(model)
        self.clusters = None  # (N,) those that are too few to flip
        if self.units.count < min(FEWEST_CLUSTERS, len(model.subjects_)):
            self.clusters = self.units.of_rows(estimator.visits.subject)
            self.units = by_subject(model)
        self.signs = _signs(self.units.count, FLIPS, seed)
        self.x = np.linalg.qr(estimator.design.rows(estimator.coded, estimator.visits.time))[0]

    def p_value(self, columns: Array, beside: Array | None = None) -> float | None:
        """Of columns (N, k) added to the model, or to other orthonormal ones; or None."""
        null = self.x if beside is None else beside
        if self._mixed is None or self.units.count < FEWEST_BLOCKS:
            return None
        added = new_directions(columns, null)
        if not added.size:
            return 1.0
        covariance, subject = self._mixed.population.covariance, self._mixed.visits.subject
        posed = pose_under(self.model, covariance, self.units, subject, null, added)
        if not all(judge.can_judge for judge in posed.hypothesis.judges):
            return None
        y = self._mixed.linear.reduced
        if y.shape[1] == 1:
            return posed.hypothesis.test(y, self.signs, posed.whiten).p_value
        return across_views(posed, y, self._views, self.signs)[0]

    @cached_property
    def _views(self) -> Views:
        """Those of the terms' tests, so that an artefact which they can see is seen here too."""
        views = Views.of(self.model)
        is_small = views.entries is not None and views.entries.size <= MOST_ONE_BY_ONE
        return Views(views.entries if is_small else None, None, views.numbers)

    @cached_property
    def _mixed(self) -> Reml | None:
        estimator = self.model.estimator_
        if isinstance(estimator, Reml):
            return estimator
        mixed = Reml(estimator.linear, estimator.visits, estimator.coded, estimator.model)
        try:
            with collected():  # Its notes are about a fit that the user did not ask for.
                return mixed if mixed.variance else None
        except InputError:
            return None


def new_directions(columns: Array, basis: Array) -> Array:
    """(N, k′): orthonormal, for what columns (N, k) or (N,) add to a basis with an intercept."""
    columns = np.asarray(columns, float).reshape(len(basis), -1)
    centred = columns - columns.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 1e-12 * np.linalg.norm(columns, axis=0)
    unit = centred[:, varies] / lengths[varies]
    directions, left, _ = np.linalg.svd(unit - basis @ (basis.T @ unit), full_matrices=False)
    return directions[:, left > 1e-3]


def extended(basis: Array, columns: Array) -> Array:
    return np.hstack([basis, new_directions(columns, basis)])


def passed(p_value: float | None, message: str) -> Finding:
    return Finding(False, TOO_FEW, False) if p_value is None else Finding(False, message)
