"""A hypothesis, tested in each entry of the observations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geomixed.analysis._clusters import Clusters
from geomixed.analysis._draws import Draws
from geomixed.analysis._rounding import rounding_noise
from geomixed.analysis._testing import Posed, against_waves
from geomixed.analysis.flips import Hypothesis, centring
from geomixed.arrays import Array
from geomixed.large import allocate, release
from geomixed.model._fit import Fit
from geomixed.model._own_variances import OwnVariances, need_own_variances
from geomixed.model.estimators import Estimator, Whitening
from geomixed.model.population import block_products

MOST_FOR_LEVERAGE = 4096  # entries from which the correction for leverage is found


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
    flips = flipped_entries(posed, values, signs, model.estimator_)
    everyone = [flips, *(each for judge in judges for each in judge.entry_draws(values, signs))]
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
    # A shock that lasts in a few entries would pass for their effect: the term must pass too.
    of_term = against_waves(posed, model.estimator_.linear.reduced, signs)
    found = np.maximum([p_adjusted, q_value, p_cluster], of_term)
    return EntryTests(found[0], found[1], found[2], cluster)


def flipped_entries(
    posed: Posed, values: Array, signs: Array, estimator: Estimator | None
) -> Draws:
    """An entry's statistic is ‖Σ_b s_b u_b‖² / v, for the scores u_b (k,) of its blocks.

    A flip leaves less of x outside the null design, which all entries are corrected for alike.
    """
    hypothesis, count = posed.hypothesis, values.shape[1]
    scores = allocate((signs.shape[1], hypothesis.x.shape[1], count))
    varies = np.empty(count, bool)
    for which, own, whiten in _weighed(posed, values, estimator):
        for part in hypothesis.column_blocks(values[:, : len(which)]):
            some = which[part]
            scores[..., some], _, varies[some] = _studentised(
                own, whiten, values.take(some, axis=1)
            )
            release(values)
    spread = values[:, :: 1 + (count - 1) // MOST_FOR_LEVERAGE]
    residuals = _studentised(hypothesis, posed.whiten, spread)[1]
    expected = hypothesis.expected([hypothesis.moments(residuals)], signs)
    weights = signs * np.sqrt(expected[0] / expected)[:, None]
    shape = len(signs), scores.shape[1]
    return Draws(
        lambda some: np.tensordot(weights, scores[..., some], 1), varies, shape, scores[..., 0].size
    )


def _weighed(
    posed: Posed, values: Array, estimator: Estimator | None
) -> Iterator[tuple[Array, Hypothesis, Whitening]]:
    """Classes of entries, each under variances of its own, found without the tested columns.

    Sites and waves are weighed against the variances of the model, so there all entries keep them.
    """
    hypothesis, (null, columns) = posed.hypothesis, posed.at_visits
    if (
        estimator is None
        or estimator.points.shape[1] == 1
        or estimator.population.covariance.shared(hypothesis.block)
        or not need_own_variances(estimator)
    ):
        yield np.arange(values.shape[1]), hypothesis, posed.whiten
        return
    for which, covariance in OwnVariances(estimator, null).classes(values):
        white = covariance.whiten(null), covariance.whiten(columns)
        yield which, Hypothesis.of(*white, hypothesis.block), centring(covariance.whiten)


def _studentised(
    hypothesis: Hypothesis, whiten: Whitening, values: Array
) -> tuple[Array, Array, Array]:
    """The scores (B, k, E) and residuals (M, E), each over √v; and which entries vary (E,).

    v is the larger of two variances. Σ_b ‖u_b‖² allows for blocks that differ in noise, but rests
    on those that weigh most: a rare taxon that a small group lacks by chance has none there. So the
    other takes the noise of all blocks alike.
    """
    values = np.asarray(values, float)
    residuals = hypothesis.residuals(whiten(values))
    scores = block_products(hypothesis.x, residuals, hypothesis.block)
    squares = np.einsum("bke,bke->be", scores, scores)
    weights = np.bincount(hypothesis.block, np.sum(hypothesis.x**2, axis=1))
    counts = weights > 1e-6 * weights.mean()
    alike = weights.sum() / counts.sum() * (counts / np.where(counts, weights, 1)) @ squares
    # Scores that are rounding noise would look as large as any, once they are studentised.
    varies = np.sqrt(squares.sum(axis=0)) > np.sqrt(len(values)) * rounding_noise(values)
    scale = np.where(varies, np.sqrt(np.maximum(squares.sum(axis=0), alike)), np.inf)
    return scores / scale, residuals / scale, varies


def _benjamini_hochberg(p_values: Array) -> Array:
    order, q_values = np.argsort(-p_values), np.empty(len(p_values))
    ranks = np.arange(len(order), 0, -1)
    q_values[order] = np.minimum.accumulate(p_values[order] * len(order) / ranks)
    return q_values
