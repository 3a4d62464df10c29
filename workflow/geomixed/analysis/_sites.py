"""The check for a few sites that change differently, where the model gives each a level alone."""

import numpy as np

from geomixed.analysis._probe import SIGNIFICANCE, Finding, Probe, extended, passed
from geomixed.analysis._waves import waves_of
from geomixed.arrays import Array
from geomixed.model._bound_parts import nests
from geomixed.model._fit import Fit
from geomixed.model._groups import marks
from geomixed.model._units import resampled

PERIODS = 4


def check_sites(probe: Probe) -> Finding | None:
    """Adds a slope for each site, or a mean for each site and period. None without such sites."""
    model, visits = probe.model, probe.model.estimator_.visits
    units = resampled(model).of_subjects
    groupings = [each for each in model.estimator_._above_subjects() if not nests(each[1], units)]
    if not groupings or not model.has_time_:
        return None
    name, site = groupings[0][0], groupings[0][1][visits.subject]
    shared = model.estimator_.population.covariance.shared(visits.subject)
    if any(part.positions is not None and nests(part.level, site) for part in shared):
        return Finding(False, f"The model allows for shocks to each {name}.")
    period = _periods(model)
    beside = extended(probe.x, np.column_stack([marks(site), marks(period), visits.time]))
    added = marks(site) * visits.time[:, None], marks(site * PERIODS + period)
    tested = [p for columns in added if (p := probe.p_value(columns, beside)) is not None]
    p_value = len(tested) * min(tested) if tested else None
    if p_value is None or p_value > SIGNIFICANCE:
        return passed(p_value, f"No {name} is seen to change differently from the others.")
    return Finding(
        True,
        f"The groups of {name} change differently over time (p = {p_value:.2g}), but the model "
        "gives each only a level. That can fake a change, or an effect of what whole groups are "
        f"given. Write (1 + time | {name}) in the `formula`, or set `cluster` to {name}; with "
        f"fewer than six groups, add (1 | {name}:time) instead.",
    )


def _periods(model: Fit) -> Array:
    """(N,): up to four, each of as many waves or else of as many visits."""
    wave = waves_of(model)
    if wave is None:
        time = model.estimator_.visits.time
        wave = np.searchsorted(np.sort(time), time)
    return wave * min(PERIODS, wave.max() + 1) // (wave.max() + 1)
