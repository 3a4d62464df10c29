"""A term means the column that NumPy computes, and its effect is in the user's units."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_lsq_spline

from geomixed import GeodesicMixedModel, analysis
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
SUBJECT, TIME = np.arange(12).repeat(8), np.tile(np.arange(1.0, 9), 12)
DOSE = np.linspace(1, 4, 12)[SUBJECT]


def fit(y, formula, **people):

    covariates = pd.DataFrame({"dose": DOSE[::8], **people})
    model = GeodesicMixedModel(Euclidean(), "reml", formula=formula)
    return model.fit(y, SUBJECT, TIME, covariates)


COLUMNS = {
    "abs(time - 3)": abs(TIME - 3),
    "exp(-time)": np.exp(-TIME),
    "np.log(time)": np.log(TIME),
    "log2(time)": np.log2(TIME),
    "log10(time)": np.log10(TIME),
    "log1p(time)": np.log1p(TIME),
    "sqrt(time)": TIME**0.5,
    "I(time^0.5)": TIME**0.5,
    "sin(time)": np.sin(TIME),
    "cos(time)": np.cos(TIME),
    "minimum(time, 3)": TIME.clip(max=3),
    "maximum(time, 3)": TIME.clip(3),
    "I(time * time)": TIME**2,
    "I(1 / time)": 1 / TIME,
    "I(time / 2 + time**2)": TIME / 2 + TIME**2,
    "I(time > 3)": TIME > 3,
    "I(time >= 3)": TIME >= 3,
    "I(time < 3)": TIME < 3,
    "I(time <= 3)": TIME <= 3,
    "I(time == 3)": TIME == 3,
    "I(time != 3)": TIME != 3,
    "center(time)": TIME - 4.5,
    "scale(time)": TIME / TIME.std(ddof=1),
}


@pytest.mark.parametrize("term", COLUMNS)
def test_each_function_makes_its_column(term, rng):
    """Inside a sum, so that no coefficient can make up for a wrong sign or base."""
    y = COLUMNS[term] + TIME**-2 + rng.normal(0, 1e-5, 96)
    model = fit(y, f"I({term} + time**-2)")
    close(model.predict(None, TIME[:8]).ravel(), y[:8], 1e-4)


@pytest.mark.parametrize("knots", ["[5.5, 3]", "c(3, 5.5)"])
def test_a_spline_with_knots_is_scipys(knots, rng):
    y = np.sin(TIME[:8])
    spline = make_lsq_spline(TIME[:8], y, [1, 1, 1, 3, 5.5, 8, 8, 8], k=2)
    noise = rng.normal(size=(12, 8))
    model = fit(
        (spline(TIME[:8]) + noise - noise.mean(0)).ravel(), f"bs(time, knots={knots}, degree=2)"
    )
    close(model.predict(None, [1.5, 4, 7.7, 9]).ravel(), spline([1.5, 4, 7.7, 9]), 1e-6)


def test_effects_of_numbers_are_taken_one_standard_deviation_about_their_mean(rng):
    coded = 10.0 * (np.arange(12) % 4 == 0)
    y = np.log(DOSE) + np.sqrt(coded[SUBJECT]) + np.sqrt(TIME) + rng.normal(0, 1e-5, 96)
    model = fit(y, "log(dose) + sqrt(coded) + sqrt(time)", coded=coded)
    found = analysis.effects(model, resamples=2).set_index("term")
    low, high = DOSE.mean() - DOSE.std(), DOSE.mean() + DOSE.std()
    expected = [np.log(high / low) / (high - low), 10**0.5 / 10, (8**0.5 - 1) / 7]
    close(found["estimate"], expected, 1e-4)
    assert found.loc["sqrt(time)", "contrast"] == "per unit of time from 1 to 8"


def test_effects_of_powers_and_of_three_categories(rng):
    arm = np.tile(["a", "b", "c"], 4)
    slope = np.tile([0, 1, -2], 4)[SUBJECT]
    y = slope * TIME + 0.5 * DOSE**2 + 0.1 * TIME**3 + rng.normal(0, 1e-5, 96)
    model = fit(y, "arm * time + dose + I(dose**2) + I(time**2) + I(time**3)", arm=arm)
    found = analysis.effects(model, resamples=2).set_index(["term", "contrast"])["estimate"]
    close(found["arm:time"], [1, -2], 1e-4)
    close(found["I(dose ** 2)"], [0.5], 1e-4)
    close(found["I(time ** 3)"], [0.1], 1e-4)


@pytest.mark.parametrize(
    ("above", "left_out"),
    [("I(time * time)", True), ("log(time)", False)],
)
def test_a_term_is_tested_without_its_higher_powers(above, left_out, rng):
    y = TIME + rng.normal(size=96)
    with_it, without = (
        analysis.term_tests(fit(y, formula), 1).loc["time", "statistic"]
        for formula in (f"dose + time + {above}", "dose + time")
    )
    assert np.isclose(with_it, without) == left_out


def test_a_formula_without_terms_has_no_effects(rng):
    y = rng.normal(size=96)
    assert analysis.effects(fit(y, "1")).empty and analysis.term_tests(fit(y, "1")).empty


def test_time_stays_when_the_covariates_of_its_only_term_go(rng):
    y = TIME * DOSE + rng.normal(size=96)
    errors = [
        analysis.held_out_errors(fit(y, formula), n_train=8, splits=2, covariates=covariates)
        for formula, covariates in (("dose:time", False), ("time", True))
    ]
    close(*errors, 1e-6)


def test_a_flat_list_holds_values_of_the_subjects_only_covariate(rng):
    visits, people = pd.DataFrame({"motion": rng.random(96)}), pd.DataFrame({"dose": DOSE[::8]})
    model = GeodesicMixedModel(Euclidean(), "reml", formula="dose + motion + time")
    model.fit(rng.normal(size=96), SUBJECT, TIME, people, visits=visits)
    close(model.predict([1, 2], 3), model.predict({"dose": [1, 2]}, 3))
    close(model.predict([[1, 2]], 3), model.predict({"dose": 1, "motion": 2}, 3))


def test_a_term_in_the_users_own_time_answers_to_either_name(rng):
    model = GeodesicMixedModel(Euclidean(), "reml", formula="log(week)")
    model.fit(rng.normal(size=96), SUBJECT, pd.Series(TIME, name="week"))
    close(*(analysis.locate(model, name, 1).estimate for name in ("log(week)", "log(time)")))
