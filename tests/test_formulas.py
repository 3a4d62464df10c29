"""Formulas and covariates of the visit, against lme4 and through every space."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from geomixed import FrechetRegression, GeodesicMixedModel, InputError, Note, analysis, storage
from geomixed.spaces import Euclidean, Wasserstein
from made_up import SPACES, study_in
from references import DATA, ROOT, close, needs_data, oracle

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
CURVED = "arm * (time + I(time**2)) + a + motion"


def reml(formula, space=None, **options):
    return GeodesicMixedModel(space or Euclidean(), "reml", formula=formula, **options)


def with_visits(space, rng, subjects=24):
    study = study_in(space, rng, subjects)
    study["covariates"]["arm"] = np.resize(["x", "y", "z"], subjects)
    return study | {"visits": pd.DataFrame({"motion": rng.random(4 * subjects)})}


def at(model, points):
    frame = pd.DataFrame(points)
    return np.diag(model.predict(frame, frame["time"])[..., 0])


@pytest.mark.parametrize("case", oracle("lme4_formula")[1], ids=lambda case: case["formula"])
def test_against_lme4(case):
    table = pd.DataFrame(oracle("lme4_formula")[0])
    people = table.groupby("subject")[["arm", "age"]].first()
    model = reml(case["formula"])
    model.fit(
        table["y"], table["subject"], table["time"], people, visits=table[["motion", "scanner"]]
    )
    close(at(model, case["at"]), case["population"], 1e-4)
    close(model.variance_components_.error**0.5, case["residual_sd"], 1e-4)


def panel(name):
    outcome, subject, time = {
        "Milk": ("protein", "Cow", "Time"),
        "ChickWeight": ("weight", "Chick", "Time"),
        "btheb_long": ("bdi", "id", "month"),
        "pbcseq": ("albumin", "id", "day"),
    }[name]
    case = json.loads((ROOT / "tests/oracles/lme4_panels.json").read_text())["outputs"][name]
    table = pd.read_csv(DATA / f"panels/{name}.csv", dtype={"Diet": "category"}).dropna(
        subset=outcome
    )
    times = table[time] / (365.25 if time == "day" else 1)
    return reml(case["formula"]).fit(table[outcome], table[subject], times, table), case


@needs_data
@pytest.mark.parametrize("name", ["Milk", "ChickWeight", "btheb_long", "pbcseq"])
def test_real_panels_in_one_long_table_against_lme4(name):
    model, case = panel(name)
    np.testing.assert_allclose(at(model, case["at"]), case["population"], rtol=1e-3)
    np.testing.assert_allclose(
        model.variance_components_.error**0.5, case["residual_sd"], rtol=1e-3
    )


@needs_data
def test_diet_moves_the_level_of_milk_protein_and_not_its_rate():
    model, case = panel("Milk")
    p_values = analysis.term_tests(model)["p_value"]
    assert p_values["Diet"] < 0.01 and p_values["Diet:time"] > 0.3
    rates = analysis.effects(model).set_index("term").loc["Diet:time"]
    names = ["Dietbarley+lupins:time", "Dietlupins:time"]
    close(rates["estimate"], [case["coefficients"][name] for name in names], 1e-5)
    errors = (rates["upper"] - rates["estimate"]) / 2.01
    np.testing.assert_allclose(errors, [case["standard_errors"][name] for name in names], rtol=0.15)


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_no_formula_means_all_covariates_times_time(space, rng):
    study, z = study_in(space, rng), {"a": 0.3, "b": -1}
    written, plain = (reml(formula, space).fit(**study) for formula in ("(a + b) * time", None))
    close(written.predict(z, [0.2, 0.7]), plain.predict(z, [0.2, 0.7]), 1e-6)
    close(analysis.term_tests(written).sort_index(), analysis.term_tests(plain).sort_index(), 1e-5)


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_a_curved_formula_suits_every_space_and_analysis(space, rng, tmp_path):
    study, z = with_visits(space, rng), {"arm": "y", "a": 0.0}
    study["covariates"]["site"] = np.arange(24) // 3
    model = reml(CURVED, space, shrink=True).fit(**study, size=np.full(96, 9), cluster="site")
    fit = model.predict(z, [0, 0.5, 1])
    space.to_chart(fit[0])
    close(model.predict(z | {"motion": study["visits"]["motion"].mean()}, [0, 0.5, 1]), fit)
    model.save(tmp_path / "model.npz")
    for copy in (
        GeodesicMixedModel.load(tmp_path / "model.npz"),
        pickle.loads(pickle.dumps(model)),
    ):
        close(copy.predict(z, [0, 0.5, 1]), fit)
        close(analysis.term_tests(copy, 19), analysis.term_tests(model, 19), 1e-6)
    own = {"objects": study["objects"][4:8], "visit_times": study["time"][4:8]}
    close(
        model.predict_subject(
            0.3, covariates=study["covariates"].loc[1], visits=study["visits"][4:8], **own
        ),
        model.predict_subject(0.3, subject=1),
        1e-7,
    )
    assert analysis.locate(model, "time:arm", 19).p_adjusted.shape == fit.shape[2:]
    assert np.isfinite(analysis.effects(model, resamples=4)[["lower", "upper"]]).all(axis=None)
    assert analysis.prediction_intervals(model, 1, subject=1).eval("lower <= upper").all()
    assert analysis.diagnose(model).subject_r2 >= analysis.diagnose(model).r2
    assert analysis.held_out_errors(model, splits=1, covariates=False) > 0
    assert analysis.no_change_control(model, z, [0, 0.5, 1], shuffles=1).shape == (1, *fit.shape)


@pytest.mark.parametrize("method", ["two_step", "reml"])
def test_models_clone_and_pickle(method, rng):
    study = study_in(Wasserstein(), rng)
    model = GeodesicMixedModel(Wasserstein(-9, 9), method, (0, 1)).fit(**study)
    analysis.term_tests(model, 9)
    close(pickle.loads(pickle.dumps(model)).endpoints_, model.endpoints_)
    twin = clone(model)
    assert twin.get_params() == model.get_params()
    with pytest.raises(InputError, match="not fitted"):
        twin.predict([0, 0], 0)
    close(twin.fit(**study).predict([0, 0], 0), model.predict([0, 0], 0))
    assert clone(FrechetRegression(Wasserstein(0, 1))).space == Wasserstein(0, 1)


@pytest.mark.parametrize(
    "formula",
    [
        CURVED,
        "arm * bs(time, df=4) + motion",
        "cr(time, df=3) + arm + arm:time",
        "poly(time, 2) * a + arm",
    ],
)
def test_origin_units_and_order_change_no_test(formula, rng):
    study, order = with_visits(Euclidean(), rng), rng.permutation(96)
    study["objects"] += (study["time"] ** 2 * (study["subject"] % 3))[:, None]
    people = study["covariates"].astype({"arm": pd.CategoricalDtype(["z", "x", "y"])})
    other = reml(formula).fit(
        study["objects"][order],
        study["subject"][order],
        1990 + 12 * study["time"][order],
        people[::-1],
        visits=study["visits"].iloc[order],
    )
    close(analysis.term_tests(other), analysis.term_tests(reml(formula).fit(**study)), 1e-3)


def test_three_spellings_of_a_cubic_are_one_fit(rng):
    study = study_in(Euclidean(), rng)
    spellings = "time + I(time^2) + I(time**3)", "poly(time, 3)", "bs(time)"
    first, *others = (reml(each).fit(**study).predict(None, [0, 0.4, 2]) for each in spellings)
    for other in others:
        close(other, first, 1e-6)


def test_codes_become_categories_and_odd_names_are_quoted(rng):
    study = study_in(Euclidean(), rng)
    people = pd.DataFrame({"my diet": np.arange(20) % 3, "age.at.entry": rng.random(20)})
    study |= {"objects": rng.normal(5.0 * (study["subject"] % 3 == 1), 0.01), "covariates": people}
    model = reml("C(`my diet`) + np.log(age.at.entry) + time").fit(**study)
    close(model.predict({"my diet": [0, 1, 2], "age.at.entry": 0.5}, 0), [[0], [5], [0]], 0.02)


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('pathlib').Path('ran').touch()",
        "I(open('ran', 'w').write('x') * time)",
        "{[open('ran', 'w') for _ in (1,)]}",
        "bs(time, df=open('ran', 'w').write('1234'))",
        "I((lambda: open('ran', 'w'))())",
        "time.tofile('ran')",
        "np.save('ran', time)",
    ],
)
def test_a_formula_is_never_run(formula, rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = study_in(Euclidean(), rng)
    with pytest.raises(InputError, match="formula"):
        reml(formula).fit(**study)
    reml("time").fit(**study).save("model.npz")
    storage.save("model.npz", "model", **storage.load("model.npz", "model") | {"formula": formula})
    with pytest.raises(InputError, match="formula"):
        GeodesicMixedModel.load("model.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["model.npz"]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("amr * time", "names amr, which is no covariate. Did you mean arm"),
        ("spline(time)", "unknown function spline"),
        ("time + time**2", r"write I\(time\*\*2\)"),
        ("log(y) ~ time", "right side"),
        ("time * (1 | subject)", "its own brackets"),
        ("time - 1", "no intercept"),
        ("arm * (time", "cannot be read"),
        ("log(arm)", "arm holds categories"),
        ("log(a)", "not finite"),
        ("bs(time, df=2)", "bs cannot be built"),
        ("time + I(2 * time)", r"I\(2 \* time\) cannot be estimated"),
        ("arm * wing", "arm:wing cannot be estimated: in this data"),
        ("time + clock", "clock cannot be estimated.*collinear with time"),
    ],
)
def test_bad_formulas(formula, cause, rng):
    study = with_visits(Euclidean(), rng)
    study["covariates"]["wing"] = np.resize(list("ppqpqq"), 24)
    study["covariates"].loc[study["covariates"]["arm"] == "x", "wing"] = "p"
    study["visits"]["clock"] = 3 * study["time"]
    with pytest.raises(InputError, match=cause):
        reml(formula).fit(**study)


def test_what_else_is_refused(rng):
    study = with_visits(Euclidean(), rng)
    with pytest.raises(InputError, match=r"only the paper's model.*reml"):
        GeodesicMixedModel(Euclidean(), formula="arm + time").fit(**study)
    assert GeodesicMixedModel(Euclidean(), formula="time * arm").fit(**study).subjects_.size == 24
    with pytest.raises(InputError, match="Too few clusters: arm has 3"):
        reml("time").fit(**study, cluster="arm")
    with pytest.raises(InputError, match="arm is w, which is not one of x, y, z"):
        reml("arm").fit(**study).predict({"arm": "w"}, 0)
    with pytest.raises(InputError, match="single visit"):
        reml("time").fit(study["objects"], np.arange(96), study["time"])


def test_visits_without_a_covariate_are_left_out_and_listed(rng):
    study = with_visits(Euclidean(), rng)
    study["visits"].loc[[0, 1, 2, 3, 9], "motion"] = np.nan
    with pytest.warns(Note, match=r"The visit of 2 at time .* no value for the covariate motion"):
        model = reml("time + motion").fit(**study)
    assert list(model.excluded_) == [0]
    rows = study["visits"]["motion"].notna().to_numpy()
    complete = {key: study[key][rows] for key in ("objects", "subject", "time", "visits")}
    close(model.predict(None, 1), reml("time + motion").fit(**complete).predict(None, 1))


def test_a_covariate_that_varies_is_never_cut_to_its_first_value(rng):
    study = with_visits(Euclidean(), rng)
    study["covariates"] = study["visits"].set_axis(study["subject"])
    expected = reml("time + motion").fit(**study).predict({"motion": 1}, 0)
    del study["visits"]
    close(reml("time + motion").fit(**study).predict({"motion": 1}, 0), expected)
    with pytest.raises(InputError, match=r"motion varies.*visits"):
        reml(None).fit(**study)


@pytest.mark.parametrize("name", ["id", "chick"])
def test_row_numbers_are_not_taken_for_ids(name, rng):
    subject, time = np.arange(1, 13).repeat(3), np.tile([0, 1, 2], 12)
    people = pd.DataFrame({name: np.arange(1, 14), "arm": np.resize(["a", "b"], 13)})
    long = people.iloc[subject - 1].reset_index(drop=True)
    y = rng.normal(10.0 * (long["arm"] == "b"), 0.01)
    for frame in (people, people[:12], people[::-1].reset_index(drop=True), long, long["arm"]):
        model = GeodesicMixedModel(Euclidean()).fit(y, subject, time, frame)
        close(model.predict({"arm": ["a", "b"]}, 1), [[0], [10]], 0.02)
    with pytest.warns(Note, match="everyone is shifted"):
        GeodesicMixedModel(Euclidean()).fit(y, subject, time, people[["arm"]])


@pytest.mark.filterwarnings("error::geomixed.Note")
def test_a_frame_rightly_indexed_from_zero_needs_no_note(rng):
    study = study_in(Euclidean(), rng)
    study["covariates"]["dose"] = np.arange(20)
    assert list(GeodesicMixedModel(Euclidean()).fit(**study).covariates_.levels) == [
        "a",
        "b",
        "dose",
    ]
