"""Intervals, bands and prediction intervals equal their textbook formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import by_hand
from geomixed import GeodesicMixedModel, Note, analysis
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
LIMITS = ["estimate", "lower", "upper"]


def fit(study, formula="arm * time"):
    return GeodesicMixedModel(Euclidean(), "reml", formula=formula).fit(**study)


def robust_intervals(study, block, contrasts, level=0.95):
    x, y = by_hand.columns_of(study).to_numpy(), study["objects"]
    weights = by_hand.whitener(x, y, study["subject"], study["time"])
    rows = weights @ x, weights @ y, block
    return np.array([by_hand.robust_interval(*rows, each, level) for each in contrasts])


@pytest.mark.parametrize(("cluster", "level"), [(None, 0.95), ("site", 0.8)])
def test_bands_and_effects_are_bell_and_mccaffreys(cluster, level, rng):
    study = by_hand.uneven_trial(rng, 15) | {"cluster": cluster}
    study["covariates"]["site"] = np.arange(15) % 7
    model, block = fit(study), study["subject"] % (7 if cluster else 15)

    bands = analysis.confidence_bands(model, {"arm": ["control", "treated"]}, [3, 6], level=level)
    rows = [[1, arm, time, arm * time] for arm in (0, 1) for time in (3, 6)]
    found = np.stack([bands.estimate, bands.lower, bands.upper], axis=2).reshape(4, 3, 2)
    close(found, robust_intervals(study, block, rows, level), 1e-4)

    effects = analysis.effects(model, level=level).set_index("term")
    rates = robust_intervals(study, block, [[0, 0, 1, 0.4], [0, 0, 0, 1]], level)
    close(effects.loc[["time", "arm:time"], LIMITS], np.vstack(rates.mT), 1e-4)


def test_a_summary_of_several_rows_gets_the_least_degrees_of_freedom(rng):
    model, arms = fit(by_hand.uneven_trial(rng, 15)), {"arm": ["control", "treated"]}
    apart = analysis.confidence_bands(model, arms, [3, 6]).multiplier[..., 0]
    gap = analysis.confidence_bands(model, arms, [3, 6], lambda y: y[1, :, 0] - y[0, :, 0])
    change = analysis.confidence_bands(model, arms, [3, 6], lambda y: y[:, 1, 0] - y[:, 0, 0])
    close(gap.multiplier, apart.max(axis=0))
    close(change.multiplier, apart.max(axis=1))


def panel(rng, subjects, coordinates):
    """A fit whose value at time 1 is the mean of the subjects' means, and those."""
    y = rng.normal(size=(subjects, 3, coordinates)) + rng.normal(size=(subjects, 1, coordinates))
    visits = np.arange(subjects).repeat(3), np.tile([0, 1, 2], subjects)
    return GeodesicMixedModel(Euclidean()).fit(np.vstack(y), *visits), y.mean(axis=1)


def test_fewer_resamples_than_subjects_give_the_standard_error_of_a_mean(rng):
    model, means = panel(rng, 120, 30)
    bands = analysis.confidence_bands(model, None, 1, resamples=100)
    close(np.mean(bands.standard_error / stats.sem(means)), 1, 0.05)


@pytest.mark.parametrize("level", [0.95, 0.8])
def test_simultaneous_bands_of_independent_coordinates_are_sidaks(level, rng):
    model, means = panel(rng, 200, 10)
    bands = analysis.confidence_bands(model, None, 1, level=level, resamples=1500).simultaneous()
    sidak = stats.t(199).ppf((1 + level ** (1 / 10)) / 2)
    close((bands.upper - bands.lower)[0] / 2 / stats.sem(means) / sidak, np.ones(10), 0.04)


def test_simultaneous_bands_widen_along_their_axis_alone(rng):
    model, _ = panel(rng, 50, 10)
    bands = analysis.confidence_bands(model, None, [1, 1], resamples=1000)
    close(np.mean(bands.simultaneous(axis=1).multiplier / bands.multiplier), 1, 0.04)
    assert (bands.simultaneous(axis=1).multiplier >= bands.multiplier).all()


