"""Prediction error on subjects that the fit has not seen."""

import numpy as np

from geomixed.analysis.resampling import subject_counts
from geomixed.arrays import Array
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.notes import InputError, assumed
from geomixed.seeds import stream


def split_sizes(model: GeodesicMixedModel, n_train: int | None = None) -> tuple[int, int]:
    """Subjects to train and to test on; by default, two thirds train."""
    size = int((model.estimator_.visits.spread > 0).sum())
    needed = model.estimator_.design.shape[1] + 1
    if n_train is not None and n_train >= size:
        assumed(
            f"n_train is {n_train}, but there are {size} subjects, so two thirds of them train."
        )
    if n_train is None or n_train >= size:
        n_train = max(2 * size // 3, needed)
    if not needed <= n_train < size:
        advice = f"Set n_train to at least {needed}" if size > needed else "Use fewer covariates"
        raise InputError(
            f"Too few subjects to validate: {size} have visits at two times, and {needed} are "
            f"needed to train and one to test. {advice}, or add subjects."
        )
    return n_train, size - n_train


def held_out_errors(
    model: GeodesicMixedModel,
    *,
    n_train: int | None = None,
    splits: int = 100,
    covariates: bool = True,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """(splits,): RMPE = [mean_i mean_j d²(Y_ij, Ŷ_ij)]^½ over the test subjects of each split.

    Only subjects with two distinct times take part, so that one seed gives every method the same
    splits. With `covariates=False`, everyone is predicted by the same geodesic.
    """
    estimator, rng = model.estimator_, stream(seed, "splits")
    space, visits = estimator.space, estimator.visits
    eligible, (n_train, _) = visits.spread > 0, split_sizes(model, n_train)
    design = estimator.design if covariates else estimator.design[:, :1]

    def draw() -> Array:
        train = np.zeros(visits.size, bool)
        train[rng.choice(np.flatnonzero(eligible), n_train, replace=False)] = True
        return train

    errors = []
    for train in subject_counts(draw, estimator.design, visits, splits, progress):
        rows = np.flatnonzero((eligible & ~train)[visits.subject])
        fitted = estimator.train(train, design).at_visits(visits.subject[rows], visits.time[rows])
        squares = space.point_distance(estimator.points[rows], fitted) ** 2
        errors.append(np.average(squares, weights=1 / visits.counts[visits.subject[rows]]))
    return np.sqrt(errors)
