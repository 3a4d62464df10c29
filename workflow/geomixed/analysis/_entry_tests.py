"""A hypothesis, tested in each entry of the observations."""

from typing import NamedTuple

import numpy as np

from geomixed.analysis._clusters import Clusters
from geomixed.analysis._draws import Draws
from geomixed.analysis._flipped_entries import flipped_entries
from geomixed.analysis._testing import Posed, against_waves
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model.estimators import Estimator


class EntryTests(NamedTuple):
    """Each of shape (E,)."""

    p_adjusted: Array
    q_value: Array
    p_cluster: Array
    cluster: Array  # from 1 for the clearest; 0 for none


def entry_tests(
    model: Fit, posed: Posed, values: Array, signs: Array, ends: Array | None
) -> EntryTests:
    """Of values (N, E), whose `ends` (E, 2) say which of them touch.

    Each p-value is the largest against the flips and against any sites or waves.
    """
    count, judges = values.shape[1], posed.hypothesis.judges
    untested = np.full(count, np.nan)
    if not all(judge.can_judge for judge in judges):
        return EntryTests(untested, untested, untested, np.zeros(count, int))
    flips = flip_draws(posed, values, signs, ends, model.estimator_)
    turns = [each for judge in judges for each in judge.entry_draws(values, signs, ends)]
    everyone = [flips, *turns]
    p_adjusted = np.max([each.family_wise() for each in everyone], axis=0)
    q_value, cluster, p_cluster = np.ones(count), np.zeros(count, int), p_adjusted
    pooled = np.max([each.pooled() for each in everyone], axis=0)
    q_value[flips.varies] = _benjamini_hochberg(pooled[flips.varies])
    if ends is not None:
        (cluster, p_cluster), *others = (Clusters(each, ends).chosen() for each in everyone)
        for _, p_values in others:  # A cluster stands if one of theirs that it meets does.
            least = np.ones(cluster.max() + 1)
            np.minimum.at(least, cluster, p_values)
            p_cluster = np.maximum(p_cluster, least[cluster])
    of_term = against_waves(posed, model.estimator_.linear.reduced, signs)
    found = np.maximum([p_adjusted, q_value, p_cluster], of_term)
    return EntryTests(found[0], found[1], found[2], cluster)


def flip_draws(
    posed: Posed, values: Array, signs: Array, ends: Array | None, estimator: Estimator | None
) -> Draws:
    (draws, blocks), k = signs.shape, posed.hypothesis.x.shape[1]
    parts = flipped_entries(posed, values, signs, estimator)
    return Draws.of(parts, (draws, k, values.shape[1]), blocks * k, ends)


def _benjamini_hochberg(p_values: Array) -> Array:
    order, q_values = np.argsort(-p_values), np.empty(len(p_values))
    ranks = np.arange(len(order), 0, -1)
    q_values[order] = np.minimum.accumulate(p_values[order] * len(order) / ranks)
    return q_values
