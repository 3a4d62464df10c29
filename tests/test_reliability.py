"""Reliability and the shares of variance, against closed forms, lme4 and real data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geomixed import GeodesicMixedModel, InputError, Measures, analysis
from geomixed.spaces import Circle, Euclidean, Wasserstein
from geomixed.spaces.wasserstein import midpoints
from references import DATA, close, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def fitted(y, subject, time, formula=None, people=None, **options):
    model = GeodesicMixedModel(Euclidean(), "reml", formula=formula)
    return model.fit(y, subject, time, people, **options)


def repeated(rng, subjects, visits, spreads=(1,)):
    subject, time = np.arange(subjects).repeat(visits), np.tile(range(visits), subjects)
    own = rng.normal(0, spreads, (subjects, len(spreads)))[subject]
    return own + rng.normal(size=own.shape) + time[:, None], subject, time


@needs_data
@pytest.mark.parametrize("method", ["two_step", "reml"])
def test_stroop(method):
    times = pd.read_csv(DATA / "panels/stroop_incongruent.csv").groupby(["id", "session"])["rt"]
    quantiles = [np.quantile(each, midpoints(100), method="hazen") for _, each in times]
    visits = times.size().reset_index()
    model = GeodesicMixedModel(Wasserstein(), method)
    model.fit(quantiles, visits["id"], visits["session"])
    close(analysis.reliability(model)["icc"][:2], [0.586, 0.705], 0.003)
    shares = analysis.variance_shares(model)["share"]
    close(shares["subject"] / (1 - shares["time"]), 0.586, 0.001)


def test_equal_visits_give_the_analysis_of_variance_and_about_its_interval(rng):
    y, subject, time = repeated(rng, 400, 3, (1, 2))
    found = analysis.reliability(fitted(y, subject, time, "C(time)"))
    cells = y.reshape(400, 3, 2) - y.reshape(400, 3, 2).mean(axis=0)
    between, within = 3 * cells.mean(axis=1).var(axis=0), cells.var(axis=1, ddof=1).mean(axis=0)
    ratios = np.r_[between.sum() / within.sum(), between / within]
    assert list(found.index) == ["whole object", "1", "2"]
    close(found["icc"], (ratios - 1) / (ratios + 2), 1e-4)
    limits = ratios[1:, None] / stats.f.ppf([0.975, 0.025], 399, 798)
    close(found[["lower", "upper"]][1:], (limits - 1) / (limits + 2), 0.01)


@needs_data
def test_unequal_visits_give_the_variances_of_a_random_level():
    milk = pd.read_csv(DATA / "panels/Milk.csv")
    given = milk["protein"], milk["Cow"], milk["Time"]
    variances = fitted(*given, "time + (1 | subject)").variance_components_.named()
    subjects, noise = variances.values()
    close(analysis.reliability(fitted(*given))["icc"], [subjects / (subjects + noise)] * 2, 1e-4)


@pytest.mark.parametrize("error", [0, 1])
def test_replicates_of_a_visit_are_no_second_visit(error, rng):
    """Subjects and visits have the variance 1 each, and the replicates that of `error`."""
    y, subject, time = (each.repeat(3, axis=0) for each in repeated(rng, 150, 2, [1] * 20))
    y += rng.normal(0, error, y.shape)
    model, truth = fitted(y, subject, time), 1 / (2 + error)
    found = analysis.reliability(model).iloc[0]
    close(found["icc"], truth, 0.03)
    assert found["lower"] < truth < found["upper"] < found["lower"] + 0.1
    shares = analysis.variance_shares(model)["share"].drop("time")
    close(shares[["subject", "visits"]] / shares.sum(), [found["icc"], truth], 0.03)
    sessions = pd.DataFrame({"session": time})
    formula = "session + (1 | subject) + (1 | subject:session)"
    timeless = fitted(y, subject, None, formula, visits=sessions)
    close(analysis.reliability(timeless).iloc[0], found, 1e-3)
    if not error:
        close(analysis.reliability(fitted(y[::3], subject[::3], time[::3])).iloc[0], found, 1e-3)
    with pytest.raises(InputError, match="two visits or more"):
        analysis.reliability(fitted(y, subject, subject % 5))


def test_one_replicate_that_is_a_copy_changes_no_reliability(rng):
    """As answers on a short scale often are."""
    y, subject, time = repeated(rng, 900, 2, [1] * 4)
    rows = np.r_[0, np.arange(len(y))]
    again = analysis.reliability(fitted(y[rows], subject[rows], time[rows]))
    close(again["icc"], analysis.reliability(fitted(y, subject, time))["icc"], 1e-3)


@pytest.mark.parametrize(("own", "noise"), [(150, 10), (30, 120)])
def test_an_angle_is_unwrapped_alike_as_the_object_and_as_its_summary(own, noise, rng):
    """Steady subjects all around the circle, and noisy ones whose mean is hard to place."""
    subject, time = np.arange(100).repeat(4), np.tile(range(4), 100)
    angles = rng.exponential(own, 100)[subject] + rng.exponential(noise, 400)
    model = GeodesicMixedModel(Circle(), "reml").fit(angles % 360, subject, time)
    whole, summary = analysis.reliability(model).to_numpy()
    close(summary, whole, 1e-6)


def test_intervals_cover_and_widen_for_clusters(rng):
    covered = 0
    for _ in range(50):
        found = analysis.reliability(GeodesicMixedModel(Euclidean()).fit(*repeated(rng, 20, 2)))
        covered += found["lower"].iloc[0] <= 0.5 <= found["upper"].iloc[0]
    assert covered >= 44
    y, subject, time = repeated(rng, 200, 2)
    people = pd.DataFrame({"site": np.arange(200) // 20})
    given = y + np.c_[[-5, 5, *[0] * 8]][subject // 20], subject, time, "time", people
    plain, clustered = (
        analysis.reliability(fitted(*given, cluster=each)).eval("upper - lower").iloc[0]
        for each in (None, "site")
    )
    assert clustered > 2 * plain


def test_angles_are_reliable_across_the_end_of_their_period(rng):
    y, subject, time = repeated(rng, 40, 2, (3,))
    angles = GeodesicMixedModel(Circle()).fit(y[:, 0] % 360, subject, time)
    expected = analysis.reliability(fitted(y, subject, time))
    close(analysis.reliability(angles), expected, 1e-4)


def test_summaries_without_variance_or_without_noise(rng):
    y, subject, time = repeated(rng, 12, 2)
    y = np.column_stack([y, np.full(24, 7.1), 0.3 * time, subject**2])
    model = fitted(y, subject, time)
    found = analysis.reliability(model)
    assert found.loc[["2", "3"]].isna().all(axis=None)
    close(found.loc["4", "icc"], 1, 1e-5)
    gaps = Measures(["gaps"], lambda each: np.where(each[..., :1] > 0, 1, np.nan))
    with pytest.warns(UserWarning, match="no value of gaps"):
        assert analysis.reliability(model, gaps).loc["gaps"].isna().all()


def test_reliability_needs_repeats_and_several_subjects(rng):
    y, people = rng.normal(size=20), pd.DataFrame({"age": rng.random(20)})
    with pytest.raises(InputError, match="two visits or more"):
        analysis.reliability(fitted(y, range(20), None, "age", people))
    with pytest.raises(InputError, match="more subjects"):
        analysis.reliability(fitted(y, [0] * 20, range(20)))
    with pytest.raises(InputError, match="level must lie"):
        analysis.reliability(fitted(*repeated(rng, 9, 3)), level=95)


def test_shares_find_the_terms_sites_subjects_waves_and_noise(rng):
    subject, time = np.arange(120).repeat(12), np.tile(range(12), 120)
    people = pd.DataFrame({"arm": np.arange(120) % 2, "site": np.arange(120) // 6})
    y = rng.normal(0, 2**0.5, (1440, 60)) + 8**0.5 * (subject % 2)[:, None]
    for group, variance in (subject, 3), (subject // 6, 2), (time, 1):
        y += rng.normal(0, variance**0.5, (120, 60))[group]
    formula = "arm + (1 | site) + (1 | subject) + (1 | time)"
    shares = analysis.variance_shares(fitted(y, subject, time, formula, people))["share"]
    assert list(shares.index) == ["arm", "subject", "site", "waves", "noise"]
    close(shares, [0.2, 0.3, 0.2, 0.1, 0.2], 0.025)  # By chance, arm gets some of the sites'.
    close(shares.sum(), 1)


@pytest.mark.parametrize("formula", [None, "time + (1 + time || subject)"])
def test_slopes_count_as_the_subjects_own(formula, rng):
    subject, time = np.arange(100).repeat(3), np.tile([-1, 0, 1], 100)
    y = rng.normal(0, 3**0.5, (100, 50))[subject] * time[:, None] + rng.normal(size=(300, 50))
    shares = analysis.variance_shares(fitted(y, subject, time, formula))["share"]
    close(shares, [0, 2 / 3, 1 / 3], 0.02)


@pytest.mark.parametrize(("visits", "formula"), [(2, None), (3, "C(time) + us(time | subject)")])
def test_where_slopes_and_noise_are_one_the_shares_agree_with_reliability(visits, formula, rng):
    model = fitted(*repeated(rng, 30, visits, (1, 2)), formula)
    _, subjects, noise = analysis.variance_shares(model)["share"]
    close(subjects / (subjects + noise), analysis.reliability(model)["icc"].iloc[0], 1e-4)
