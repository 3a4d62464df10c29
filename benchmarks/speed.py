"""The three workloads as multiples of their floors: `python benchmarks/speed.py`.

A workload is both steps and then prediction at 21 covariate values and both ends, input checks
included, in CPU time on one thread. The timings take turns, since a machine's speed drifts, and the
best of each counts.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from geomixed import FrechetRegression, GeodesicMixedModel, Note
from geomixed.arrays import Array
from geomixed.simulation.designs import Draw
from geomixed.simulation.directions import SphereGenerator
from geomixed.simulation.distributions import DistributionGenerator
from geomixed.spaces import Correlation, Space, Sphere, Wasserstein
from geomixed.spaces.matrices import unit_diagonal

Z = np.linspace(0.05, 0.95, 21)
ROUNDS = 6


def distributions(size: int) -> Draw:
    return DistributionGenerator("IV").draw(size, "dense", 0.1, np.random.default_rng(0))


def directions(size: int) -> Draw:
    return SphereGenerator().draw(size, "dense", 0.1, np.random.default_rng(0))


def correlations(size: int) -> Draw:
    rng = np.random.default_rng(0)
    mixing = np.eye(90) + rng.normal(0, 0.1, (90, 90))
    signals = mixing @ rng.normal(size=(4 * size, 90, 130))
    subject, times = np.repeat(np.arange(size), 4), rng.random(4 * size)
    return Draw(rng.random(size), np.empty(0), subject, times, unit_diagonal(signals @ signals.mT))


def angles(objects: Array) -> Array:
    return np.arccos(np.clip(np.einsum("nd,nd->n", objects, objects[::-1]), -1, 1))


def batched(space: Space, draw: Draw, method: str = "two_step") -> Array:
    model = GeodesicMixedModel(space, method, time_range=(0, 1))
    return model.fit(draw.objects, draw.subject, draw.time, draw.covariates).predict(Z, [0, 1])


def looped(space: Space, draw: Draw) -> Array:
    """The same estimator, one subject after another."""
    rows = np.split(np.arange(len(draw.time)), np.flatnonzero(np.diff(draw.subject)) + 1)
    fits = [FrechetRegression(space).fit(draw.time[own], draw.objects[own]) for own in rows]
    ends = np.array([fit.predict([0, 1]) for fit in fits])
    return np.stack(
        [FrechetRegression(space).fit(draw.z, ends[:, k]).predict(Z) for k in (0, 1)], 1
    )


def seconds(call: Callable[[], Any], budget: float = 0.3) -> float:
    times: list[float] = []
    while sum(times) < budget:
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(call: Callable[[], Any]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(
    space: Space, make: Callable[[int], Draw], size: int, floor: Callable[[Array], Any]
) -> dict[str, float]:
    draw, large = make(size), make(10 * size)
    np.testing.assert_allclose(batched(space, draw), looped(space, draw), atol=1e-6)
    calls = [partial(floor, draw.objects), partial(looped, space, draw)] + [
        partial(batched, space, each, method)
        for method in ("two_step", "reml")
        for each in (draw, large)
    ]
    rounds = [[seconds(call) for call in calls] for _ in range(ROUNDS)]
    least, loop, taken, taken_large, reml, reml_large = np.min(rounds, axis=0)
    held = large.objects.nbytes + large.time.nbytes + large.subject.nbytes
    return {
        "floor (ms)": 1000 * least,
        "fit (ms)": 1000 * taken,
        "fit / floor": taken / least,
        "loop (ms)": 1000 * loop,
        "10n time / fit": taken_large / taken,
        "10n peak / input": 1 + peak_bytes(partial(batched, space, large)) / held,
        "reml (ms)": 1000 * reml,
        "reml / fit": reml / taken,
        "10n reml / reml": reml_large / reml,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    with threadpool_limits(1):
        results = {
            "Wasserstein": measure(Wasserstein(0, 1), distributions, 400, np.copy),
            "Sphere": measure(Sphere(), directions, 400, angles),
            "Correlation": measure(Correlation(), correlations, 185, np.linalg.eigh),
        }
    print(pd.DataFrame(results).round(2).to_string())
