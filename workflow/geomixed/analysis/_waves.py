"""The check for shocks that all subjects share at a wave, such as a year's weather or a batch."""

import numpy as np
import pandas as pd

from geomixed.analysis._probe import SIGNIFICANCE, Finding, Probe, new_directions, passed
from geomixed.analysis._shocks import LEANING
from geomixed.arrays import Array
from geomixed.model._bound_parts import TIME_DIGITS, nests
from geomixed.model._fit import Fit
from geomixed.model._groups import between_groups, marks

FEWEST_SHARING = 3  # subjects in an average wave
IN_STEP = 0.75  # the share of time's variance that the order of visits must explain
MOST_COLUMNS = 30  # More waves are tested in runs of neighbours.


def waves_of(model: Fit) -> Array | None:
    """(N,): each visit's wave. That is its time; or its place in order, if times only jitter."""
    visits = model.estimator_.visits
    if not model.has_time_:
        return None
    wave = _by_time(model)
    if _is_shared(wave, visits.subject):
        return wave
    wave = pd.Series(wave).groupby(visits.subject).rank(method="dense").to_numpy(int) - 1
    jitter = visits.time - (np.bincount(wave, visits.time) / np.bincount(wave))[wave]
    in_step = jitter.var() <= (1 - IN_STEP) * visits.time.var()
    return wave if in_step and _is_shared(wave, visits.subject) else None


def leans_on(wave: Array, columns: Array) -> bool:
    """Whether some contrast of orthonormal columns (N, k) lies in good part between the waves."""
    means = between_groups(columns, wave)
    return bool(means.size and np.linalg.norm(means, 2) ** 2 > LEANING)


def check_waves(probe: Probe) -> Finding:
    model, estimator = probe.model, probe.model.estimator_
    wave = waves_of(model)
    if wave is None:
        return Finding(False, "The subjects share no waves of visits.")
    count, shared = wave.max() + 1, estimator.population.covariance.shared(estimator.visits.subject)
    if any(nests(part.level, wave) and nests(wave, part.level) for part in shared):
        return Finding(False, "The model allows for shocks that the subjects of a wave share.")
    if not leans_on(wave, probe.x[:, 1:]):
        return Finding(False, "No term of the model rests on differences between the waves.")
    columns = marks(wave * min(count, MOST_COLUMNS) // count)
    if not new_directions(columns, probe.x).size:
        return Finding(
            False,
            f"The model fits each of the {count} waves, so a shock to one cannot be told from a "
            "change. A finding in time says that the visits differ, and not why.",
            checked=estimator.design.time_levels is not None,
        )
    p_value = probe.p_value(columns)
    if p_value is None or p_value > SIGNIFICANCE:
        return passed(p_value, "The waves differ no more than the model says.")
    return Finding(
        True,
        f"At the {count} waves of visits, all subjects together lie above or below the fitted "
        f"course, by more than chance explains (p = {p_value:.2g}). A bend in the course does "
        "that, and so does a shock that hits everyone at once, like an epidemic or a new device. "
        "The tests would count one such shock anew for every subject, which can fake a trend, a "
        "break, or an effect of anything else that changes for everyone at once. That the waves "
        "differ is not in doubt, nor is a difference between groups that were seen at the same "
        f"times. {remedy_for_waves(model)} A more curved path is no remedy for shocks.",
    )


def remedy_for_waves(model: Fit) -> str:
    remedy = "add (1 | time) to the `formula`"
    if (wave := waves_of(model)) is not None and not np.array_equal(wave, _by_time(model)):
        remedy = "name the wave in a column, such as session, and add (1 | session) to the "
        remedy += "`formula`"
    return f"To allow for shocks, use `method: reml` and {remedy}, beside (1 + time | subject)."


def _by_time(model: Fit) -> Array:
    return np.unique(model.estimator_.visits.time.round(TIME_DIGITS), return_inverse=True)[1]


def _is_shared(wave: Array, subject: Array) -> bool:
    """Whether most observations are of a wave in which a good part of the subjects is seen."""
    count = subject.max() + 1
    seen = np.bincount(np.unique(wave * count + subject) // count)
    return bool(np.median(seen[wave]) >= max(min(FEWEST_SHARING, count), 2, count / 10))
