"""Tests of terms, effects, their location, prediction intervals and shrinkage."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geomixed import GeodesicMixedModel, analysis
from geomixed.analysis.flips import Hypothesis
from geomixed.analysis.validation import training_sets
from geomixed.spaces import Circle, Correlation, Euclidean, Sphere
from geomixed.spaces.matrices import unit_diagonal
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def trial(rng, subjects=30, coordinates=1, treated=None):
    """Without effects: the arguments of `fit`, and each visit's arm."""
    subject, time = np.arange(subjects).repeat(4), np.tile(np.arange(4.0), subjects)
    arm = np.arange(subjects) < (treated or subjects // 2)
    level, slope = rng.normal(0, [[[1]], [[0.3]]], (2, subjects, coordinates))
    y = (
        level[subject]
        + slope[subject] * time[:, None]
        + rng.normal(0, 0.5, (len(time), coordinates))
    )
    people = pd.DataFrame({"arm": np.where(arm, "treated", "control")})
    return {"objects": y, "subject": subject, "time": time, "covariates": people}, arm[subject]


def fit(study, formula="arm * time", space=None, **options):
    return GeodesicMixedModel(space or Euclidean(), "reml", formula=formula, **options).fit(**study)


def test_the_low_rank_statistic_is_the_one_written_with_whole_matrices(rng):
    block, y = np.arange(12).repeat(3), rng.normal(size=(36, 50)) * rng.uniform(1, 3, (36, 1))
    hypothesis = Hypothesis.of(rng.normal(size=(36, 3)), rng.normal(size=(36, 2)), block)
    m, same = np.eye(36) - hypothesis.null @ hypothesis.null.T, block[:, None] == block
    g, s = m @ y @ y.T @ m, np.zeros((36, 36))
    for _ in range(300):
        s += same * (g - m @ s @ m)
    signs = np.vstack([np.ones(12), rng.choice([-1, 1], (40, 12))])
    flipped = [m @ (row[block, None] * hypothesis.x) for row in signs]
    statistics = np.array([np.trace(x.T @ g @ x) / np.trace(x.T @ s @ x) for x in flipped])
    close(
        hypothesis.test(y, signs),
        [statistics[0], np.mean(statistics >= statistics[0] - 1e-9)],
        1e-6,
    )


@pytest.mark.parametrize("method", ["two_step", "reml"])
def test_level_and_rate_are_tested_apart(method, rng):
    study, treated = trial(rng, 60, 3)
    study["objects"] += 3 * treated[:, None]
    tests = analysis.term_tests(GeodesicMixedModel(Euclidean(), method).fit(**study))
    assert list(tests.index) == ["time", "arm", "arm:time"]
    assert tests.loc["arm", "p_value"] == 0.001 and tests.loc["arm:time", "p_value"] > 0.05


def test_a_group_of_six_gets_the_t_interval_of_its_own_mean(rng):
    study, treated = trial(rng, treated=6)
    means = study["objects"][treated].reshape(6, 4).mean(axis=1)
    bands = analysis.confidence_bands(fit(study), {"arm": ["treated", "control"]}, 1.5)
    close(
        [bands.lower[0, 0], bands.upper[0, 0]],
        stats.t(5, means.mean(), stats.sem(means)).interval(0.95),
        1e-6,
    )
    close(bands.multiplier[1], [stats.t(23).ppf(0.975)], 1e-6)


def test_effects_are_the_planted_ones_in_the_users_units(rng):
    study, treated = trial(rng)
    time, dose, motion = 10 * study["time"], rng.uniform(0, 50, 30), rng.random(120)
    y = 2 * treated + 0.1 * dose.repeat(4) - 3 * motion + time * (0.5 + 0.2 * treated + 0.01 * time)
    study["covariates"]["dose"] = dose
    study |= {"objects": y + 1e-4 * study["objects"][:, 0], "time": time}
    model = fit(
        study | {"visits": pd.DataFrame({"motion": motion})},
        "arm * time + I(time**2) + dose + motion",
    )
    found = analysis.effects(model).set_index("term")
    planted = {
        "arm": 2 + 0.2 * 15,
        "time": 0.9,
        "I(time ** 2)": 0.01,
        "dose": 0.1,
        "motion": -3,
        "arm:time": 0.2,
    }
    close(found["estimate"][list(planted)], list(planted.values()), 1e-3)
    assert found.loc["arm", "contrast"] == "treated − control, at time 15"


def test_effects_and_bands_of_angles_do_not_jump_at_zero(rng):
    study, treated = trial(rng)
    study["objects"] = study["objects"][:, 0] + (study["time"] - 1.5) * (10 + 5 * treated)
    circle, line = fit(study | {"objects": study["objects"] % 360}, space=Circle()), fit(study)
    limits = ["estimate", "lower", "upper"]
    close(analysis.effects(circle)[limits], analysis.effects(line)[limits], 1e-5)
    errors = [
        analysis.confidence_bands(each, ["control"], 1.5).standard_error for each in (circle, line)
    ]
    close(errors[0], errors[1][:, 0], 1e-5)
    east = np.radians(180 + study["objects"])
    globe = fit(
        study | {"objects": np.column_stack([np.cos(east), np.sin(east), 0 * east])}, space=Sphere()
    )
    longitude = analysis.effects(globe).query("summary == 'Longitude (degrees)'")
    close(longitude[limits], analysis.effects(line)[limits], 1e-4)


def test_clusters_are_resampled_whole(rng):
    study, _ = trial(rng, 60)
    study["covariates"]["site"] = np.arange(60) // 6
    study["objects"] += rng.normal(0, 3, (10, 1)).repeat(24, axis=0)
    model = fit(study | {"cluster": "site"}, None)
    assert list(model.covariates_.levels) == ["arm"]
    sites = study["objects"].reshape(2, 5, 24).mean(axis=2)
    found = analysis.effects(model).set_index("term").loc["arm", ["lower", "upper"]]
    close(found.astype(float), stats.ttest_ind(*sites).confidence_interval(), 1e-6)
    for train in training_sets(model, None, 5, 0):
        assert set(train.reshape(10, 6).sum(axis=1)) == {0, 6}


def networks(rng, fading, subjects=40):
    """Correlations of 20 regions, in which the first five lose their common signal if `fading`."""
    study, treated = trial(rng, subjects)
    shared = np.ones((len(treated), 1, 20))
    shared[:, 0, :5] -= fading * (treated * study["time"] / 3)[:, None]
    signals = rng.normal(size=(len(treated), 80, 20))
    signals += shared * rng.normal(size=(len(treated), 80, 4)).repeat(5, axis=2)
    return study | {"objects": unit_diagonal(signals.mT @ signals)}


def test_locate_finds_the_edges_and_the_pair_that_fade(rng):
    model = fit(networks(rng, 0.8), space=Correlation())
    found = analysis.locate(model, "arm:time", groups=np.repeat(list("abcd"), 5))
    planted = np.zeros((20, 20), bool)
    planted[:5, :5] = ~np.eye(5, dtype=bool)
    assert ((found.p_adjusted <= 0.05) == planted).all()
    close(found.estimate[planted].mean(), -0.16, 0.02)
    assert list(found.pairs.query("p_adjusted == p_adjusted.min() < 0.002")["entry"]) == ["a:a"]


def test_shrinkage_lowers_the_error_of_fits_and_leaves_inference_alone(rng):
    study = networks(rng, 0)
    plain, shrunk = (fit(study, space=Correlation(), shrink=each) for each in (False, True))
    changes = [
        np.linalg.norm(np.diff(m.predict(["treated"], [0, 3])[0], axis=0)) for m in (plain, shrunk)
    ]
    assert changes[1] < changes[0] / 2
    assert analysis.effects(plain, resamples=3).equals(analysis.effects(shrunk, resamples=3))
    assert (
        analysis.held_out_errors(shrunk, splits=2).mean()
        < analysis.held_out_errors(plain, splits=2).mean()
    )


@pytest.mark.parametrize("coordinates", [1, 3])
def test_few_coordinates_are_not_shrunk(coordinates, rng):
    study, _ = trial(rng, coordinates=coordinates)
    close(fit(study, shrink=True).predict(["treated"], 3), fit(study).predict(["treated"], 3))


def test_prediction_intervals_cover_the_visit_that_was_held_back(rng):
    study, _ = trial(rng, 400)
    held = (study["time"] == 3) & (study["subject"] % 2 == 0)
    model = fit(study | {key: study[key][~held] for key in ("objects", "subject", "time")})
    summaries = analysis.summaries.summaries_of(model)
    seen = analysis.summaries.observed(model, summaries)
    found = analysis.prediction.intervals_of_everyone(model, seen, 3, summaries, 0.8)[::2]
    y = study["objects"][held, 0]
    assert 0.73 < np.mean((found["lower"] < y) & (y < found["upper"])) < 0.87
    one = analysis.prediction_intervals(model, 3, subject=0, level=0.8)
    close(one["estimate"], model.predict_subject(3, subject=0), 1e-6)
    close(one["upper"], found["upper"][:1])
    stranger = analysis.prediction_intervals(model, 3, covariates=["treated"], level=0.8)
    close((stranger["upper"] - stranger["estimate"]) / 1.282, [np.sqrt(1 + 0.81 + 0.25)], 0.1)


def test_the_summary_prints_as_text_and_as_safe_html(rng):
    study, _ = trial(rng)
    study["covariates"]["arm"] = study["covariates"]["arm"].replace("treated", "<b>")
    summary = fit(study).summary(permutations=99)
    assert "120 observations of 30 subjects" in str(summary) and "arm:time" in str(summary)
    assert "&lt;b&gt;" in summary._repr_html_() and "<b>" not in summary._repr_html_()
