"""The time of a fit with each kind of random part: `python benchmarks/design_speed.py`.

In CPU time on one thread, for 1,000 synthetic subjects × 6 visits × 100 coordinates, and for ten
times the subjects. The timings take turns, and the best of each counts.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from made_up_studies import Schedule
from threadpoolctl import threadpool_limits

from geomixed import GeodesicMixedModel, Note
from geomixed.spaces import Euclidean

SUBJECTS, VISITS, COORDINATES = 1000, 6, 100
MODELS = {
    "arm * time": None,
    "arm * time + (1 | subject)": None,
    "arm * time + drug + (1 + drug | subject)": None,
    "arm * time + (time | subject) + (1 | site)": None,
    "arm * time + (time | subject) + (1 | family)": None,
    "arm * time + (time | subject) + (1 | time)": None,
    "arm * C(time) + us(time | subject)": None,
    "arm * time + (time | subject)": "size",
}


def fits(subjects: int) -> dict[str, Callable[[], object]]:
    rng, visits = np.random.default_rng(0), Schedule.yearly(subjects, VISITS)
    number, count = np.arange(subjects), len(visits.time)
    people = pd.DataFrame({"arm": number % 2, "site": number // 2 % 20, "family": number // 3})
    varying, sizes = (
        pd.DataFrame({"drug": rng.integers(2, size=count)}),
        rng.integers(3, 300, count),
    )
    y = (
        visits.noise(COORDINATES, rng)
        + rng.normal(size=(count, COORDINATES)) * 2 / sizes[:, None] ** 0.5
    )
    for group in (
        *people[["site", "family"]].to_numpy()[visits.subject].T,
        visits.time.astype(int),
    ):
        y += rng.normal(0, 0.4, (group.max() + 1, COORDINATES))[group]
    y += rng.normal(0, 0.5, (subjects, COORDINATES))[visits.subject] * varying.to_numpy()
    data = y, visits.subject, visits.time, people
    return {
        formula + (", weighted" if weights else ""): partial(
            GeodesicMixedModel(Euclidean(), "reml", formula=formula, weights=weights).fit,
            *data,
            visits=varying,
            size=sizes,
        )
        for formula, weights in MODELS.items()
    }


def best_times(work: dict[str, Callable[[], object]], rounds: int) -> pd.Series:
    seconds = []
    for _ in range(rounds):
        for name, fit in work.items():
            start = time.process_time()
            fit()
            seconds.append((name, time.process_time() - start))
    return pd.DataFrame(seconds).groupby(0, sort=False)[1].min()


def peak(fit: Callable[[], object], subjects: int) -> float:
    tracemalloc.start()
    fit()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / (8 * subjects * VISITS * COORDINATES)


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    with threadpool_limits(1):
        large = fits(10 * SUBJECTS)
        small_times, large_times = best_times(fits(SUBJECTS), 8), best_times(large, 3)
        table = {
            "ms": 1000 * small_times,
            "over the usual": small_times / small_times.iloc[0],
            "ten times the subjects": large_times / small_times,
            "memory over input": {name: peak(fit, 10 * SUBJECTS) for name, fit in large.items()},
        }
    print(pd.DataFrame(table, small_times.index.rename(None)).round(1).to_string())
