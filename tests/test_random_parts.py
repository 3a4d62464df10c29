"""Random parts and weights against lme4, nlme and whole-matrix formulas."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geomixed import FrechetRegression, GeodesicMixedModel, InputError, Note, analysis
from geomixed.analysis.validation import training_sets
from geomixed.spaces import Euclidean, Trees
from made_up import SPACES, objects_in
from references import ROOT, close

ORACLE = json.loads((ROOT / "tests/oracles/designs.json").read_text())
DATA = pd.DataFrame(ORACLE["inputs"])
pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def fitted(formula, data=DATA, weights=None, objects=None, space=None):
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula=formula, weights=weights)
    objects = data["y"] if objects is None else objects
    table = data.drop(columns=["size", "time"]).set_index("subject")
    return model.fit(objects, data["subject"], data["time"], table, size=data["size"])


@pytest.mark.parametrize("case", ORACLE["outputs"], ids=lambda case: case["formula"])
def test_the_fits_are_those_of_lme4_and_nlme(case):
    model, at = fitted(case["formula"], weights=case.get("weights")), pd.DataFrame(case["at"])
    fit = [model.predict(at.iloc[[k]], time).item() for k, time in enumerate(at["time"])]
    np.testing.assert_allclose(fit, case["population"], atol=2e-4)
    if "weights" in case or ("|" in case["formula"] and "variances" in case):
        found = sorted(model.variance_components_.named().values())
        np.testing.assert_allclose(found, sorted(case["variances"]["vcov"]), 2e-3, 2e-4)


ALL_KINDS = "arm * time + cond + (1 + cond | subject) + (1 | site) + (1 | time)"
PARTS = ["(1 + cond | subject)", "(1 | site)", "(1 | time)"]


def covariance(model, left, right):
    """Of the random parts of ALL_KINDS between two frames of visits, as a whole matrix."""
    slope, site, wave = (model.variance_components_.parts[part].to_numpy() for part in PARTS)
    z, other = (np.c_[np.ones(len(each)), each["cond"] == "on"] for each in (left, right))

    def same(name):
        return left[name].to_numpy()[:, None] == right[name].to_numpy()

    return same("subject") * (z @ slope @ other.T) + same("site") * site + same("time") * wave


def noise(model, size):
    return model.variance_components_.error + model.variance_components_.per_reading / size


def design(rows):
    arms = np.c_[np.ones(len(rows)), rows["arm"] == "b", rows["arm"] == "c"]
    return np.c_[arms, arms * rows[["time"]].to_numpy(), rows["cond"] == "on"]


@pytest.fixture(scope="module")
def layered():
    model = fitted(ALL_KINDS, weights="size")
    v = covariance(model, DATA, DATA) + np.diag(noise(model, DATA["size"]))
    loadings = np.linalg.solve(v, design(DATA))
    error = np.linalg.inv(loadings.T @ design(DATA))
    return model, v, error @ loadings.T @ DATA["y"].to_numpy(), error


def kriged(model, beta, error, seen, wanted, size):
    """The best linear predictor of new observations from those seen, and its variance."""
    shared = covariance(model, wanted, seen)
    gains = shared @ np.linalg.inv(
        covariance(model, seen, seen) + np.diag(noise(model, seen["size"]))
    )
    d = design(wanted) - gains @ design(seen)
    variance = np.diag(covariance(model, wanted, wanted) - gains @ shared.T + d @ error @ d.T)
    return d @ beta + gains @ seen["y"].to_numpy(), variance + noise(model, size)


def assert_intervals(table, mean, variance):
    close(table["estimate"], mean)
    close(table["upper"] - mean, stats.t.ppf(0.975, DATA["subject"].nunique() - 3) * variance**0.5)


@pytest.mark.parametrize("size", [None, 3])
def test_a_subjects_own_path_has_its_site_and_the_waves(layered, size):
    model, _, beta, error = layered
    own, times = DATA[DATA["subject"] == "p02"], [0, 3, 10]  # 3 is no wave
    wanted = own.iloc[[0, 0, 0]].assign(time=times, cond="on")
    mean, variance = kriged(model, beta, error, DATA, wanted, size or stats.hmean(own["size"]))
    asked = {"subject": "p02", "covariates": {"cond": "on"}}
    close(model.predict_subject(times, **asked)[:, 0], mean)
    assert_intervals(
        analysis.prediction_intervals(model, times, size=size, **asked), mean, variance
    )


@pytest.mark.parametrize("visits", [0, 3])
def test_a_new_subject_is_informed_by_its_own_visits_alone(layered, visits):
    model, _, beta, error = layered
    seen, times = DATA[:visits], [1, 12]
    wanted = DATA.iloc[[0, 0]].assign(time=times, cond="off")
    usual = stats.hmean((seen if visits else DATA)["size"])
    mean, variance = kriged(model, beta, error, seen, wanted, usual)
    asked = {"covariates": {"arm": "a", "cond": "off"}}
    if visits:
        asked |= {"objects": seen["y"], "visit_times": seen["time"], "visits": seen[["cond"]]}
        asked |= {"visit_sizes": seen["size"]}
    close(model.predict_subject(times, **asked)[:, 0], mean)
    assert_intervals(analysis.prediction_intervals(model, times, **asked), mean, variance)


def test_residuals_from_own_paths_are_the_predicted_errors(layered):
    model, v, beta, _ = layered
    errors = noise(model, DATA["size"]) * np.linalg.solve(v, DATA["y"] - design(DATA) @ beta)
    close(analysis.diagnose(model).residuals["from_own_path"], np.abs(errors))


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("cond + (1 | subject/cond)", ["cond"]),
        ("time + (1 | subject/cond) + (1 | batch)", ["cond", "batch"]),
    ],
)
def test_an_own_path_under_a_named_group_is_the_fit_at_such_a_visit(formula, named, tmp_path):
    data = DATA.assign(batch=DATA.index % 5 + 0.5, y=DATA["y"] + DATA.index % 5)
    fitted(formula, data).save(tmp_path / "model.npz")
    model = GeodesicMixedModel.load(tmp_path / "model.npz")
    for row, distance in analysis.diagnose(model).residuals["from_own_path"][:8].items():
        visit = data.loc[row]
        asked = {"subject": visit["subject"], "covariates": visit[named].to_dict()}
        close(abs(model.predict_subject(visit["time"], **asked) - visit["y"]), [distance])


@pytest.mark.parametrize("condition", ["cond", "flag", "I(flag > 0.5)"])
def test_without_an_intercept_each_category_has_a_variance_of_its_own(condition):
    data = DATA.assign(flag=DATA["cond"] == "on")
    (level, both), (_, change) = (
        fitted("time + (1 + cond | subject)").variance_components_.parts[PARTS[0]].to_numpy()
    )
    (found,) = fitted(
        f"time + (0 + {condition} | subject)", data
    ).variance_components_.parts.values()
    expected = [[level, level + both], [level + both, level + 2 * both + change]]
    np.testing.assert_allclose(found, expected, 2e-3)


def test_whitening_undoes_the_covariance(layered):
    model, v, *_ = layered
    used, unit = model.estimator_.population.covariance, np.eye(len(v))
    white = used.whiten(unit)
    close(used.onto_visits(unit), white.T)
    close(white @ v @ white.T / (white @ v @ white.T)[0, 0], unit)


def test_sites_are_held_out_whole_and_do_not_inform_the_fit():
    formula = "time + (1 | subject) + (1 | site) + (1 | time)"
    model = fitted(formula)
    (train,) = training_sets(model, None, 1, 0)
    trains = DATA["subject"].isin(model.subjects_[train])
    assert trains.groupby(DATA["site"]).nunique().max() == 1
    test = DATA[~trains & (DATA.groupby("subject")["time"].transform("nunique") > 1)]
    squares = (test["y"] - fitted(formula, DATA[trains]).predict(None, test["time"])[0, :, 0]) ** 2
    expected = squares.groupby(test["subject"]).mean().mean() ** 0.5
    np.testing.assert_allclose(analysis.held_out_errors(model, splits=1), expected, 1e-4)


def test_under_us_the_variances_are_those_of_complete_visits():
    y = np.random.default_rng(0).normal(size=(30, 3)) @ [[1, 1, 1], [0, 1, 3], [0, 0, 0.3]]
    model = GeodesicMixedModel(Euclidean(), "reml", formula="C(time) + us(time | subject)")
    model.fit(y.ravel(), np.repeat(range(30), 3), np.tile([0, 4, 8], 30))
    found = model.variance_components_.parts["us(time | subject)"]
    np.testing.assert_allclose(found, np.cov(y.T), 2e-3)
    assert list(found) == ["time=0", "time=4", "time=8"]
    # A visit that was missed is predicted by regression on the others.
    gains = np.linalg.solve(np.cov(y.T)[:2, :2], np.cov(y.T)[:2, 2])
    last = model.predict_subject(8, objects=[1, 2], visit_times=[0, 4])
    np.testing.assert_allclose(last, y[:, 2].mean() + gains @ ([1, 2] - y.mean(axis=0)[:2]), 2e-3)


def test_the_order_of_rows_and_a_stored_file_change_nothing(layered, tmp_path):
    model = layered[0]
    model.save(tmp_path / "model.npz")
    shuffled = fitted(ALL_KINDS, DATA.sample(frac=1, random_state=0), "size")
    tests, path = analysis.term_tests(model, 99), model.predict_subject([0, 8], subject="p03")
    copies = GeodesicMixedModel.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))
    for other in (shuffled, *copies):
        pd.testing.assert_frame_equal(analysis.term_tests(other, 99), tests, rtol=1e-4)
        np.testing.assert_allclose(other.predict_subject([0, 8], subject="p03"), path, 1e-5)


@pytest.mark.parametrize("space", [*SPACES, Trees()], ids=repr)
def test_without_time_a_balanced_fit_is_each_conditions_mean(space):
    rng, drug = np.random.default_rng(0), np.tile([0, 1], 12)
    if isinstance(space, Trees):
        objects = np.array([f"((a:1,b:1):{x:.3f},c:1,d:1);" for x in rng.uniform(1, 2, 24)])
    else:
        objects = objects_in(space, 24, rng)
    formula = "drug + (1 | subject) + (1 | site)"
    model = GeodesicMixedModel(space, "reml", formula=formula).fit(
        objects,
        np.arange(24) // 2,
        None,
        pd.DataFrame({"site": np.arange(12) % 3}),
        visits=pd.DataFrame({"drug": drug}),
    )
    mean = FrechetRegression(space).fit(drug, objects).predict([0, 1])
    assert space.distance(model.predict({"drug": [0, 1]}), mean).max() < 1e-5
    assert not model.has_time_ and analysis.diagnose(model).subject_r2 > 0
    own = model.predict_subject(subject=0), model.predict_subject(objects=objects[:2])
    assert np.isfinite(space.distance(*own))
    assert 0 < analysis.term_tests(model, 19).loc["drug", "p_value"] <= 1


def test_a_coordinates_scale_changes_no_variance_ratio():
    one = fitted(ALL_KINDS).variance_components_.named()
    two = fitted(ALL_KINDS, objects=np.outer(DATA["y"], [3, -4]) + 1e6).variance_components_.named()
    np.testing.assert_allclose(list(two.values()), 25 * np.array(list(one.values())), 1e-4)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("C(time) + (1 | subject) + (1 | time)", r"\(1 \| time\).*already fit each of the 8"),
        ("site + (1 | subject) + (1 | site)", r"\(1 \| site\).*already fit"),
        ("time + (1 + age | subject)", r"slopes? .*simpler \(1 \| subject\)"),
        ("time + (1 + arm | subject)", r"does not vary within.*simpler \(1 \| subject\)"),
        ("time + (1 | subject) + (1 | subject:time)", "no two observations share"),
        ("time + (1 | subject) + (1 | subject:site)", "already hold that level"),
        ("time + (1 + C(time) | subject)", r"too few observations.*us\("),
        ("time + (1 | subject) + (1 + cond | time)", r"cuts across.*\(1 \| time\)"),
        ("time + us(age | subject)", "needs a few visits that many share"),
    ],
)
def test_a_part_that_the_data_cannot_support_is_named(formula, message):
    data = DATA if "age |" not in formula or "us" in formula else DATA.assign(age=DATA["age"] > 55)
    with pytest.raises(InputError, match=message):
        fitted(formula, data)


@pytest.mark.parametrize(
    ("options", "time", "message"),
    [
        ({"formula": "time + (1 | subject)"}, DATA["time"], r"For \(1 \| subject\), use .* reml"),
        ({}, None, "without time, use the method reml"),
        ({"method": "reml", "formula": "time"}, None, "no time, which time needs"),
        ({"method": "reml", "weights": "size"}, DATA["time"], "size of the objects"),
        ({"method": "reml", "weights": "n"}, DATA["time"], "must be"),
    ],
)
def test_a_design_without_its_inputs_is_refused(options, time, message):
    with pytest.raises(InputError, match=message):
        GeodesicMixedModel(Euclidean(), **options).fit(DATA["y"], DATA["subject"], time)


def test_a_visit_without_its_group_is_left_out_and_named():
    gap = DATA.assign(batch=np.where(DATA.index == 1, None, (DATA.index % 5).astype(str)))
    with pytest.warns(Note, match="p01 at time 1 is left out.*batch"):
        model = fitted("time + (1 | subject) + (1 | batch)", gap)
    close(model.predict(None, 5), fitted(model.formula, gap.dropna()).predict(None, 5))


@pytest.mark.parametrize(("time", "where"), [(12.5, "past the last"), (-1, "before the first")])
def test_a_prediction_beyond_the_observations_warns(time, where):
    model = fitted("time")
    for predict in (
        lambda: model.predict(None, time),
        lambda: model.predict_subject(time, subject="p01"),
        lambda: analysis.prediction_intervals(model, time),
        lambda: analysis.confidence_bands(model, None, time, resamples=2),
    ):
        with pytest.warns(Note, match=where):
            predict()
