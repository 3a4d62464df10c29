"""Comparisons by visit and by pair, against emmeans, mmrm and the model's own predictions."""

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, InputError, Note, analysis
from geomixed.analysis._compare import holm
from geomixed.mortality.study import mortality_sample
from geomixed.readers.cells import Dialect
from geomixed.spaces import Euclidean
from made_up import SPACES, configured, study_in
from references import DATA, close, needs_data
from test_random_parts import ORACLE, fitted

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
QUICK = {"permutations": 1, "resamples": 2}


@pytest.mark.parametrize("case", ORACLE["outputs"], ids=lambda case: case["formula"])
def test_the_differences_are_those_of_emmeans(case):
    model = fitted(case["formula"], weights=case.get("weights"))
    expected = pd.DataFrame(case["contrasts"])
    found = analysis.compare(model, "arm", "time", {"time": expected["time"].unique()[:3]}, 1)
    assert list(found)[:11] == [
        *["level", "against", "time", "summary", "estimate", "lower", "upper"],
        *["p_value", "p_adjusted", "p_combined", "p_combined_adjusted"],
    ]
    keys = ["level", "against", "time"]
    assert found[keys].to_numpy().tolist() == expected[keys][:9].to_numpy().tolist()
    close(found["estimate"], expected["estimate"][:9], 2e-4)
    # Ours are robust to the covariance, and have a t quantile.
    widths = (found["upper"] - found["lower"]) / (2 * 1.96 * expected["model_se"][:9])
    assert 0.8 < widths.mean() < 1.25


def published(name, formula, outcome, time):
    table = pd.read_csv(DATA / "published" / name).dropna(subset=outcome)
    model = GeodesicMixedModel(Euclidean(), "reml", formula=formula)
    return model.fit(table[outcome], table["USUBJID"], table[time], table.set_index("USUBJID"))


@needs_data
def test_the_four_differences_of_mmrms_example():
    model = published(
        "fev.csv", "RACE + SEX + ARMCD * C(time) + us(time | subject)", "FEV1", "VISITN"
    )
    found = analysis.compare(model, "ARMCD", by="time")
    close(found["estimate"], [3.774, 3.732, 3.081, 4.399], 1e-3)
    assert (found["p_adjusted"] < 0.05).all()


@needs_data
def test_the_cdisc_trials_three_arms_as_by_nlme_and_emmeans():
    model = published(
        "cdisc_adas.csv", "BASE + TRTP * C(time) + us(time | subject)", "CHG", "AVISITN"
    )
    found = analysis.compare(model, "TRTP", by="time", resamples=300)
    estimates = [0.0856, 0.9199, 0.8343, -0.8793, -0.6709, 0.2084, -0.9521, -0.7559, 0.1962]
    lower = [-1.266, -0.396, -0.510, -2.836, -2.589, -1.914, -3.070, -2.777, -2.021]
    close(found["estimate"], estimates, 1e-3)
    close(found["lower"], lower, 0.3)
    close(found["p_value"], [0.901, 0.170, 0.223, 0.378, 0.492, 0.847, 0.378, 0.463, 0.862], 0.1)


def life_tables(last_year):
    settings = configured(mortality={"last_year": last_year, "indicators": []})["mortality"]
    return mortality_sample(DATA / "hmd", DATA / "worldbank", settings, Dialect())[0]


@needs_data
def test_the_step_of_2020_is_the_jump_of_the_predictions():
    sample = life_tables(2022)
    model = GeodesicMixedModel(sample.space, "reml", formula="time + I(time >= 2020)")
    model.fit(sample.objects, sample.subject, sample.time)
    before, after = model.predict(None, [2020 - 1e-6, 2020])[0]
    found = analysis.effects(model, resamples=2).query("term != 'time'")
    close(found["estimate"], [after.mean() - before.mean(), after.std() - before.std()], 1e-5)
    assert found["estimate"].iloc[0] < -0.3


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_comparisons_of_the_fit_are_differences_of_its_predictions(space, rng):
    study = study_in(space, rng)
    study["covariates"]["arm"] = [*"xy"] * 10
    model = GeodesicMixedModel(space, "reml", formula="arm * (time + I(time > 0.5)) + a")
    model.fit(**study)
    at = {"time": [0.2, 0.9], "a": 0.3, "arm": "y"}
    found = analysis.compare(model, "time", at=at, of="fit", **QUICK)
    summaries = analysis.summaries.summaries_of(model)
    first, last = summaries(model.predict({"arm": "y", "a": 0.3}, at["time"])[0])
    close(found["estimate"], summaries.near(last, first) - first, 1e-7)
    assert set(found["at"]) == {"at a 0.3; at arm y"}


