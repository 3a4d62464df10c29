import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geomixed import GeodesicMixedModel, Note
from geomixed.analysis import (
    change_test,
    confidence_bands,
    covariate_tests,
    diagnose,
    held_out_errors,
    no_change_control,
)
from geomixed.analysis.summaries import mean_connectivity
from geomixed.fmri.synthetic import SyntheticCohort
from geomixed.spaces import Correlation, Euclidean
from geomixed.spaces.matrices import unit_diagonal
from made_up import SPACES, study_in
from references import close

METHODS = ["two_step", "reml"]


def fit(study, method="two_step"):
    return GeodesicMixedModel(Euclidean(), method, (0, 1)).fit(**study)


@pytest.mark.parametrize("method", METHODS)
def test_held_out_error_equals_a_refit_without_the_subject(method, rng):
    study, by_hand = study_in(Euclidean(), rng, subjects=8), []
    study["objects"] += rng.normal(size=(8, 5))[study["subject"]]
    for left_out in range(8):
        test = study["subject"] == left_out
        model = fit(
            {key: value if key == "covariates" else value[~test] for key, value in study.items()},
            method,
        )
        predicted = model.predict(study["covariates"].loc[[left_out]], study["time"][test])[0]
        by_hand.append(np.sqrt(np.mean(np.sum((predicted - study["objects"][test]) ** 2, axis=1))))
    errors = held_out_errors(fit(study, method), n_train=7, splits=60)
    assert np.abs(errors[:, None] - by_hand).min(axis=1).max() < 1e-5


def test_bands_match_the_t_interval_of_a_mean(rng):
    model = fit(study_in(Euclidean(), rng, subjects=60) | {"covariates": None})
    bands = confidence_bands(model, None, 1, resamples=2000)
    half_width = stats.t(59).ppf(0.975) * stats.sem(model.endpoints_[:, 1])
    np.testing.assert_allclose((bands.upper - bands.estimate)[0], half_width, rtol=0.07)
    assert (bands.simultaneous().upper > bands.upper).all()


@pytest.mark.parametrize("method", METHODS)
def test_tests_find_what_is_planted(method, rng):
    study = study_in(Euclidean(), rng, subjects=60)
    study["covariates"]["b"] += study["covariates"]["a"]
    study["objects"] += (study["covariates"]["a"].to_numpy()[study["subject"]] + study["time"])[
        :, None
    ]
    model = fit(study, method)
    assert change_test(model).p_value == 0.001
    outcomes = covariate_tests(model)
    assert outcomes["a"].p_value == 0.001
    assert outcomes["b"].p_value > 0.05


def test_p_values_are_uniform_when_only_single_subjects_change(rng):
    p_values = []
    for seed in range(100):
        study = study_in(Euclidean(), rng)
        study["objects"] += 3 * rng.normal(size=(20, 5))[study["subject"]] * study["time"][:, None]
        model = fit(study, "reml")
        options = {"permutations": 39, "seed": seed}
        p_values.append(
            [change_test(model, **options).p_value, covariate_tests(model, **options)["a"].p_value]
        )
    assert (stats.kstest(p_values, "uniform").pvalue > 0.01).all()


def test_frechet_r2_is_the_usual_one_for_scalars(rng):
    study = study_in(Euclidean(), rng, balanced=True)
    y = study["objects"] = study["objects"][:, 0] + study["time"]
    z = np.c_[np.ones(20), study["covariates"]][study["subject"]]
    (rss,) = np.linalg.lstsq(np.c_[z, z * study["time"][:, None]], y)[1]
    close(diagnose(fit(study)).r2, 1 - rss / y.var() / len(y))


def test_a_rare_category_is_reported(rng):
    study = study_in(Euclidean(), rng)
    study["covariates"]["site"] = ["rare"] + ["common"] * 19
    with pytest.warns(Note, match="site .* no band"):
        bands = confidence_bands(fit(study), study["covariates"][:2], 0, resamples=30)
    assert list(np.isnan(bands.lower[:, 0])) == [True, False]
    with pytest.warns(Note, match="site .* no band"):
        gap = confidence_bands(fit(study), study["covariates"][:2], 0, lambda y: y[0] - y[1])
    assert np.isnan(gap.lower).all()
    with pytest.warns(Note, match="drawn again"):
        held_out_errors(fit(study), splits=20)


@pytest.mark.parametrize("space", SPACES, ids=repr)
@pytest.mark.parametrize("method", METHODS)
def test_every_analysis_suits_every_space(space, method, rng, capsys):
    model = GeodesicMixedModel(space, method).fit(**study_in(space, rng))
    bands = confidence_bands(model, [0, 0], [0, 1], resamples=5, progress=True)
    assert "5/5" in capsys.readouterr().err
    close(bands.estimate, model.predict([0, 0], [0, 1]))
    assert no_change_control(model, [0, 0], [0, 1], shuffles=2).shape == (2, *bands.estimate.shape)
    assert diagnose(model).subject_r2 > 0
    assert (held_out_errors(model, splits=2) > 0).all()
    assert 0 < change_test(model, permutations=9).p_value <= 1


@pytest.mark.parametrize("decline", [0, 0.05])
def test_short_follow_up(decline, rng):
    """155 subjects, 90 regions, 130 volumes, and mostly one year of a seven-year window."""
    cohort = SyntheticCohort(list(np.repeat(list("abcdef"), [30, 14, 14, 12, 8, 12])), decline)
    people = cohort.subjects("CN", 155, rng)
    visits = cohort.visits(people, rng)
    signals = cohort.signals(visits, rng)
    data = (
        unit_diagonal(signals.mT @ signals),
        visits["subject"],
        visits["years"],
        people.set_index("subject")[["adas13"]],
    )
    with pytest.warns(Note, match="unreliable at the end.*reml"):
        two_step = GeodesicMixedModel(Correlation(), time_range=(0, 7)).fit(*data)
    reml = GeodesicMixedModel(Correlation(), "reml", (0, 7)).fit(*data)
    z = pd.DataFrame({"adas13": [9.0]})
    truth, fits = (
        np.array([cohort.truth(9, years, rng) for years in (0, 7)]),
        [m.predict(z, [0, 7])[0] for m in (two_step, reml)],
    )
    two_step_ratio, reml_ratio = (end / start for start, end in map(mean_connectivity, fits))
    two_step_error, reml_error = (np.linalg.norm(fit[1] - truth[1]) for fit in fits)
    if decline:

        def change(matrices):
            return np.diff(matrices.mean(axis=(-2, -1))).item()

        bands = confidence_bands(reml, z, [0, 7], change, resamples=50)
        assert bands.lower < change(truth) < bands.upper < 0
        assert change_test(reml).p_value < 0.01
    else:
        assert abs(reml_ratio - 1) < 0.1
        assert reml_error < two_step_error / 2
        start, end = mean_connectivity(no_change_control(two_step, z, [0, 7], shuffles=1)[0, 0])
        assert two_step_ratio < 0.6
        assert abs(end / start - two_step_ratio) < 0.1
