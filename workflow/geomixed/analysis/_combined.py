"""One test from several views of the object, joined over the same draws."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from geomixed.analysis._clusters import Clusters
from geomixed.analysis._draws import Draws, jointly, share_from
from geomixed.analysis._entry_tests import flip_draws
from geomixed.analysis._testing import Posed, against_waves, is_of_waves, verdict
from geomixed.analysis._views import CLUSTER, LARGEST, PATTERN, SUM, Views, without_common_noise
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model.estimators import Estimator

LEADING = 1000  # principal coordinates in which common noise is sought, if there are twice as many


class Combined(NamedTuple):
    statistic: float  # of the sum over all coordinates
    p_value: float  # of that alone
    p_combined: float
    seen_in: str  # the view in which the term is clearest; empty without a test


def combined(model: Fit, hypotheses: Iterable[Posed], signs: Array) -> Iterator[Combined]:
    y = model.estimator_.linear.reduced
    views = Views.of(model) if y.shape[1] > 1 else None
    for posed in hypotheses:
        found = verdict(model, posed, signs)
        if np.isnan(found.p_value):
            yield Combined(*found, np.nan, "")
        elif views is None:
            yield Combined(*found, found.p_value, SUM)
        else:
            yield Combined(*found, *across_views(posed, y, views, signs, model.estimator_))


def across_views(
    posed: Posed, y: Array, views: Views, signs: Array, estimator: Estimator | None = None
) -> tuple[float, str]:
    """The p-value of an outcome (N, D), and the view that drove it.

    It is the largest against the flips and against any sites or waves. Given the estimator, the
    entries are weighed by variances of their own.
    """
    test, outcomes = posed.hypothesis, {SUM: y, **views.numbers}
    outcomes[PATTERN] = _pattern(posed, y, views)
    flips = {name: test._statistics(each, signs, posed.whiten) for name, each in outcomes.items()}
    if views.entries is not None:
        flips |= _of_entries(flip_draws(posed, views.entries, signs, views.ends, estimator), views)
    p_value, seen_in = _joined(flips)
    p_values = [p_value, against_waves(posed, y, signs)]
    for judge in (each for each in test.judges if not is_of_waves(each)):
        turns = {name: judge.statistics(each, signs)[0] for name, each in outcomes.items()}
        if views.entries is not None:
            turns |= _of_entries(judge.entry_draws(views.entries, signs, views.ends)[0], views)
        p_values.append(_joined(turns)[0])
    return max(p_values), seen_in


def _pattern(posed: Posed, y: Array, views: Views) -> Array:
    """Without entries, y holds principal coordinates, of which the first have the common noise."""
    if views.entries is not None or y.shape[1] <= 2 * LEADING:
        return without_common_noise(posed, y)
    return np.hstack([without_common_noise(posed, y[:, :LEADING]), y[:, LEADING:]])


def _of_entries(draws: Draws, views: Views) -> dict[str, Array]:
    if views.ends is None:
        return {LARGEST: draws.largest}
    return {LARGEST: draws.largest, CLUSTER: Clusters(draws, views.ends).statistic}


def _joined(statistics: dict[str, Array]) -> tuple[float, str]:
    """From each view's statistic in the 1 + P draws."""
    rarity = jointly(np.array([*statistics.values()]))
    total = rarity.sum(axis=0)
    return float(share_from(total, total[:1])[0]), [*statistics][rarity[:, 0].argmax()]
