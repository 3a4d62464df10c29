"""The check for a covariate of the visit that acts differently within and between subjects."""

from typing import Any

import numpy as np

from geomixed.analysis._probe import (
    SIGNIFICANCE,
    Finding,
    Probe,
    extended,
    new_directions,
    passed,
)
from geomixed.analysis._testing import FINDING
from geomixed.arrays import Array
from geomixed.notes import listing


def check_within(probe: Probe) -> Finding:
    """Adds each subject's mean of the covariate to the model (Mundlak, 1978)."""
    model, terms = probe.model, probe.model.estimator_.design.terms
    names = [n for n in model.covariates_.of_visits if any(n in term.variables for term in terms)]
    means = {name: _subject_means(probe, name) for name in names}
    means = {name: each for name, each in means.items() if new_directions(each, probe.x).size}
    if not means:
        return Finding(
            False, "No covariate of the visit mixes changes with differences of subjects."
        )
    p_values = {name: probe.p_value(each) for name, each in means.items()}
    tested = {name: p * len(means) for name, p in p_values.items() if p is not None}
    # A weaker sign is enough where the covariate's own finding hangs on it.
    flagged = [
        name
        for name, p in tested.items()
        if p <= SIGNIFICANCE or (p <= FINDING and _finding_vanishes(probe, name, means[name]))
    ]
    if not flagged:
        complete = 1.0 if len(tested) == len(means) else None
        return passed(complete, "Covariates of the visit act alike within and between subjects.")
    return Finding(
        True,
        f"{listing(flagged)} has two different effects (p = {p_values[flagged[0]]:.2g}): one "
        "between subjects who differ in it, and one when it changes within a subject. The model "
        f"blends the two, which can fake either. Add subject_mean({flagged[0]}) to the `formula`; "
        f"{flagged[0]} is then the effect within subjects.",
    )


def _subject_means(probe: Probe, name: Any) -> Array:
    estimator = probe.model.estimator_
    visits, columns = estimator.visits, estimator.coded[:, probe.model.covariates_.terms[name]]
    means = np.column_stack([visits.total(column) / visits.counts for column in columns.T])
    return means[visits.subject]


def _finding_vanishes(probe: Probe, name: Any, means: Array) -> bool:
    estimator = probe.model.estimator_
    design = estimator.design
    own = np.isin(design.owner, [k for k, t in enumerate(design.terms) if name in t.variables])
    columns = design.columns(estimator.coded, estimator.visits.time)
    others = np.linalg.qr(columns[:, ~own])[0]
    before, after = (probe.p_value(columns[:, own], b) for b in (others, extended(others, means)))
    return before is not None and after is not None and before <= FINDING < after
