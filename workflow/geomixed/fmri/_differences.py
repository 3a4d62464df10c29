"""Which fitted matrices the figures of change subtract from which."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.plots._steps import difference_titles
from geomixed.plots.style import level_label, profile_titles
from geomixed.sample import About


class Differences(NamedTuple):
    matrices: Array  # (spans, profiles, K, K); without a span if nothing can be compared
    spans: list[str]  # what is subtracted from what
    profiles: list[str]
    noun: str


def differences(matrices: Array, times: Array, profiles: pd.DataFrame, about: About) -> Differences:
    """Each later step of (steps, profiles, K, K) less the first.

    Dated scans whose formula has no time are fitted alike at all steps. Then each later level of a
    covariate is compared with its first.
    """
    changes = matrices[1:] - matrices[0]
    if about.conditions or np.abs(changes).max() > 1e-9 * np.abs(matrices).max():
        noun = "difference" if about.conditions else "change"
        titles = difference_titles(times, about), profile_titles(profiles, about)
        return Differences(changes, *titles, noun)
    names = profiles["covariate"].tolist()
    levels = list(map(level_label, profiles["level"], profiles["covariate_value"]))
    pairs = [(row, names.index(name)) for row, name in enumerate(names) if name in names[:row]]
    later, first = np.array(pairs, int).reshape(-1, 2).T
    spans = [f"{levels[a]} minus {levels[b]} ({about.label(names[a])})" for a, b in pairs]
    between = matrices[0, later] - matrices[0, first]
    return Differences(between[:, None], spans, ["At any time"], "difference")
