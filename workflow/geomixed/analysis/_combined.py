"""One test from several views of the object, joined over the same draws."""

from typing import NamedTuple

import numpy as np

from geomixed.analysis._clusters import Clusters
from geomixed.analysis._draws import Draws, jointly, share_from
from geomixed.analysis._entry_tests import flipped_entries
from geomixed.analysis._testing import Posed, against_waves, is_of_waves, verdict
from geomixed.analysis._views import CLUSTER, LARGEST, PATTERN, SUM, Views, without_common_noise
from geomixed.arrays import Array
from geomixed.model._fit import Fit


class Combined(NamedTuple):
    statistic: float  # of the sum over all coordinates
    p_value: float  # of that alone
    p_combined: float
    seen_in: str  # the view in which the term is clearest; empty without a test


def combined(model: Fit, posed: Posed, signs: Array) -> Combined:
    """The p-value is the largest against the flips and against any sites or waves."""
    hypothesis, y = posed.hypothesis, model.estimator_.linear.reduced
    found = verdict(model, posed, signs)
    if np.isnan(found.p_value) or y.shape[1] == 1:
        return Combined(*found, found.p_value, "" if np.isnan(found.p_value) else SUM)
    if "views" not in model.computed_:
        model.computed_["views"] = Views.of(model)
    views = model.computed_["views"]
    outcomes = {SUM: y, **views.numbers, PATTERN: without_common_noise(posed, y)}
    flips = {
        name: hypothesis._statistics(each, signs, posed.whiten) for name, each in outcomes.items()
    }
    if views.entries is not None:
        flips |= _of_entries(flipped_entries(model, posed, views.entries, signs), views)
    p_value, seen_in = _joined(flips)
    p_values = [p_value, against_waves(model, posed, signs)]
    for judge in (each for each in hypothesis.judges if not is_of_waves(each)):
        turns = {name: judge.statistics(each, signs)[0] for name, each in outcomes.items()}
        if views.entries is not None:
            turns |= _of_entries(judge.entry_draws(views.entries, signs)[0], views)
        p_values.append(_joined(turns)[0])
    return Combined(*found, max(p_values), seen_in)


def _of_entries(draws: Draws, views: Views) -> dict[str, Array]:
    if views.ends is None:
        return {LARGEST: draws.largest}
    return {LARGEST: draws.largest, CLUSTER: Clusters(draws, views.ends).statistic}


def _joined(statistics: dict[str, Array]) -> tuple[float, str]:
    """From each view's statistic in the 1 + P draws: the p-value, and the view that drove it."""
    rarity = jointly(np.array([*statistics.values()]))
    total = rarity.sum(axis=0)
    return float(share_from(total, total[:1])[0]), [*statistics][rarity[:, 0].argmax()]
