"""From the terms of a model to hypotheses about them."""

from collections.abc import Collection

import numpy as np

from geomixed.analysis._testing import Posed, pose_columns
from geomixed.model._fit import Fit
from geomixed.model.formula import Term
from geomixed.notes import InputError, listing


def pose(model: Fit, tested: Collection[int], absent: Collection[int] = ()) -> Posed:
    """That the `tested` terms have no effect, beside all others but the `absent` ones."""
    estimator = model.estimator_
    owner = estimator.design.owner
    columns = estimator.design.columns(estimator.coded, estimator.visits.time)
    null = columns[:, ~np.isin(owner, [*tested, *absent])]
    return pose_columns(model, null, columns[:, np.isin(owner, list(tested))])


def pose_term(model: Fit, index: int) -> Posed:
    """Type II: the terms that contain this one are left out, so that no origin matters."""
    terms = model.estimator_.design.terms
    return pose(model, [index], [k for k in range(len(terms)) if _is_above(terms, k, index)])


def term_index(model: Fit, name: str) -> int:
    terms = model.estimator_.design.terms
    for index, term in enumerate(terms):
        if term.is_named(name):
            return index
    known = listing((term.name for term in terms), 20)
    raise InputError(f"The model has no term {name!r}. Its terms are {known}.")


def _is_above(terms: tuple[Term, ...], upper: int, lower: int) -> bool:
    """Of two that contain each other, like time and bs(time), the later one is above."""
    mutual = terms[lower].contains(terms[upper])
    return terms[upper].contains(terms[lower]) and (upper > lower or not mutual)
