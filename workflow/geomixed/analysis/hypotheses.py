"""From the terms of a model to hypotheses about them."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from geomixed.analysis.flips import Hypothesis, centring
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model.estimators import Whitening
from geomixed.model.formula import Term
from geomixed.notes import InputError, listing


class Posed(NamedTuple):
    hypothesis: Hypothesis
    whiten: Whitening  # for any outcome (N, D)
    columns: Array  # (M, k): those tested, whitened but in their own units


def pose(model: Fit, tested: Collection[int], absent: Collection[int] = ()) -> Posed:
    """That the `tested` terms have no effect, beside all others but the `absent` ones."""
    estimator = model.estimator_
    owner = estimator.design.owner
    columns = estimator.design.columns(estimator.coded, estimator.visits.time)
    null = np.linalg.qr(columns[:, ~np.isin(owner, [*tested, *absent])])[0]
    # Variance components estimated with the terms in the model would favour them.
    whiten, subject = estimator.whitening(null)
    own = whiten(columns[:, np.isin(owner, list(tested))])
    return Posed(Hypothesis.of(whiten(null), own, model.blocks_[subject]), centring(whiten), own)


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
