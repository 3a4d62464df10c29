"""A call that has no sound answer is refused, and one that is in doubt is answered with a note."""

import numpy as np
import pandas as pd
import pytest

import by_hand
from geomixed import FrechetRegression, GeodesicMixedModel, InputError, Note, analysis
from geomixed.notes import collected
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
STUDY = by_hand.uneven_trial(np.random.default_rng(0))
Y, SUBJECT, TIME, PEOPLE = STUDY.values()
MOTION = pd.DataFrame({"motion": np.cos(7 * TIME)})
NEW = {"covariates": {"arm": "control"}, "objects": Y[:2], "visit_times": [3, 4]}


def fit(formula=None, method="reml", time_range=None, **changes):
    model = GeodesicMixedModel(Euclidean(), method, time_range, formula=formula)
    return model.fit(**STUDY | changes)


def among(subjects, formula="time"):
    rows = subjects > SUBJECT
    people = PEOPLE.assign(dose=np.arange(10) ** 2)
    return fit(formula, objects=Y[rows], subject=SUBJECT[rows], time=TIME[rows], covariates=people)


def cases(named):
    return pytest.mark.parametrize(("cause", "call"), named.items(), ids=list(named))


@cases(
    {
        "one of two_step, reml.*not 'ml'": lambda: fit(method="ml"),
        "ddof must be 0": lambda: GeodesicMixedModel(Euclidean(), "reml", ddof=1),
        "ddof must be 0, or 1": lambda: GeodesicMixedModel(Euclidean(), ddof=2),
        "no parameter shrunk, only space": lambda: fit().set_params(shrunk=True),
        r"start < end, not \(3, 3\)": lambda: fit(time_range=(3, 3)),
        r"start < end, not \(1, 2, 3\)": lambda: fit(time_range=(1, 2, 3)),
        "subject is missing at index 3": lambda: fit(subject=np.where(SUBJECT == 1, None, SUBJECT)),
        "one positive size for each of the 39": lambda: fit(size=SUBJECT),
        "one positive size": lambda: fit(size=[1, 2]),
        "visits must have a row for each of the 39": lambda: fit(visits=MOTION[1:]),
        "covariates must be a pandas frame": lambda: fit(covariates=np.ones((10, 1))),
        "visits must be a pandas frame": lambda: fit(visits=MOTION.to_numpy()),
        "the same name": lambda: fit(covariates=PEOPLE[["arm", "arm"]]),
        "motion is in covariates and in visits": lambda: fit(covariates=MOTION[:10], visits=MOTION),
        "born holds dates": lambda: fit(
            covariates=PEOPLE.assign(born=pd.date_range("2000", periods=10))
        ),
        "id, subject could each hold": lambda: fit(
            covariates=PEOPLE.assign(id=range(10), subject=range(9, -1, -1))
        ),
        r"covariates \(arm\), not 'site'": lambda: fit(cluster="site"),
        "Subject 9 has no cluster": lambda: fit(
            covariates=PEOPLE.assign(site=[*range(9), None]), cluster="site"
        ),
        "site varies within a subject": lambda: fit(
            covariates=pd.DataFrame({"site": range(39)}, SUBJECT), cluster="site"
        ),
        "at most 2000 characters": lambda: fit("time" + " " * 1997),
        "too many products": lambda: fit(" + ".join(["(arm + time)**2"] * 4)),
        r"I\(2\) names no column": lambda: fit("time + I(2)"),
        "bs takes a column and df, knots, degree": lambda: fit("bs(time, knots=['a'])"),
        "poly takes a column and degree": lambda: fit("poly(time, df=2)"),
        "whole numbers up to 30": lambda: fit("bs(time, df=31)"),
        "Too few subjects or visits for reml": lambda: among(3, "arm + dose + time"),
        "Too few visits: 7 cannot fit the 8": lambda: among(2, "bs(time, df=7)"),
    }
)
def test_a_fit_that_is_refused(cause, call):
    with pytest.raises(InputError, match=cause):
        call()


