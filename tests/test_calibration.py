"""How often tests find what is not there, and how often intervals cover, in synthetic trials.

A count passes within the central 99.9% of its binomial distribution.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geomixed import GeodesicMixedModel, analysis
from geomixed.spaces import Euclidean

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
RUNS, SITES, SUBJECTS, COORDINATES = 150, 16, 48, 4
RATE = 0.5  # of everyone; the arms do not differ


def trial(rng, clustered):
    """Arms are given by site, and the treated are noisier. A fifth of later visits are missed."""
    subject, time = np.arange(SUBJECTS).repeat(4), np.tile(np.arange(4.0), SUBJECTS)
    site = np.arange(SUBJECTS) % SITES
    lines = rng.normal(size=(2, SUBJECTS, COORDINATES))
    if clustered:
        lines = 0.6 * lines + rng.normal(size=(2, SITES, COORDINATES))[:, site]
    treated = site < 7
    noise = rng.normal(0, 0.5, (len(time), COORDINATES)) * (1 + 0.3 * treated[subject, None])
    y = lines[0, subject] + (RATE + 0.4 * lines[1, subject]) * time[:, None] + noise
    people = pd.DataFrame({"arm": np.where(treated, "treated", "control"), "site": site})
    seen = (time < 2) | (rng.random(len(time)) > 0.2)
    return y, subject, time, seen, people


@cache
def simulated(method, clustered):
    """A row for each run."""
    rows = []
    for seed in range(RUNS):
        y, subject, time, seen, people = trial(np.random.default_rng(seed), clustered)
        model = GeodesicMixedModel(Euclidean(), method).fit(
            y[seen],
            subject[seen],
            time[seen],
            people if clustered else people[["arm"]],
            cluster="site" if clustered else None,
        )
        tests = analysis.term_tests(model, 99, seed)["p_value"]
        effects = analysis.effects(model, level=0.8, resamples=30, seed=seed).set_index("term")
        truth = RATE * (effects.index == "time")
        covered = (effects["lower"] < truth) & (truth < effects["upper"])
        rows.append(
            {
                "level": tests["arm"],
                "rate": tests["arm:time"],
                "entries": analysis.locate(model, "arm:time", 99, seed).p_adjusted.min(),
                "change": tests["time"],
                "covered": covered["arm:time"].to_numpy(),
                "covered rate": covered["time"].to_numpy(),
            }
        )
    return pd.DataFrame(rows)


def assert_rate(events, rate):
    low, high = stats.binom(len(events), rate).interval(0.999)
    assert low <= np.sum(events) <= high


DESIGNS = pytest.mark.parametrize(
    "design", [("reml", False), ("reml", True), ("two_step", False)], ids=str
)


@DESIGNS
def test_tests_keep_their_size_and_find_the_change(design):
    runs = simulated(*design)
    for test in ("level", "rate", "entries"):
        for size in (0.05, 0.2, 0.5):
            assert_rate(runs[test] <= size, size)
    assert (runs["change"] <= 0.05).mean() > 0.95


@DESIGNS
def test_intervals_cover_as_often_as_they_say(design):
    """The coordinates are independent, so each counts."""
    for name in ("covered", "covered rate"):
        assert_rate(np.concatenate(simulated(*design)[name]), 0.8)


def test_prediction_intervals_cover_a_visit_to_come():
    covered = []
    for seed in range(RUNS):
        y, subject, time, seen, people = trial(np.random.default_rng(seed), False)
        held = (subject == seed % SUBJECTS) & (time == 3)
        seen &= ~held
        model = GeodesicMixedModel(Euclidean(), "reml")
        model.fit(y[seen], subject[seen], time[seen], people[["arm"]])
        found = analysis.prediction_intervals(model, 3, subject=seed % SUBJECTS, level=0.8)
        covered += list((found["lower"] < y[held][0]) & (y[held][0] < found["upper"]))
    assert_rate(covered, 0.8)
