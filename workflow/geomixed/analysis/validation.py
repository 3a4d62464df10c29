"""Prediction error on subjects that the fit has not seen."""

import numpy as np
from tqdm import tqdm

from geomixed.analysis._splits import eligible, together
from geomixed.arrays import Array
from geomixed.large import BLOCK
from geomixed.model._fit import Fit
from geomixed.model.estimators import Estimator
from geomixed.model.population import Population
from geomixed.model.shrinkage import Shrunk
from geomixed.notes import InputError, assumed, warn
from geomixed.seeds import stream

ATTEMPTS = 200


def split_sizes(model: Fit, n_train: int | None = None) -> tuple[int, int]:
    """Subjects to train and to test on; by default, two thirds train."""
    size = int(eligible(model).sum())
    needed = model.coded_covariates_.shape[1] + 2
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
    model: Fit,
    *,
    n_train: int | None = None,
    splits: int = 100,
    covariates: bool = True,
    seed: int = 0,
    progress: bool = False,
    only: slice = slice(None),
) -> Array:
    """The error of predicting subjects that the fit has not seen, in random splits.

    It is RMPE = [mean_i mean_j d²(Y_ij, Ŷ_ij)]^½, over the test subjects i and their visits j.

    Only subjects with two distinct times take part, so that one seed gives every method the same
    splits. Everyone does in a study without time, or where a whole group was seen once. Clusters,
    sites and families train or test whole. The prediction is the population's fit.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    n_train : int, optional
        How many subjects train; by default two thirds.
    splits : int
        How many random splits.
    covariates : bool
        If false, everyone is predicted by the same path.
    seed : int
        All random draws follow from it.
    progress : bool
        Whether to show a progress bar.
    only : slice
        Which of the splits to compute.

    Returns
    -------
    array (splits,)
        The error of each split, in the space's distance.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 3), np.tile([0, 1, 2], 20)
    >>> values = np.random.default_rng(0).normal(subject / 5 + time)  # synthetic
    >>> people = pd.DataFrame({"age": np.arange(50, 70)})
    >>> model = GeodesicMixedModel(Euclidean(), "reml").fit(values, subject, time, people)
    >>> analysis.held_out_errors(model, splits=3).shape
    (3,)
    """
    estimator = model.estimator_ if covariates else model.estimator_.without_covariates()
    visits, errors = estimator.visits, []
    for train in tqdm(training_sets(model, n_train, splits, seed)[only], disable=not progress):
        rows = np.flatnonzero((eligible(model) & ~train)[visits.subject])
        smoother = model.smoother_of(estimator, estimator.train(train))
        squares = _distances(estimator, smoother, rows) ** 2
        errors.append(np.average(squares, weights=1 / visits.counts[visits.subject[rows]]))
    return np.sqrt(errors)


def _distances(estimator: Estimator, smoother: Population | Shrunk, rows: Array) -> Array:
    """Of these observations from the population fit."""
    space, design, distances = estimator.space, estimator.design, []
    for some in np.array_split(rows, 1 + len(rows) * estimator.points.shape[1] // BLOCK):
        time = estimator.visits.time[some]
        fitted = design.at_visits(estimator.coded[some], time, space, smoother.means)
        distances.append(space.point_distance(estimator.points[some], fitted))
    return np.concatenate(distances)


def training_sets(
    model: Fit, n_train: int | None, splits: int, seed: int, progress: bool = False
) -> list[Array]:
    """Who trains (n,) in each split. A set that cannot fit all covariates is drawn again."""
    estimator, rng = model.estimator_, stream(seed, "splits")
    taking_part, (n_train, n_test) = eligible(model), split_sizes(model, n_train)
    unit = together(model)
    units = np.unique(unit[taking_part])
    count = int(np.clip(round(len(units) * n_train / (n_train + n_test)), 1, len(units) - 1))
    sets, redrawn = [], 0
    for _ in tqdm(range(splits), disable=not progress):
        for _ in range(ATTEMPTS):
            train = taking_part & np.isin(unit, rng.choice(units, count, replace=False))
            if estimator.population.is_estimable(train):
                break
            redrawn += 1
        else:
            raise InputError(
                "Too few subjects: random subsets of them cannot fit all covariates. "
                "Merge rare categories, use fewer covariates, or raise n_train."
            )
        sets.append(train)
    if redrawn:
        warn(
            "Some random sets of subjects could not fit all covariates, and were drawn again. "
            "So the prediction error for rare categories is too optimistic."
        )
    return sets