def test_holms_correction_is_that_of_r():
    # p.adjust(c(0.04, 0.01, NA, 0.012, 0.6), "holm")
    found = holm(np.array([0.04, 0.01, np.nan, 0.012, 0.6]))
    np.testing.assert_allclose(found, [0.08, 0.04, np.nan, 0.04, 0.6])


def test_only_distinct_comparisons_count_in_the_correction():
    additive = fitted("arm + time + (1 | subject)")
    once, by_time = (analysis.compare(additive, "arm", by, resamples=2) for by in (None, "time"))
    close(once["p_adjusted"], holm(once["p_value"].to_numpy()))
    close(by_time["p_adjusted"], np.tile(once["p_adjusted"], 8))

    with pytest.warns(Note, match="makes some of the compared fits equal"):
        found = analysis.compare(fitted("time + arm:time"), "arm", at={"time": [0, 1]})
    assert (found[["estimate", "lower", "upper"]][:3] == 0).all(axis=None)
    assert found["p_value"][:3].isna().all()
    close(found["p_adjusted"][3:], holm(found["p_value"][3:].to_numpy()))


def test_two_levels_get_the_test_of_their_term():
    model = fitted("arm * time + cond + (1 | subject)")
    found = analysis.compare(model, "cond", resamples=2)
    close(found["p_value"], [analysis.term_tests(model)["p_value"]["cond"]])


def test_time_may_go_by_its_name_in_the_formula():
    table = pd.DataFrame(ORACLE["inputs"]).rename(columns={"time": "month"})
    model = GeodesicMixedModel(Euclidean(), "reml", formula="arm * month")
    model.fit(table["y"], table["subject"], table["month"], table.set_index("subject")[["arm"]])
    own, usual = (analysis.compare(model, "arm", n, {n: 4}, **QUICK) for n in ("month", "time"))
    assert own.equals(usual) and set(own["time"]) == {4}


@needs_data
def test_no_entry_beats_a_term_that_is_judged_against_the_waves():
    """Nothing happened in 2006, yet quantiles that were tested alone had p = 0.01."""
    sample, step = life_tables(2019), "I(time >= 2006)"
    formula = f"time + {step} + (1 + time | subject) + (1 | time)"
    model = GeodesicMixedModel(sample.space, "reml", formula=formula)
    model.fit(sample.objects[:, 5::10], sample.subject, sample.time)
    p_value = analysis.term_tests(model, 199)["p_value"][step]
    assert analysis.locate(model, step, 199).p_adjusted.min() == p_value > 0.05


def test_many_times_are_compared_at_three(rng):
    study = study_in(Euclidean(), rng)
    study["time"] = np.tile([0.0, 3, 4, 10], 20) + np.tile([0, 1, 1, 0], 20) * rng.random(80)
    found = analysis.compare(GeodesicMixedModel(Euclidean()).fit(**study), "time", **QUICK)
    assert found[["level", "against"]][::5].to_numpy().tolist() == [[5, 0], [10, 0], [10, 5]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variable": "dose"}, "no variable 'dose' to compare. It has arm, age, time"),
        ({"by": "arm"}, "arm cannot be compared by itself"),
        ({"by": "age"}, "age has .* values. Choose some"),
        ({"at": {"arm": ["a", "z"]}}, "arm has no level 'z'. Choose from a, b, c"),
        ({"at": {"arm": "a"}}, "needs two values of arm"),
        ({"at": {"time": 0.5}}, "knows only the times 0, 1"),
        ({"at": {"age": []}}, "no value of age"),
        ({"at": {"age": "old"}}, r"at\[age\]"),
        ({"at": [4, 8]}, "at must map names to values"),
        ({"at": {"age": range(700)}}, "over 2000 comparisons"),
    ],
)
def test_a_question_that_the_model_cannot_answer_is_refused(arguments, message):
    model = fitted("arm * C(time) + age + (1 | subject)")
    with pytest.raises(InputError, match=message):
        analysis.compare(model, **{"variable": "arm"} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": {"time": 100}}, "extrapolates: time was seen from 0 to"),
        ({"by": "time", "permutations": 99}, "none of 24 comparisons can pass"),
    ],
)
def test_a_doubtful_question_is_warned_of(arguments, message):
    with pytest.warns(Note, match=message):
        analysis.compare(fitted("arm * time"), "arm", **QUICK | arguments)
