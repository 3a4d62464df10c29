"""Designs that fake a finding, their checks and remedies: `python benchmarks/traps.py [STUDIES]`.

No study has the effect that is tested. Each design gives the model that falls into the trap, and
the same data under each remedy.
"""

import sys
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from calibration import draw
from made_up_studies import Row, Schedule, in_per_cent

from geomixed import GeodesicMixedModel, analysis
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Correlation, Euclidean, Space, Wasserstein
from geomixed.spaces.matrices import unit_diagonal
from geomixed.spaces.wasserstein import midpoints

SUBJECTS = 40
ARMS = pd.DataFrame({"arm": np.arange(SUBJECTS) % 2})
Models = dict[str, GeodesicMixedModel]
Random = np.random.Generator


def reml(
    y: Array, visits: Schedule, formula: str = "time", space: Space | None = None, **more: Any
) -> GeodesicMixedModel:
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula=formula)
    return model.fit(y, visits.subject, visits.time, **{"covariates": ARMS} | more)


def quantiles(readings: list[Array]) -> Array:
    return np.array([np.quantile(each, midpoints(20), method="hazen") for each in readings])


def readings(rng: Random) -> Models:
    visits = Schedule.yearly(SUBJECTS, 3)
    sizes = 10 ** (1 + visits.time.astype(int))
    centres = 0.3 * visits.noise(1, rng)
    values = [rng.normal(centre, 1, size) for centre, size in zip(centres, sizes, strict=True)]
    fewest = quantiles([rng.choice(each, 10, replace=False) for each in values])
    return {
        "none": reml(quantiles(values), visits, space=Wasserstein(), size=sizes),
        "equal sizes": reml(fewest, visits, space=Wasserstein(), size=np.full(len(sizes), 10)),
    }


def scans(rng: Random) -> Models:
    """Of 30 regions. Each subject meets the longer protocol at its second or third visit."""
    visits = Schedule.yearly(SUBJECTS, 4)
    sizes = np.where(visits.time >= rng.integers(1, 3, SUBJECTS)[visits.subject], 200, 130)
    # Band-passed series have about one independent value in three.
    signals = rng.normal(size=(len(sizes), 67, 30)) + 0.6 * rng.normal(size=(len(sizes), 67, 1))
    given = signals * (np.arange(67) < sizes[:, None] / 3)[..., None]
    whole, cut = (unit_diagonal(each.mT @ each) for each in (given, signals[:, :44]))
    return {
        "none": reml(whole, visits, space=Correlation(), size=sizes),
        "equal durations": reml(cut, visits, space=Correlation(), size=np.full(len(sizes), 130)),
        "size in the formula": reml(whole, visits, "time + size", Correlation(), size=sizes),
    }


def dropout(rng: Random) -> Models:
    visits, y, _ = draw("dropout", rng)
    two_step = GeodesicMixedModel(Euclidean()).fit(y, visits.subject, visits.time)
    return {"none": two_step, "reml": reml(y, visits, covariates=None)}


def cohort(rng: Random) -> Models:
    visits, entry = Schedule.yearly(SUBJECTS, 3), rng.uniform(50, 80, SUBJECTS)
    y = visits.noise(1, rng) + 0.7 * entry[visits.subject, None]
    by_age = Schedule(visits.subject, visits.time + entry[visits.subject])
    since_entry = reml(y, visits, "time + entry", covariates=pd.DataFrame({"entry": entry}))
    return {"none": reml(y, by_age), "time since entry": since_entry}


def curvature(rng: Random) -> Models:
    """Both arms are on one accelerating curve, and are followed for 4 and for 2 years."""
    everyone = Schedule.yearly(SUBJECTS, 5)
    seen = everyone.time <= np.where(everyone.subject % 2, 2, 4)
    visits = Schedule(everyone.subject[seen], everyone.time[seen])
    y = visits.noise(1, rng) + 0.3 * visits.time[:, None] ** 2
    curved = reml(y, visits, "arm * time + I(time**2)")
    return {"none": reml(y, visits, "arm * time"), "curved time": curved}


def extrapolation(rng: Random) -> Models:
    """One subject returns long after the others."""
    visits = Schedule.yearly(SUBJECTS, 4)
    y = visits.noise(1, rng)
    visits.time[3] = 200
    models = {"none": None, "shorter time range": (0, 3)}
    return {
        name: GeodesicMixedModel(Euclidean(), time_range=window).fit(y, visits.subject, visits.time)
        for name, window in models.items()
    }


def scale(rng: Random) -> Models:
    """The arm moves the level of the small coordinate, for power, and no rate."""
    visits = Schedule.yearly(SUBJECTS, 4)
    y = visits.noise(2, rng) * [1, 50] + np.outer(visits.subject % 2, [2, 0])
    standardised = reml(y, visits, "arm + time", Euclidean(y.std(axis=0)))
    return {"none": reml(y, visits, "arm + time"), "standardised": standardised}


def clean(rng: Random) -> Models:
    even, uneven = Schedule.yearly(SUBJECTS, 4), Schedule.uneven(SUBJECTS, rng)
    staggered = Schedule(even.subject, even.time + rng.uniform(0, 2, SUBJECTS)[even.subject])
    sizes = rng.integers(50, 150, len(uneven.time))
    centres = uneven.noise(1, rng)
    values = [rng.normal(centre, 1, size) for centre, size in zip(centres, sizes, strict=True)]
    return {
        "even visits": reml(even.noise(1, rng) + even.time[:, None], even, "arm * time"),
        "uneven vectors": reml(uneven.noise(5, rng), uneven, "arm * time"),
        "staggered entry": reml(staggered.noise(1, rng), staggered, "arm * time"),
        "random sizes": reml(quantiles(values), uneven, "arm * time", Wasserstein(), size=sizes),
    }


# The check that should fire, and the term whose test is the false finding.
DESIGNS: dict[Callable[[Random], Models], tuple[str, str]] = {
    readings: ("size", "time"),
    scans: ("size", "time"),
    dropout: ("dropout", "time"),
    cohort: ("cohort", "time"),
    curvature: ("curvature", "arm:time"),
    extrapolation: ("extrapolation", ""),
    scale: ("scale", "time"),
    clean: ("", "arm:time"),
}


def one_study(design: Callable[[Random], Models], number: int) -> list[Row]:
    (check, term), rows = DESIGNS[design], []
    for remedy, model in design(stream(0, design.__name__, number)).items():
        flagged = analysis.checks(model, number)["flagged"]
        row = {"design": design.__name__, "remedy": remedy, "any check": flagged.any()}
        if check:
            row["its check"] = flagged[check]
        if term:
            rejected = analysis.term_tests(model, 199, number)["p_value"] <= 0.05
            row["false finding"] = rejected[term]
            row["power"] = rejected["arm"] if design is scale else np.nan
        else:  # A fitted value that nobody had.
            end = model.predict(None, model.time_range_[1])
            row["false finding"] = np.abs(end).max() > np.abs(model.estimator_.points).max()
        rows.append(row)
    return rows


if __name__ == "__main__":
    studies = int(sys.argv[1]) if sys.argv[1:] else 400
    print(in_per_cent(one_study, product(DESIGNS, range(studies)), ["design", "remedy"]))
