"""Designs that fake a finding are flagged, in results and on figures; their remedies are not."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from geomixed import GeodesicMixedModel, Note, analysis
from geomixed.kinds.distribution import Distributions
from geomixed.notes import collected
from geomixed.pipeline.fitting import fit_sample
from geomixed.plots.style import save_figure
from geomixed.sample import About, Sample
from geomixed.settings import Question
from geomixed.spaces import Correlation, Euclidean, Wasserstein
from geomixed.spaces.matrices import unit_diagonal
from references import DATA, needs_data

SUBJECT, TIME = np.arange(60).repeat(4), np.tile(np.arange(4.0), 60)


def noise(rng, coordinates=1):
    return rng.normal(size=(60, coordinates))[SUBJECT] + rng.normal(0, 0.5, (240, coordinates))


def fit(y, time=TIME, rows=slice(None), formula=None, space=None, window=None, **more):
    model = GeodesicMixedModel(space or Euclidean(), "reml", window, formula=formula)
    return model.fit(y[rows], SUBJECT[rows], time[rows], **more)


def size(rng):
    sizes, y = np.where(TIME > SUBJECT % 3, 200, 130), noise(rng)
    return fit(y, size=sizes), fit(y, size=sizes, formula="time + size")


def dropout(rng):
    y = noise(rng)
    low = (y < -0.5).reshape(60, 4)
    at_random = rng.permuted(low, axis=0)
    return tuple(fit(y, rows=(each.cumsum(axis=1) == each).ravel()) for each in (low, at_random))


def cohort(rng):
    entry = rng.uniform(50, 80, 60)
    y, people = noise(rng) + 0.5 * entry[SUBJECT, None], pd.DataFrame({"entry": entry})
    return fit(y, TIME + entry[SUBJECT]), fit(y, formula="time + entry", covariates=people)


def curvature(rng):
    y = noise(rng) + 0.3 * TIME[:, None] ** 2
    return fit(y), fit(y, formula="time + I(time**2)")


def extrapolation(rng):
    y, late = noise(rng), np.r_[TIME[:-1], 100]
    return fit(y, late), fit(y, late, window=(0, 3))


def scale(rng):
    y = noise(rng, 2) * [1, 100]
    return fit(y), fit(y, space=Euclidean(y.std(axis=0)))


@pytest.mark.parametrize("design", [size, dropout, cohort, curvature, extrapolation, scale])
def test_each_check_flags_its_design_and_passes_the_remedy(design, rng):
    trapped, mended = design(rng)
    found = analysis.checks(trapped).loc[design.__name__]
    assert found["flagged"] and "`" in found["message"]
    assert not analysis.checks(mended)["flagged"].any()
    for result in (
        lambda: analysis.term_tests(trapped, 9),
        lambda: analysis.change_test(trapped, permutations=9),
        lambda: analysis.effects(trapped, resamples=2),
        lambda: analysis.locate(trapped, "time", 9),
        lambda: analysis.confidence_bands(trapped, None, 1, resamples=2),
    ):
        with collected() as notes:
            result()
        assert found["message"] in [note["text"] for note in notes]


def test_a_drift_under_the_control_is_reported_though_the_noise_gain_is_small(rng):
    subject, signals = np.arange(50).repeat(2), rng.normal(size=(100, 12, 40))
    signals += 0.5 * rng.normal(size=(100, 12, 1))
    time = np.column_stack([np.zeros(50), rng.uniform(0.4, 1, 50)]).ravel()
    objects, texts = unit_diagonal(signals.mT @ signals), {}
    for method in ("two_step", "reml"):
        with collected() as notes:
            model = GeodesicMixedModel(Correlation(), method).fit(objects, subject, time)
            analysis.no_change_control(model, None, [0, 1])
        texts[method] = " ".join(note["text"] for note in notes)
    assert "drifts under the no-change control" in texts["two_step"]
    assert "unreliable" not in texts["two_step"] and "drifts" not in texts["reml"]


@pytest.mark.parametrize("is_real", [True, False])
def test_a_real_trend_is_no_drift_though_subjects_enter_at_different_times(is_real, rng):
    subject, visit = np.arange(900).repeat(4), np.tile(np.arange(4.0), 900)
    entry = rng.uniform(0, 4, 900)[subject]
    values = rng.normal(2 * (entry + visit * is_real), 2)
    model = GeodesicMixedModel(Euclidean(), "reml").fit(values, subject, entry + visit)
    with collected() as notes:
        analysis.no_change_control(model, None, [0, 7])
    assert any("drifts" in note["text"] for note in notes) != is_real


def test_a_wild_prediction_for_one_subject_is_reported(rng):
    y = noise(rng)
    with pytest.warns(Note, match="multiplies the noise variance by 61"):
        model = GeodesicMixedModel(Euclidean()).fit(y, SUBJECT, TIME)
        model.predict_subject(3, objects=y[:2], visit_times=[0, 0.5])
    with pytest.warns(Note, match="far beyond the times that enough subjects reach, 0 to 3"):
        fit(y).predict_subject(30, subject=0)


def test_a_band_on_a_projected_fit_is_reported(rng):
    quantiles = (3 - TIME[:, None] + 0.2 * noise(rng) + [0, 1]).clip(0)
    model = fit(quantiles, formula="time + I(time**2)", space=Wasserstein(0))
    with collected() as notes:
        analysis.confidence_bands(model, None, 4, resamples=2)
    assert any("rests on a fit that left the space" in note["text"] for note in notes)


@needs_data
def test_one_late_return_does_not_stretch_the_fit_of_glucose():
    table = pd.read_csv(DATA / "panels/hall_cgm.csv", parse_dates=["time"])
    table["day"] = (table["time"] - table.groupby("id")["time"].transform("min")).dt.days
    days = table.groupby(["id", "day"])["gl"].quantile([0.25, 0.75]).unstack().reset_index()
    people = pd.DataFrame(index=days["id"].astype(str).unique())
    objects = days[[0.25, 0.75]].to_numpy()
    sample = Sample.assemble(
        Wasserstein(), objects, days["id"], days["day"].to_numpy(float), people
    )
    with pytest.warns(Note, match="shown for that range alone"):
        model = fit_sample(sample, Question(), cut=True)
    assert model.predict(None, model.time_range_[1]).max() < table["gl"].max()


def test_a_figure_carries_its_cautions_and_shows_a_point_mass(tmp_path):
    quantiles = np.array([np.full(20, 5.0), np.linspace(0, 9, 20), np.linspace(2, 9, 20)])
    profiles = pd.DataFrame({"covariate": [""], "level": "all", "covariate_value": np.nan})
    result = {"objects": quantiles[None], "times": np.arange(3.0), "profiles": profiles}
    sample = Sample(Wasserstein(), quantiles, np.array(["a"] * 3), np.arange(3.0), profiles, (0, 2))
    figure = Distributions().draw_fit(result, sample, About("", "real", "", reach=(0, 1)))
    save_figure(figure, [tmp_path / "fit.png"], "Data: made up.", ["sizes change"])
    words = " ".join(text.get_text() for text in figure.findobj(Text))
    assert "CAUTION: sizes change." in words and "Time: 2 (extrapolated)" in words
    assert "cumulative" in words and set(figure.axes[0].lines[0].get_xdata()) == {5}


def test_intervals_of_summaries_that_noise_biases_are_not_passed_off_as_confidence_intervals(rng):
    factors = rng.normal(size=(24, 10, 30))
    model = GeodesicMixedModel(Correlation(), "reml")
    model.fit(unit_diagonal(factors @ factors.mT), np.arange(8).repeat(3), np.tile([0, 1, 2], 8))
    with pytest.warns(Note, match="biases Mean absolute correlation, Modularity.* no confidence"):
        analysis.effects(model, resamples=3)