def kriged(study, subject, arm, time, level):
    """Estimate, lower and upper of a new observation, by universal kriging of each coordinate."""
    x, row, limits = by_hand.columns_of(study).to_numpy(), np.array([1, arm, time, arm * time]), []
    for y in study["objects"].T:
        ratio, error = by_hand.reml(x, y[:, None], study["subject"], study["time"])
        v = by_hand.covariance(np.r_[study["subject"], subject], np.r_[study["time"], time], ratio)
        mean, spread = by_hand.kriged(np.vstack([x, row]), y, error * v)
        limits.append(mean + np.array([0, -1, 1]) * stats.t(10 - 2).ppf((1 + level) / 2) * spread)
    return limits


def test_prediction_intervals_hold_the_error_of_the_coefficients_too(rng):
    study = by_hand.uneven_trial(rng)
    model = fit(study)
    known = analysis.prediction_intervals(model, [3, 8], subject=1)
    assert list(known["time"]) == [3, 3, 8, 8]
    close(known[LIMITS], [*kriged(study, 1, 1, 3, 0.95), *kriged(study, 1, 1, 8, 0.95)], 1e-3)
    stranger = analysis.prediction_intervals(model, 6, covariates={"arm": "control"}, level=0.8)
    close(stranger[LIMITS], kriged(study, -1, 0, 6, 0.8), 1e-3)


def test_a_new_subject_with_the_visits_of_a_known_one_gets_the_same_interval(rng):
    study = by_hand.uneven_trial(rng)
    motion = pd.DataFrame({"motion": rng.normal(size=len(study["time"]))})
    study["objects"] += motion.to_numpy()
    model, own = fit(study | {"visits": motion}, "arm * time + motion"), study["subject"] == 1
    twin = {"objects": study["objects"][own], "visit_times": study["time"][own]}
    twin |= {"covariates": {"arm": "treated"}, "visits": motion[own]}
    known = analysis.prediction_intervals(model, 6, subject=1)
    close(analysis.prediction_intervals(model, 6, **twin)[LIMITS], known[LIMITS])
    close(model.predict_subject(6, **twin), model.predict_subject(6, subject=1))


@pytest.mark.parametrize("resamples", [19, 20, 21])
def test_about_as_many_resamples_as_subjects(resamples, rng):
    """With more resamples than subjects, the standard error of a mean is exact."""
    model, means = panel(rng, 20, 200)
    ratios = analysis.confidence_bands(model, None, 1, resamples=resamples).standard_error
    close(np.mean(ratios / stats.sem(means)), 1, 1e-9 if resamples > 20 else 0.1)


def test_a_time_range_that_nobody_reaches_gives_the_same_rate(rng):
    study = by_hand.uneven_trial(rng)
    beyond = GeodesicMixedModel(Euclidean(), "reml", (10, 12), formula="arm * time").fit(**study)
    rates = [analysis.effects(each).query("term == 'arm:time'") for each in (beyond, fit(study))]
    close(rates[0][LIMITS], rates[1][LIMITS], 1e-4)


@pytest.mark.parametrize("cluster", [None, "site"])
def test_the_only_holder_of_a_value_is_named_and_spoils_no_other_band(cluster, rng):
    study = by_hand.uneven_trial(rng, 14) | {"cluster": cluster}
    people = study["covariates"]
    people["site"], people["dose"] = np.arange(14) % 7, rng.random(14)
    people["rare"] = 1.0 * (people["site"] == 0 if cluster else people.index == 0)
    model = fit(study, "arm + dose + rare + time")
    unit = "cluster" if cluster else "subject"
    with pytest.warns(Note, match=f"A value of rare belongs to one {unit} alone"):
        found = analysis.effects(model).set_index("term")["lower"]
    assert found["rare"].isna().all() and found.drop("rare").notna().all()


def test_without_time_a_new_subject_gets_the_textbook_interval(rng):
    y = rng.normal(size=15)
    model = GeodesicMixedModel(Euclidean(), "reml").fit(y, np.arange(15), None)
    found = analysis.prediction_intervals(model)
    interval = stats.t(14, y.mean(), y.std(ddof=1) * np.sqrt(1 + 1 / 15)).interval(0.95)
    close(found[["lower", "upper"]], [interval], 1e-6)
    assert set(found.get("time", [0])) == {0}
