"""Held-out errors and residuals equal those of least squares by hand."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import by_hand
from geomixed import GeodesicMixedModel, analysis
from geomixed.spaces import Euclidean, Wasserstein
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def own_lines(study):
    """(n, 2, D): each subject's intercept and slope."""
    members = study["subject"] == np.unique(study["subject"])[:, None]
    return np.array([np.polyfit(study["time"][k], study["objects"][k], 1)[::-1] for k in members])


def on_lines(lines, time):
    return lines[..., 0, :] + lines[..., 1, :] * time[:, None]


@pytest.mark.parametrize(("n_train", "tested"), [(None, 2), (3, 3)])
def test_every_held_out_subject_weighs_the_same_however_many_visits(n_train, tested, rng):
    study = by_hand.uneven_trial(rng, 6)
    lines, expected = own_lines(study), []
    for test in map(list, combinations(range(6), tested)):
        fitted = on_lines(np.delete(lines, test, axis=0).mean(axis=0), study["time"])
        squares = pd.Series(np.sum((study["objects"] - fitted) ** 2, axis=1))
        expected.append(np.sqrt(squares.groupby(study["subject"]).mean()[test].mean()))
    model = GeodesicMixedModel(Euclidean()).fit(**study)
    errors = analysis.held_out_errors(model, n_train=n_train, splits=20, covariates=False)
    close(np.abs(errors[:, None] - expected).min(axis=1), np.zeros(20))
    assert len(set(errors.round(9))) > 5


def test_residuals_and_extrapolation_of_each_subject(rng):
    study = by_hand.uneven_trial(rng) | {"covariates": None}
    y, subject, time, lines = study["objects"], study["subject"], study["time"], own_lines(study)
    found = analysis.diagnose(GeodesicMixedModel(Euclidean(), time_range=(2.5, 6.5)).fit(**study))

    fits = on_lines(lines.mean(axis=0), time), on_lines(lines[subject], time), y.mean(axis=0)
    population, own, total = (np.linalg.norm(y - fit, axis=1) for fit in fits)
    columns = ["subject", "time", "from_population", "from_own_path"]
    close(found.residuals[columns], np.column_stack([subject, time, population, own]))
    close(found.r2, 1 - population @ population / (total @ total))
    close(found.subject_r2, 1 - own @ own / (total @ total))

    times, subjects = pd.Series(time).groupby(subject), found.subjects.set_index("subject")
    close(subjects["visits"], times.size())
    close(subjects["extrapolated_before"], (times.min() - 2.5).clip(0) / 4)
    close(subjects["extrapolated_after"], (6.5 - times.max()).clip(0) / 4)
    for end, at in {"start": 2.5, "end": 6.5}.items():
        gain = 1 / times.size() + (at - times.mean()) ** 2 / times.var(ddof=0) / times.size()
        close(subjects[f"noise_gain_{end}"], gain)


@pytest.mark.parametrize("third", ["I(time**2)", "motion"])
def test_residuals_off_a_straight_path_are_those_of_the_best_linear_predictor(third, rng):
    study = by_hand.uneven_trial(rng)
    y, time = study["objects"], study["time"]
    model = GeodesicMixedModel(Euclidean(), "reml", formula=f"time + {third}")
    model.fit(**study, visits=pd.DataFrame({"motion": time**2}))
    x = np.vander(time, 3)
    weights = by_hand.whitener(x, y, study["subject"], time)
    residuals = y - x @ np.linalg.lstsq(weights @ x, weights @ y)[0]
    found = analysis.diagnose(model).residuals
    close(found["from_population"], np.linalg.norm(residuals, axis=1), 1e-4)
    close(found["from_own_path"], np.linalg.norm(weights @ weights @ residuals, axis=1), 1e-4)


def test_the_control_keeps_the_level_and_loses_the_change(rng):
    subject, time = np.arange(30).repeat(3), np.tile([0, 1, 2], 30)
    y = 5 * time + rng.normal(size=90)
    model = GeodesicMixedModel(Euclidean()).fit(y, subject, time)
    start, middle, end = analysis.no_change_control(model, None, [0, 1, 2]).squeeze().T
    close(middle, np.full(20, y.mean()))
    assert abs(np.mean(end - start)) < 1 < np.ptp(end - start)


def test_subjects_with_one_visit_are_never_held_out(rng):
    study = by_hand.uneven_trial(rng) | {"covariates": None}
    more = {"objects": [[50, 50]], "subject": [10], "time": [4]}
    wider = study | {key: np.concatenate([study[key], more[key]]) for key in more}
    errors = [
        analysis.held_out_errors(GeodesicMixedModel(Euclidean(), "reml").fit(**each), splits=3)
        for each in (study, wider)
    ]
    close(*errors, 1e-4)


def test_an_end_that_leaves_the_space_is_marked():
    """The quantiles of subject 0 cross at the start, and those of subject 1 at the end."""
    widths = np.array([1, 3, 3, 1, 2, 2])
    model = GeodesicMixedModel(Wasserstein(), time_range=(0, 3))
    model.fit(np.outer(widths, [-1, 1]), np.arange(3).repeat(2), np.tile([1, 2], 3))
    subjects = analysis.diagnose(model).subjects
    assert list(subjects["projected_start"]) == [True, False, False]
    assert list(subjects["projected_end"]) == [False, True, False]
    assert not subjects["population_projected"].any()


def test_a_group_that_was_seen_once_takes_part_in_validation(rng):
    """Controls are scanned once and patients thrice, so only the controls tell the groups apart."""
    subject = np.r_[np.arange(10), np.repeat(np.arange(10, 20), 3)]
    time = np.r_[np.zeros(10), np.tile([0, 1, 2], 10)]
    values = rng.normal(5 * (subject >= 10) + time, 0.01)
    people = pd.DataFrame({"group": ["control"] * 10 + ["patient"] * 10})
    model = GeodesicMixedModel(Euclidean(), "reml", formula="group + time")
    errors = analysis.held_out_errors(model.fit(values, subject, time, people), splits=3)
    assert (errors < 0.03).all()
