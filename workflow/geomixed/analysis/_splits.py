"""Who takes part in validation, and who trains or tests together."""

import numpy as np

from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._units import FEWEST_UNITS

FEWEST_GROUPS = 3  # Two must train, for their variance to be estimated.


def eligible(model: Fit) -> Array:
    """(n,): those with two distinct times, so that all methods get the same splits.

    Where they cannot fit the covariates, as when controls are seen once, everyone takes part.
    """
    repeated = model.estimator_.visits.spread > 0
    return repeated | (not model.estimator_.population.is_estimable(repeated))


def together(model: Fit) -> Array:
    """(n,): whom each is held out with: its cluster, or the coarsest group above that."""
    groupings = [group for _, group, _ in model.estimator_._above_subjects()]
    enough = [group for group in groupings if group.max() + 1 >= FEWEST_GROUPS]
    if model.cluster_ is not None:
        clusters = model.blocks_
        _, first = np.unique(clusters, return_index=True)
        enough = [clusters, *(each for each in enough if (each == each[first][clusters]).all())]
    return enough[-1] if enough else np.arange(len(model.subjects_))


def can_validate(model: Fit) -> bool:
    """Whether there are enough subjects for a held-out error to mean anything."""
    return int(eligible(model).sum()) >= max(model.coded_covariates_.shape[1] + 3, FEWEST_UNITS)