@cases(
    {
        r"not the shape \(1, 2\)": lambda m: m.predict(["control"], [[3, 4]]),
        "covariate arm is missing": lambda m: m.predict({"motion": 1}, 3),
        r"must have the shape \(m, ": lambda m: m.predict([["control", 1, 2]], 3),
        "but not both": lambda m: m.predict_subject(3, subject=1, objects=Y[:2]),
        "Subject 10 is not in the fit": lambda m: m.predict_subject(3, subject=10),
        "one subject, not 10": lambda m: m.predict_subject(3, covariates=PEOPLE),
        "objects and visit_times together": lambda m: m.predict_subject(
            3, **NEW | {"objects": None}
        ),
        "one visit time for each": lambda m: m.predict_subject(3, **NEW | {"visit_times": [3]}),
        "a row for each of 2 objects": lambda m: m.predict_subject(3, **NEW, visits=MOTION),
        "0 < level < 1": lambda m: analysis.effects(m, level=95),
        "0 < level": lambda m: analysis.confidence_bands(m, ["control"], 3, level=0),
        "level < 1": lambda m: analysis.prediction_intervals(m, 3, subject=1, level=1),
        "two resamples": lambda m: analysis.effects(m, resamples=1),
        "at least one permutation": lambda m: analysis.term_tests(m, 0),
        "no term 'age'. Its terms are arm, time, motion": lambda m: analysis.locate(m, "age"),
        "groups needs matrices": lambda m: analysis.locate(m, "arm", groups=["a", "b"]),
        "Set n_train to at least 3": lambda m: analysis.held_out_errors(m, n_train=2),
    }
)
def test_a_question_that_is_refused(cause, call):
    model = fit("arm + time + motion", visits=MOTION)
    with pytest.raises(InputError, match=cause):
        call(model)


@cases(
    {
        "no change to test": lambda: analysis.change_test(fit("arm")),
        "two distinct times": lambda: fit(method="two_step").predict_subject(
            3, **NEW | {"visit_times": [3, 3]}
        ),
        "39 objects but 38 rows": lambda: FrechetRegression(Euclidean()).fit(TIME[1:], Y),
        r"shape \(N, p\)": lambda: FrechetRegression(Euclidean()).fit(Y[..., None], Y),
        "Call fit": lambda: FrechetRegression(Euclidean()).predict([1]),
    }
)
def test_what_a_model_cannot_answer(cause, call):
    with pytest.raises(InputError, match=cause):
        call()


@cases(
    {
        "no covariate motoin, so motion stays at its mean": lambda: fit(
            "time + motion", visits=MOTION
        ).predict({"motoin": 1}, 3),
        "rank of covariates could hold the subject ids": lambda: fit(
            "time", covariates=PEOPLE.assign(rank=range(9, -1, -1))
        ),
        "n_train is 10, but there are 10": lambda: analysis.held_out_errors(
            fit("time"), n_train=10, splits=1
        ),
        "5 subjects": lambda: analysis.term_tests(among(5), 9),
        "extrapolates far": lambda: analysis.prediction_intervals(fit(), -3, subject=1),
    }
)
def test_a_doubt_is_noted(cause, call):
    with pytest.warns(Note, match=cause):
        call()


@pytest.mark.parametrize("method", ["reml", "two_step"])
def test_a_sound_study_raises_no_note(method, rng):
    subject, time = np.arange(30).repeat(4), np.tile(np.arange(4), 30)
    y = rng.normal(size=(120, 2)) + rng.normal(size=(30, 2))[subject]
    people = pd.DataFrame({"arm": np.tile(["a", "b"], 15)})
    with collected() as notes:
        model = GeodesicMixedModel(Euclidean(), method).fit(y, subject, time, people)
        analysis.term_tests(model, 19)
        analysis.effects(model, resamples=2)
        analysis.locate(model, "time", 19)
        analysis.held_out_errors(model, splits=2)
        analysis.no_change_control(model, ["a"], [0, 3], shuffles=5)
        analysis.prediction_intervals(model, [0, 3], subject=0)
    assert notes == []


def test_parameters_can_be_set_and_show_where_they_are_not_the_defaults():
    model = GeodesicMixedModel(Euclidean()).set_params(method="reml", formula="time")
    assert (
        repr(model) == f"GeodesicMixedModel(space={Euclidean()!r}, method='reml', formula='time')"
    )
    close(model.fit(**STUDY).endpoints_, fit("time").endpoints_)


@pytest.mark.parametrize(("end", "noted"), [(0.1, False), (0, True)])
def test_a_time_just_past_the_visits_is_noted_unless_the_time_range_holds_it(end, noted):
    model = fit("time", time_range=(TIME.min(), TIME.max() + end))
    with collected() as notes:
        model.predict(None, TIME.max() + 0.05)
    assert any("past the last observation" in note["text"] for note in notes) == noted
