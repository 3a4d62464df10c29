"""False findings of the combined test and of `locate`, in synthetic studies without any effect.

`python benchmarks/false_findings.py [STUDIES [DESIGN …]]`. The designs are those of
`calibration.py` and `designs.py`, with 20 coordinates in place of a single one, and some with
sparse shares, few subjects and matrices. Without any effect, the false discovery rate is the chance
that the list is not empty.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import product

import calibration
import designs
import numpy as np
import pandas as pd
from made_up_studies import Row, Schedule, in_per_cent

from geomixed import GeodesicMixedModel
from geomixed.analysis._combined import combined
from geomixed.analysis._entry_tests import entry_tests
from geomixed.analysis.flips import random_signs
from geomixed.analysis.hypotheses import pose_term, term_index
from geomixed.analysis.summaries import UNNAMED, _observed_entries
from geomixed.kinds import kind_of
from geomixed.seeds import stream
from geomixed.spaces import Composition, Correlation, Euclidean
from geomixed.spaces.matrices import unit_diagonal

Random = np.random.Generator
Case = tuple[GeodesicMixedModel, list[str]]  # and its terms without effect; the first is located
TERMS = ["a", "a:time", "time"]


def calibrated(rng: Random, design: str) -> Case:
    visits, y, arguments = calibration.draw(design, rng, fewest=20)
    model = GeodesicMixedModel(Euclidean(), "reml").fit(y, visits.subject, visits.time, **arguments)
    return model, TERMS[design == "level only" :]


def remedied(rng: Random, design: str) -> Case:
    case = designs.DESIGNS[design](rng)
    return [*case.models.values()][-1], [case.term]


def sparse_shares(rng: Random, large: int, small: int) -> Case:
    """A hundred taxa, of which each subject lacks many."""
    visits = Schedule.yearly(large + small, 3)
    carried = rng.random((large + small, 100)) < np.linspace(0.95, 0.15, 100)
    logs = Schedule(visits.subject, visits.time - 1).noise(100, rng)  # as varied at both ends
    weights = carried[visits.subject] * np.exp(logs) * np.arange(1, 101) ** -1.2
    reads = rng.multinomial(5000, weights / weights.sum(axis=1, keepdims=True))
    people = pd.DataFrame({"a": np.repeat([0, 1], [large, small])})
    return designs.reml(reads, visits, "a * time", Composition(), covariates=people), TERMS


def few_subjects(rng: Random) -> Case:
    visits, people = Schedule.uneven(8, rng), pd.DataFrame({"a": np.arange(8) % 2})
    return designs.reml(visits.noise(20, rng), visits, "a * time", covariates=people), TERMS


def matrices(rng: Random) -> Case:
    """Twenty regions. A third of the subjects have five visits, and the others two."""
    a = 1 * (np.arange(36) % 3 == 0)
    subject, time = np.nonzero(np.arange(5) < 2 + 3 * a[:, None])
    loadings = 0.6 * np.eye(4)[np.arange(20) // 5] + 0.2 * rng.normal(size=(36, 20, 4))
    series = loadings[subject] @ rng.normal(size=(len(time), 4, 100))
    series += rng.normal(size=series.shape)
    y, people = unit_diagonal(series @ series.mT), pd.DataFrame({"a": a})
    visits = Schedule(subject, 1.0 * time)
    return designs.reml(y, visits, "a * time", Correlation(), covariates=people), TERMS


SHARED = ["waves", "waves, lasting together", "waves, groups", "sites, 6", "sites, 12"]
DESIGNS: dict[str, Callable[[Random], Case]] = {
    **{name: partial(calibrated, design=name) for name in calibration.DESIGNS},
    **{f"with {name}": partial(remedied, design=name) for name in [*SHARED, "sites, 6 within"]},
    "shares, 120 and 30": partial(sparse_shares, large=120, small=30),
    "shares, 45 and 15": partial(sparse_shares, large=45, small=15),
    "eight": few_subjects,
    "matrices": matrices,
}


def one_study(design: str, number: int) -> list[Row]:
    """As `term_tests` and `locate` would, without their checks and estimates."""
    model, terms = DESIGNS[design](stream(1, design, number))
    signs, kind = random_signs(model, 199, number), kind_of(model.space)
    posed = [pose_term(model, term_index(model, term)) for term in terms]
    tests = pd.DataFrame(combined(model, posed, signs))
    values = kind._as_tested(_observed_entries(model, kind, UNNAMED))
    located = entry_tests(model, posed[0], values, signs, kind._ends(model.shape_, UNNAMED))
    p_values = dict(zip(["first", "second", "third"], tests["p_combined"], strict=False))
    p_values |= pd.DataFrame(located._asdict()).drop(columns="cluster").min().to_dict()
    row = {name: p_value <= 0.05 for name, p_value in p_values.items()}
    return [{"design": design, "sum, all terms": np.mean(tests["p_value"] <= 0.05)} | row]


if __name__ == "__main__":
    studies, starts = int(sys.argv[1]) if sys.argv[1:] else 400, tuple(sys.argv[2:]) or ""
    chosen = [name for name in DESIGNS if name.startswith(starts)]
    print(in_per_cent(one_study, product(chosen, range(studies)), ["design"]))
