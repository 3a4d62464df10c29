"""From the terms of a model to hypotheses about them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from geomixed.analysis._contrast import coefficients
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.analysis._testing import Posed, _Unreplicated, pose_columns
from geomixed.analysis.flips import random_signs
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._units import resampled
from geomixed.model.expressions import MOST_FREEDOM
from geomixed.notes import InputError, listing, warn

_FEW_BLOCKS, _HOPELESS = 10, 0.2


def pose(model: Fit, tested: Collection[int], absent: Collection[int] = ()) -> Posed:
    """That the `tested` terms have no effect, beside all others but the `absent` ones."""
    estimator = model.estimator_
    owner = estimator.design.owner
    columns = estimator.design.columns(estimator.coded, estimator.visits.time)
    null = columns[:, ~np.isin(owner, [*tested, *absent])]
    return pose_columns(model, null, columns[:, np.isin(owner, list(tested))])


def pose_term(model: Fit, index: int) -> Posed:
    """That the contrasts which are reported for a term are 0.

    Under an interaction they reach into its columns too, as the arms' difference at a time does.
    """
    grid = Grid(model)
    contrasts = term_contrasts(grid, grid.terms[index], steps=2 * MOST_FREEDOM)
    rows = coefficients(grid, grid.design, contrasts)
    if rows[:, grid.design.owner != index].any():
        return _pose_rows(model, rows, f"The test of {grid.terms[index].name}")
    return pose(model, [index])


def _pose_rows(model: Fit, rows: Array, what: str) -> Posed:
    """That Lβ = 0 for the rows L (m, p), with all else that the formula allows in the null."""
    estimator = model.estimator_
    directions = rows @ estimator.design.basis
    _, lengths, axes = np.linalg.svd(directions / np.linalg.norm(directions, axis=1)[:, None])
    rank = np.count_nonzero(lengths > 1e-7 * lengths[0])
    x = estimator.design.rows(estimator.coded, estimator.visits.time) @ axes.T
    posed = pose_columns(model, x[:, rank:], x[:, :rank])
    return posed if resampled(model).too_few else _minding_small_cells(model, posed, what)


def _minding_small_cells(model: Fit, posed: Posed, what: str) -> Posed:
    """A contrast that leans on a few blocks has a weak test; one that leans on one has none."""
    flips, units = replace(posed.hypothesis, judges=()), resampled(model)
    shares = np.bincount(flips.block, np.sum(flips.x**2, axis=1)) / flips.x.shape[1]
    effective = 1 / np.sum(shares**2)
    if effective >= min(_FEW_BLOCKS, units.count / 3):
        return posed
    is_hopeless = _least_p(posed, random_signs(model, 199, 0)) > _HOPELESS
    warn(
        f"{what} {'cannot be made' if is_hopeless else 'can miss even a large effect'}: its "
        f"comparison rests on a few of the {units.noun}, as with a small category, a small cell "
        "of an interaction, or a few extreme values. Merge that category with another, remove the "
        "interaction, or transform the values."
    )
    if is_hopeless:
        return posed._replace(hypothesis=replace(flips, judges=(_Unreplicated(),)))
    return posed


def _least_p(posed: Posed, signs: Array) -> float:
    """The p-value of an outcome that is all effect: about the least that these flips allow."""
    flips = replace(posed.hypothesis, judges=())
    return flips.test(flips.x, signs).p_value


def term_index(model: Fit, name: str) -> int:
    terms = model.estimator_.design.terms
    for index, term in enumerate(terms):
        if term.is_named(name):
            return index
    known = listing((term.name for term in terms), 20)
    raise InputError(f"The model has no term {name!r}. Its terms are {known}.")
