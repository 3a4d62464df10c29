import numpy as np
import pandas as pd
import pytest

from geomixed import FrechetRegression, GeodesicMixedModel, InputError, Note, storage
from geomixed.spaces import Correlation, Euclidean, Sphere, Wasserstein
from made_up import CURVED, SPACES, objects_in, study_in
from references import ROOT, close

METHODS = ["two_step", "reml"]
Z = np.array([[0.3, -0.2], [-1, 0.5]])


@pytest.mark.filterwarnings("ignore:The two-step fit is unreliable")
@pytest.mark.parametrize(
    "space", [space for space in SPACES if space.name != "correlation"], ids=repr
)
@pytest.mark.parametrize("visits", [2, 5])
def test_theorem_1(space, visits, rng):
    study = study_in(space, rng, visits=visits)
    study["time"] = rng.random(20 * visits)
    start, end = objects_in(space, 20, rng), objects_in(space, 20, rng)
    study["objects"] = space.geodesic(start[study["subject"]], end[study["subject"]], study["time"])
    model = GeodesicMixedModel(space, time_range=(0, 1)).fit(**study)
    close(model.endpoints_, np.stack([start, end], axis=1))


def test_very_close_visits_on_the_sphere(rng):
    start, end = objects_in(Sphere(), 2, rng)
    time = np.array([0.4, 0.4 + 1e-7])
    with pytest.warns(Note, match="unreliable.*reml"):
        model = GeodesicMixedModel(Sphere(), time_range=(0, 1)).fit(
            Sphere().geodesic(start, end, time), [1, 1], time
        )
    close(model.endpoints_[0], [start, end], 1e-6)


def test_euclidean_fits_are_least_squares(rng):
    study = study_in(Euclidean(), rng)
    model = GeodesicMixedModel(Euclidean(), time_range=(0, 1)).fit(**study)
    own = zip(study["time"].reshape(20, 4), study["objects"].reshape(20, 4, 5), strict=True)
    ends = np.array([[[0, 1], [1, 1]] @ np.polyfit(time, values, 1) for time, values in own])
    close(model.endpoints_, ends)
    fit = np.linalg.lstsq(np.c_[np.ones(20), study["covariates"]], ends[:, 1])[0]
    close(model.predict(Z, 1), np.c_[[1, 1], Z] @ fit)
    close(
        FrechetRegression(Euclidean()).fit(study["covariates"], ends[:, 1]).predict(Z),
        np.c_[[1, 1], Z] @ fit,
    )


@pytest.mark.parametrize("space", SPACES, ids=repr)
@pytest.mark.parametrize("method", METHODS)
def test_order_names_and_units_change_nothing(space, method, rng):
    study, order = study_in(space, rng), rng.permutation(80)
    expected = GeodesicMixedModel(space, method).fit(**study).predict(Z, [0.2, 0.9])
    names = np.array([f"s{k}" for k in rng.permutation(20)])
    covariates = (
        (study["covariates"] * [1e6, 1e-4] + [5e6, 3])
        .set_axis(names)
        .sample(frac=1, random_state=1)
    )
    model = GeodesicMixedModel(space, method)
    model.fit(
        study["objects"][order],
        names[study["subject"]][order],
        1990 + 30 * study["time"][order],
        covariates,
    )
    assert list(model.subjects_) == list(dict.fromkeys(names[study["subject"]][order]))
    z = pd.DataFrame(Z * [1e6, 1e-4] + [5e6, 3], columns=["a", "b"])[["b", "a"]]
    close(model.predict(z, [1996, 2017]), expected, 1e-6)


@pytest.mark.parametrize(
    "space", [space for space in SPACES if space not in [Correlation(), *CURVED]], ids=repr
)
def test_methods_agree_when_times_are_shared(space, rng):
    study = study_in(space, rng, balanced=True)
    if space.name == "wasserstein":
        study["objects"] += 5 * np.arange(5)
    two_step, reml = (GeodesicMixedModel(space, method).fit(**study) for method in METHODS)
    assert not two_step.estimator_.ends.projected.any()
    close(two_step.predict(Z, [0, 1]), reml.predict(Z, [0, 1]))


def test_categories_with_numbers_as_labels():
    group = pd.Series([1, 2, 3] * 2, dtype="category", name="group")
    fit = FrechetRegression(Euclidean()).fit(group, 10.0 * (group == 2))
    for z in ([1, 2, 3], [[1], [2], [3]], group[:3], group[:3].to_frame(), {"group": [1, 2, 3]}):
        close(fit.predict(z), [[0], [10], [0]])
    with pytest.raises(InputError, match="not one of 1, 2, 3"):
        fit.predict([0])


def test_reml_without_noise(rng):
    study, ends = study_in(Euclidean(), rng), rng.normal(size=(20, 2, 5))
    study["objects"] = Euclidean().geodesic(*ends[study["subject"]].swapaxes(0, 1), study["time"])
    with pytest.warns(Note, match="next to no noise"):
        close(GeodesicMixedModel(Euclidean(), "reml", (0, 1)).fit(**study).endpoints_, ends, 1e-6)


def test_a_projected_prediction_is_reported(rng):
    model = GeodesicMixedModel(Wasserstein(-9, 9)).fit(**study_in(Wasserstein(), rng))
    with pytest.warns(Note, match="projected back"):
        model.predict([1000, 0], 0.5)
    with pytest.warns(Note, match="projected back"):
        model.predict_subject(0.5, covariates=[1000, 0])


