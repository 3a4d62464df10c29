"""Designs with sites, waves and conditions: `python benchmarks/designs.py [STUDIES [DESIGN …]]`.

All data are synthetic. Each design gives the usual model and its remedy, for a term that has no
effect, or a true effect where its name says "power". `covers` is for the first coordinate's effect.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from made_up_studies import Row, Schedule, in_per_cent

from geomixed import GeodesicMixedModel, Measures, analysis
from geomixed.arrays import Array
from geomixed.notes import collected
from geomixed.seeds import stream
from geomixed.spaces import Composition, Euclidean, Space, Wasserstein
from geomixed.spaces.wasserstein import midpoints

Random = np.random.Generator
FIRST = Measures(["first"], lambda objects: objects[..., :1])
USUAL = " + (1 + time | subject)"


class Case(NamedTuple):
    term: str
    check: str  # the one that should fire; empty for any
    models: dict[str, GeodesicMixedModel]
    truth: float | None = 0  # of the first coordinate's effect; None where that is not checked


def reml(
    y: Array,
    schedule: Schedule,
    formula: str,
    space: Space | None = None,
    weights: str | None = None,
    **more: Any,
) -> GeodesicMixedModel:
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula=formula, weights=weights)
    return model.fit(y, schedule.subject, schedule.time, **more)


def lasting(rng: Random, shape: tuple[int, int], persistence: float) -> Array:
    """A stationary autoregression of variance 1 along the first axis."""
    series = rng.normal(size=shape)
    for k in range(1, len(series)):
        series[k] = persistence * series[k - 1] + (1 - persistence**2) ** 0.5 * series[k]
    return series


def waves(
    rng: Random,
    count: int = 12,
    shock: float = 0.3,
    persistence: float = 0,
    coordinates: int = 5,
    together: bool = False,
    term: str = "time",
    trend: float = 0,
) -> Case:
    """Thirty subjects, whose slopes are small beside the shocks."""
    visits = Schedule.yearly(30, count)
    wave = visits.time.astype(int)
    y = Schedule(visits.subject, visits.time / count).noise(coordinates, rng)
    y += shock * lasting(rng, (count, 1 if together else coordinates), persistence)[wave]
    y += trend * visits.time[:, None]
    shared = pd.DataFrame({"x": lasting(rng, (count, 1), persistence)[wave, 0]})
    data = {"covariates": pd.DataFrame({"arm": np.arange(30) % 2}), "visits": shared}
    formula = {"time": "time", "arm:time": "arm * time"}.get(term, f"time + {term}")
    models = {"none": formula, "(1 | time)": formula + USUAL + " + (1 | time)"}
    fits = {name: reml(y, visits, each, **data) for name, each in models.items()}
    return Case(term, "waves", fits, trend)


def sites(
    rng: Random, count: int, term: str, coordinates: int = 5, effect: float = 0, each: int = 10
) -> Case:
    """`given` is the same for a whole site, and `arm` is drawn within each. Sites move whole."""
    visits, site = Schedule.uneven(count * each, rng), np.arange(count).repeat(each)
    people = pd.DataFrame({"site": site, "given": site % 2, "arm": rng.integers(2, size=len(site))})
    moved = 0.6 * rng.normal(size=count)[site] + effect * people[term].to_numpy()
    y = visits.noise(coordinates, rng) + moved[visits.subject, None]
    models = {"none": f"time + {term}", "(1 | site)": f"time + {term}{USUAL} + (1 | site)"}
    fits = {name: reml(y, visits, formula, covariates=people) for name, formula in models.items()}
    return Case(term, "", fits, effect)


def drifting_sites(rng: Random) -> Case:
    """Six sites, of which three are treated. Each drifts at its own rate."""
    visits, site = Schedule.yearly(60, 4), np.arange(6).repeat(10)
    y = visits.noise(1, rng)[:, 0] + rng.normal(0, 0.4, 6)[site][visits.subject] * visits.time
    people = pd.DataFrame({"site": site, "given": site % 2})
    parts = {"none": "(1 | site)", "(1 + time | site)": "(1 + time | site)"}
    formulas = {name: f"given * time{USUAL} + {part}" for name, part in parts.items()}
    fits = {name: reml(y, visits, each, covariates=people) for name, each in formulas.items()}
    return Case("given:time", "sites", fits)


def within(rng: Random, between: float = 0.7, own: float = 0) -> Case:
    """Those who sleep more score higher, but a change in sleep changes nothing."""
    visits, habit = Schedule.yearly(60, 3), rng.normal(size=60)
    change = 0.5 * rng.normal(size=180)
    y = 0.7 * visits.noise(1, rng)[:, 0] + between * habit[visits.subject] + own * change
    y += 0.5 * rng.normal(size=180)
    sleep = pd.DataFrame({"sleep": habit[visits.subject] + change})
    models = {"none": "time + sleep", "subject_mean": "time + sleep + subject_mean(sleep)"}
    return Case(
        "sleep", "within", {k: reml(y, visits, f, visits=sleep) for k, f in models.items()}, own
    )


def depth(rng: Random) -> Case:
    """A thousand taxa, whose reads rise from 10,000 to 50,000."""
    visits = Schedule.yearly(24, 3)
    logs = rng.normal(size=(24, 1000))[visits.subject] + rng.normal(0, 0.4, (72, 1000))
    shares = np.exp(logs) * np.arange(1, 1001) ** -1.3
    reads = (10_000 * 5 ** (visits.time / 2) * rng.uniform(1, 1.3, 72)).astype(int)
    counts = rng.multinomial(reads, shares / shares.sum(axis=1, keepdims=True))
    equal = np.array([rng.multivariate_hypergeometric(row, 10_000) for row in counts])
    tables = {"none": counts, "equal sizes": equal}
    fits = {
        k: reml(y, visits, "time", Composition(), size=y.sum(axis=1)) for k, y in tables.items()
    }
    return Case("time", "size", fits, None)


def few_sites(rng: Random) -> Case:
    """Six clusters. Both arms are on one curve, and are followed for different times."""
    yearly, number = Schedule.yearly(120, 4), np.arange(120)
    visits = Schedule(yearly.subject, yearly.time / (1 + yearly.subject % 2))
    y = visits.noise(1, rng) + 0.3 * visits.time[:, None] ** 2
    people = pd.DataFrame({"arm": number % 2, "site": number // 2 % 6})
    models = {"none": "arm * time", "curved time": "arm * time + I(time**2)"}
    fits = {k: reml(y, visits, f, covariates=people, cluster="site") for k, f in models.items()}
    return Case("arm:time", "curvature", fits, None)


def sizes(rng: Random, gain: float = 0) -> Case:
    """Distributions of 3 to 300 readings."""
    visits, arm = Schedule.yearly(40, 4), np.arange(40) % 2
    size = np.exp(rng.uniform(np.log(3), np.log(300), 160)).round().astype(int)
    rate = (0.05 * rng.normal(size=40) + gain * arm)[visits.subject] / 3
    centres = rng.normal(0, 0.4, 40)[visits.subject] + rate * visits.time + rng.normal(0, 0.07, 160)
    readings = (rng.normal(centre, 1, count) for centre, count in zip(centres, size, strict=True))
    y = np.array([np.quantile(each, midpoints(10), method="hazen") for each in readings])
    data = {"covariates": pd.DataFrame({"arm": arm}), "size": size}
    fits = {str(w): reml(y, visits, "arm * time", Wasserstein(), w, **data) for w in (None, "size")}
    return Case("arm:time", "", fits, None if gain else 0)


def unstructured(rng: Random) -> Case:
    """Later visits vary more, and a fifth of them are missed."""
    everyone = Schedule.yearly(40, 4)
    y = lasting(rng, (4, 120), 0.7).reshape(4, 40, 3).swapaxes(0, 1).reshape(160, 3)
    seen = (rng.random(160) > 0.2) | (everyone.time == 0)
    visits, people = Schedule(everyone.subject[seen], everyone.time[seen]), np.arange(40) % 2
    y = y[seen] * (1 + visits.time[:, None] / 2)
    formula = "arm * C(time) + us(time | subject)"
    fit = reml(y, visits, formula, covariates=pd.DataFrame({"arm": people}))
    return Case("arm:C(time)", "", {"us(time | subject)": fit})


def conditions(rng: Random) -> Case:
    """No time. Twenty subjects have three runs on and off a drug, and respond differently."""
    subject, drug = np.arange(20).repeat(6), np.tile([0, 1], 60)
    level, response = rng.normal(size=(2, 20, 3))[:, subject]
    y, fits = level + response * drug[:, None] + rng.normal(0, 0.5, (120, 3)), {}
    for part in ("(1 | subject)", "(1 + drug | subject)"):
        model = GeodesicMixedModel(Euclidean(), "reml", formula=f"drug + {part}")
        fits[part] = model.fit(y, subject, None, visits=pd.DataFrame({"drug": drug}))
    return Case("drug", "", fits)


def one_subject(rng: Random, effect: float = 0) -> Case:
    """Forty visits, whose noise lasts; the task is drawn for each."""
    task, visits = rng.integers(2, size=40), Schedule.yearly(1, 40)
    y = lasting(rng, (40, 5), 0.7) + effect * task[:, None]
    fit = reml(y, visits, "time + task", visits=pd.DataFrame({"task": task}))
    return Case("task", "", {"blocks of visits": fit}, effect)


DESIGNS: dict[str, Callable[[Random], Case]] = {
    "waves": waves,
    "waves, 4": partial(waves, count=4),
    "waves, together": partial(waves, together=True, coordinates=50),
    "waves, lasting": partial(waves, persistence=0.7),
    "waves, lasting together": partial(waves, persistence=0.7, together=True, coordinates=50),
    "waves, 30 lasting, scalar": partial(waves, count=30, persistence=0.9, coordinates=1),
    "waves, 30 wandering together": partial(
        waves, count=30, persistence=0.99, shock=1, together=True
    ),
    "waves, break": partial(waves, count=24, persistence=0.7, together=True, term="I(time > 9)"),
    "waves, shared covariate": partial(waves, persistence=0.7, together=True, term="x"),
    "waves, groups": partial(waves, term="arm:time"),
    "waves, none": partial(waves, shock=0),
    "waves, power": partial(waves, trend=0.05),
    "sites, 6": partial(sites, count=6, term="given"),
    "sites, 12": partial(sites, count=12, term="given", coordinates=50),
    "sites, 6 within": partial(sites, count=6, term="arm"),
    "sites, 6 within, power": partial(sites, count=6, term="arm", effect=0.5),
    "sites, drifting": drifting_sites,
    "families, 40": partial(sites, count=40, term="given", each=3),
    "within": within,
    "within, alike": partial(within, own=0.7),
    "depth": depth,
    "few sites": few_sites,
    "sizes": sizes,
    "sizes, power": partial(sizes, gain=0.2),
    "unstructured": unstructured,
    "conditions": conditions,
    "one subject": one_subject,
    "one subject, power": partial(one_subject, effect=0.6),
}


def one_study(design: str, number: int) -> list[Row]:
    case, rows = DESIGNS[design](stream(0, design, number)), []
    for remedy, model in case.models.items():
        flagged = analysis.checks(model, number)["flagged"]
        with collected() as notes:
            p_value = analysis.term_tests(model, 199, number).loc[case.term, "p_value"]
        row = {"design": design, "remedy": remedy, "any check": flagged.any()}
        row |= {"its check": flagged.get(case.check, np.nan), "found": p_value <= 0.05}
        row["without a warning"] = row["found"] and not notes
        if case.truth is not None and remedy != "none":
            effects = analysis.effects(model, FIRST, of="observed", seed=number)
            first = effects[effects["term"] == case.term].iloc[0]
            row["covers"] = first["lower"] <= case.truth <= first["upper"]
        rows.append(row)
    return rows


if __name__ == "__main__":
    studies, starts = int(sys.argv[1]) if sys.argv[1:] else 400, tuple(sys.argv[2:]) or ""
    chosen = [name for name in DESIGNS if name.startswith(starts)]
    print(in_per_cent(one_study, product(chosen, range(studies)), ["design", "remedy"]))
