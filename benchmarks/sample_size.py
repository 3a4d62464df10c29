"""Power from pilots: `python benchmarks/sample_size.py STUDIES PILOTS [KIND …]`.

All data is synthetic: two arms with three visits, whose rates differ. The truth is how often the
combined test finds that in so many STUDIES. One pilot of 5,000 subjects and so many PILOTS of 20
then estimate it.
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from made_up_studies import Schedule
from scipy.special import ndtri, softmax

from geomixed import GeodesicMixedModel, Note, analysis
from geomixed.analysis._combined import combined
from geomixed.analysis.flips import random_signs
from geomixed.analysis.hypotheses import pose_term, term_index
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Composition, Correlation, Euclidean, Space, Wasserstein
from geomixed.spaces.wasserstein import midpoints

SIZES, TERM = [40, 80], "arm:time"
Generator = np.random.Generator


def scalars(visits: Schedule, dose: Array, rng: Generator) -> Array:
    return visits.noise(1, rng) + 0.33 * dose


def vectors(visits: Schedule, dose: Array, rng: Generator) -> Array:
    """Three of 80 coordinates move, and half the noise is shared."""
    return visits.noise(80, rng) + visits.noise(1, rng) + 0.52 * dose * (np.arange(80) < 3)


def diffuse(visits: Schedule, dose: Array, rng: Generator) -> Array:
    """All of 300 coordinates move a little, up or down."""
    return visits.noise(300, rng) + 0.07 * dose * (-1) ** np.arange(300)


def distributions(visits: Schedule, dose: Array, rng: Generator) -> Array:
    """The spread grows. Each has 20 quantiles, from 100 readings."""
    mean, spread = np.split(0.3 * visits.noise(2, rng), 2, axis=1)
    readings = mean + np.exp(spread / 2 + 0.055 * dose) * ndtri(rng.random((len(dose), 100)))
    return np.quantile(readings, midpoints(20), axis=1).T


def shares(visits: Schedule, dose: Array, rng: Generator) -> Array:
    """Counts of 30 parts among 500 reads, of which many are 0. Four parts grow."""
    logs = visits.noise(30, rng) - np.arange(30) / 4 + 0.27 * dose * (np.arange(30) % 8 == 2)
    return rng.multinomial(500, softmax(logs, axis=1))


def correlations(visits: Schedule, dose: Array, rng: Generator) -> Array:
    """Of 10 regions over 60 volumes. What half of them share fades."""
    loadings = 0.7 + 0.1 * visits.noise(10, rng) - 0.042 * dose * (np.arange(10) < 5)
    series = rng.normal(size=(len(dose), 10, 60))
    series += loadings[..., None] * rng.normal(size=(len(dose), 1, 60))
    return np.array([*map(np.corrcoef, series)])


class Kind(NamedTuple):
    space: Space
    draw: Callable[[Schedule, Array, Generator], Array]

    def fitted(self, subjects: int, *purpose: object) -> GeodesicMixedModel:
        visits, rng = Schedule.yearly(subjects, 3), stream(0, self.draw.__name__, *purpose)
        objects = self.draw(visits, (visits.subject % 2 * visits.time)[:, None], rng)
        people = pd.DataFrame({"arm": np.arange(subjects) % 2})
        model = GeodesicMixedModel(self.space, "reml", formula=f"time + arm + {TERM}")
        return model.fit(objects, visits.subject, visits.time, people)

    def is_found(self, subjects: int, number: int) -> bool:
        """As in `term_tests`, without the other terms and the checks."""
        model = self.fitted(subjects, subjects, number)
        posed, signs = pose_term(model, term_index(model, TERM)), random_signs(model, 199, number)
        return next(combined(model, [posed], signs)).p_combined <= 0.05


KINDS = [
    Kind(Euclidean(), scalars),
    Kind(Euclidean(), vectors),
    Kind(Euclidean(), diffuse),
    Kind(Wasserstein(), distributions),
    Kind(Composition(), shares),
    Kind(Correlation(), correlations),
]


def report(kind: Kind, studies: int, pilots: int) -> None:
    truth = [np.mean([kind.is_found(size, k) for k in range(studies)]) for size in SIZES]
    pilot, start = kind.fitted(5000, "large pilot"), time.process_time()
    large = analysis.power(pilot, TERM, SIZES, simulations=studies)
    print(f"{kind.draw.__name__}, in {time.process_time() - start:.1f} CPU seconds:")
    print(large.assign(truth=truth).round(2).to_string(index=False))
    small = pd.concat(
        analysis.power(kind.fitted(20, "pilot", k), TERM, SIZES[1:], simulations=40, seed=k)
        for k in range(pilots)
    )
    quartiles = small["power"].quantile([0.25, 0.5, 0.75]).round(2).tolist()
    covered = np.mean((small["lower"] <= truth[1]) & (truth[1] <= small["upper"]))
    width = (small["upper"] - small["lower"]).median()
    print(
        f"Pilots of 20: quartiles {quartiles}; the limits cover {covered:.0%}, width {width:.2f}\n"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    for each in KINDS:
        if each.draw.__name__ in sys.argv[3:] or not sys.argv[3:]:
            report(each, int(sys.argv[1]), int(sys.argv[2]))