def test_reml_finds_planted_variances(rng):
    covariance = np.array([[1.0, 0.6], [0.6, 2.0]])
    study = study_in(Euclidean(), rng, subjects=2000)
    ends = rng.multivariate_normal([0, 0], covariance, (2000, 5))[study["subject"]]
    study["objects"] = (
        0.5 * study["objects"] + ends[..., 0] + study["time"][:, None] * np.diff(ends)[..., 0]
    )
    found = GeodesicMixedModel(Euclidean(), "reml", (0, 1)).fit(**study).variance_components_
    close(found.endpoints / 5, covariance, 0.07)
    close(found.error / 5, 0.25, 0.01)


def test_reml_says_when_variances_cannot_be_told_apart(rng):
    with pytest.warns(Note, match="cannot tell measurement error"):
        GeodesicMixedModel(Euclidean(), "reml").fit(
            **study_in(Euclidean(), rng, visits=2, balanced=True)
        )


def test_a_subject_with_one_time(rng):
    study = study_in(Euclidean(), rng)
    study["time"][:4] = 0.1 + 0.2
    with pytest.warns(Note, match="0 is left out.*one distinct time"):
        model = GeodesicMixedModel(Euclidean()).fit(**study)
    assert list(model.excluded_) == [0]
    assert list(model.subjects_) == list(range(1, 20))
    assert len(GeodesicMixedModel(Euclidean(), "reml").fit(**study).endpoints_) == 20


@pytest.mark.parametrize("space", SPACES, ids=repr)
@pytest.mark.parametrize("method", METHODS)
def test_prediction_for_one_subject(space, method, rng):
    study = study_in(space, rng)
    model = GeodesicMixedModel(space, method).fit(**study)
    row, visits = (
        study["covariates"].loc[3],
        {"objects": study["objects"][12:16], "visit_times": study["time"][12:16]},
    )
    close(model.predict_subject(model.time_range_, subject=3), model.endpoints_[3])
    close(
        model.predict_subject(0.7, covariates=row, **visits),
        model.predict_subject(0.7, subject=3),
        1e-8,
    )
    close(model.predict_subject(0.7, covariates=row), model.predict([row], 0.7)[0])


@pytest.mark.parametrize("space", SPACES, ids=repr)
@pytest.mark.parametrize("method", METHODS)
def test_saving_and_loading(space, method, rng, tmp_path):
    study = study_in(space, rng)
    study["covariates"]["arm"] = list("xyzx") * 5
    model = GeodesicMixedModel(space, method).fit(**study)
    expected = model.predict(study["covariates"], 0.3)
    study["objects"][:] = 0  # The model must not lean on the caller's array.
    model.save(tmp_path / "model.npz")
    loaded = GeodesicMixedModel.load(tmp_path / "model.npz")
    close(loaded.predict(study["covariates"], 0.3), expected, 1e-12)
    close(loaded.predict_subject(0.5, subject=2), model.predict_subject(0.5, subject=2), 1e-12)


def test_a_stored_model_of_format_1_opens():
    """Noise-free lines: the quantiles are (0, 1, 2) + dose + time, and 5 more in arm b."""
    model = GeodesicMixedModel.load(ROOT / "tests/stored/model_format_1.npz")
    close(model.predict({"dose": 2, "arm": "b"}, 3), [[10, 11, 12]])
    assert list(model.subjects_) == ["007", "008", "009", "010"]


def test_matrices_that_format_1_stored_whole_give_what_that_release_gave(tmp_path):
    old = GeodesicMixedModel.load(ROOT / "tests/stored/matrices_format_1.npz")
    old.save(tmp_path / "again.npz")
    for model in (old, GeodesicMixedModel.load(tmp_path / "again.npz")):
        fit = model.predict([[0.5, -0.5]], 0.4)[0]
        close(fit[0], [1, -0.023583280587, -0.016071397560, 0.182384939610])
        close(model.endpoints_[2, 1, 0], [1, 0.047822875904, -0.070011615818, 0.007258423967])


def test_a_stored_model_of_format_2_opens():
    """Without noise, the quantiles are (0, 1, 2) + time² + 3 motion, and 5 more in arm b."""
    model = GeodesicMixedModel.load(ROOT / "tests/stored/model_format_2.npz")
    close(model.predict({"arm": "b", "motion": 1}, 3), [[17, 18, 19]], 1e-6)
    assert (model.cluster_, set(model.size_)) == ("site", {50})


def test_files_that_are_no_model(tmp_path, monkeypatch):
    path = tmp_path / "file.npz"
    path.write_text("text")
    with pytest.raises(InputError, match="cannot be opened"):
        GeodesicMixedModel.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        storage.save(path, "model")
    with pytest.raises(InputError, match="Upgrade"):
        GeodesicMixedModel.load(path)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda s: {"covariates": s["covariates"].assign(b=0.1)}, "b is constant"),
        (lambda s: {"covariates": s["covariates"].assign(b="x")}, "b is constant"),
        (lambda s: {"covariates": s["covariates"].eval("c = 2 * a + 1")}, "a, c are collinear"),
        (lambda s: {"covariates": s["covariates"].drop(4)}, "no covariates for subject 4"),
        (lambda s: {"covariates": s["covariates"].mask(s["covariates"] > 1)}, "missing"),
        (lambda s: {"covariates": s["covariates"].astype(str)}, "numbers as text"),
        (lambda s: {"subject": s["subject"] % 2}, "Too few subjects"),
        (lambda s: {"time": s["time"][1:]}, "one time for each"),
        (lambda s: {"time": s["time"] * np.nan}, "time is not finite"),
        (lambda s: {"time": np.arange(80).astype("M8[D]")}, "real numbers"),
        (lambda s: {"time": s["time"] * 0}, "same time"),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_bad_input(spoil, cause, method, rng):
    study = study_in(Wasserstein(), rng)
    with pytest.raises(InputError, match=cause):
        GeodesicMixedModel(Wasserstein(), method).fit(**study | spoil(study))
