"""Size, power and coverage in hard designs: `python benchmarks/calibration.py [STUDIES [DESIGN…]]`.

Each study has a covariate `a` with no effect, for the size of 5% tests. For their power, every
fourth is fitted again with an effect of `a` on the level and on the rate, in a tenth of the
coordinates.
"""

import sys
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from made_up_studies import Row, Schedule, in_per_cent

from geomixed import GeodesicMixedModel, analysis
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Euclidean

PERMUTATIONS, MANY = 199, 2000
DESIGNS = (
    "six noisy",
    "skewed",
    "sites",
    "twelve",
    "level only",
    "dropout",
    "group of six",
    "some entries",
)


def draw(
    design: str, rng: np.random.Generator, fewest: int = 1
) -> tuple[Schedule, Array, dict[str, Any]]:
    """The visits, outcomes without any effect on the rate, and further arguments of `fit`."""
    subjects = {"sites": 100, "twelve": 12, "level only": 40, "dropout": 100}.get(design, 27)
    coordinates = {"six noisy": MANY, "skewed": MANY, "level only": 20, "some entries": 200}
    visits = Schedule.yearly(subjects, 5) if design == "dropout" else Schedule.uneven(subjects, rng)
    y = visits.noise(coordinates.get(design, fewest), rng)
    people = pd.DataFrame({"a": np.arange(subjects) % 2})
    if design in ("six noisy", "group of six"):
        people["a"] = 1 * (np.arange(subjects) < 6)
    if design == "six noisy":
        y[visits.subject < 6] *= 2
    if design == "skewed":
        normal = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], subjects)
        people = pd.DataFrame(np.exp(normal), columns=["a", "b"])
    if design == "sites":
        people["site"] = np.arange(subjects) % 10
        people["a"] = rng.normal(size=10)[people["site"]]
        y += 0.5 * Schedule(visits.subject % 10, visits.time).noise(1, rng)
    if design == "level only":
        y += people[["a"]].to_numpy()[visits.subject]
    if design == "dropout":  # Whoever has a low reading does not come back.
        low = (y[:, 0] < -0.9).reshape(subjects, 5)
        stays: Array = (np.cumsum(low, axis=1) - low == 0).ravel()
        visits, y = Schedule(visits.subject[stays], visits.time[stays]), y[stays]
    return visits, y, {"covariates": people, "cluster": "site" if design == "sites" else None}


def one_study(design: str, number: int) -> list[Row]:
    visits, y, arguments = draw(design, stream(0, design, number))
    a, moved = arguments["covariates"]["a"].to_numpy()[visits.subject], max(1, y.shape[1] // 10)
    step = {1: 0.6, 20: 0.6, 200: 1.2, MANY: 0.5}[y.shape[1]] / max(1, 2 * a.std())
    planted = y.copy()
    planted[:, :moved] += step * (a * (1 + visits.time / 2))[:, None]
    rows = []
    for method in ("reml", "two_step"):
        model = GeodesicMixedModel(Euclidean(), method)
        model.fit(y, visits.subject, visits.time, **arguments)
        row = {"design": design, "method": method} | size(model, design != "level only", number)
        if y.shape[1] == 1:
            row |= coverage(model, number)
        if number % 4 == 0:
            row |= power(model.fit(planted, visits.subject, visits.time, **arguments), number)
        rows.append(row)
    return rows


def size(model: GeodesicMixedModel, same_level: bool, seed: int) -> Row:
    options: dict[str, Any] = {"permutations": PERMUTATIONS, "seed": seed}
    p_values = analysis.term_tests(model, **options)["p_value"]
    found = {"rate": p_values["a:time"], "time": p_values["time"]}
    found["change"] = analysis.change_test(model, **options).p_value
    if same_level:
        found["level"] = p_values["a"]
        found["covariate"] = analysis.covariate_tests(model, **options)["a"].p_value
    return {name: p_value <= 0.05 for name, p_value in found.items()}


def power(model: GeodesicMixedModel, seed: int) -> Row:
    rejected = analysis.term_tests(model, PERMUTATIONS, seed)["p_value"] <= 0.05
    return {"power, level": rejected["a"], "power, rate": rejected["a:time"]}


def coverage(model: GeodesicMixedModel, seed: int) -> Row:
    """Of 95% intervals for the effects of `a`, and of the band where `a` is 1. All truths are 0."""
    resamples = model.blocks_.max() + 2  # As many as make the standard error exact.
    effects = analysis.effects(model, resamples=resamples, seed=seed).set_index("term")
    covered = (effects["lower"] <= 0) & (effects["upper"] >= 0)
    bands = analysis.confidence_bands(model, {"a": 1}, [0, 2, 4], resamples=resamples, seed=seed)
    return {
        "cover, level": covered["a"],
        "cover, rate": covered["a:time"],
        "cover, band": np.mean((bands.lower <= 0) & (bands.upper >= 0)),
    }


if __name__ == "__main__":
    studies = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(
        in_per_cent(
            one_study, product(sys.argv[2:] or DESIGNS, range(studies)), ["design", "method"]
        )
    )
