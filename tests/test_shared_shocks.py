"""What a whole site or wave shares is judged by the sites or waves, as their means would be."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import by_hand
from geomixed import GeodesicMixedModel, InputError, Note, analysis
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
LIMITS = ["lower", "upper"]


def fit(formula, *data, **more):
    return GeodesicMixedModel(Euclidean(), "reml", formula=formula).fit(*data, **more)


def site_trial(rng, sites, effect):
    """Half of the sites are treated. Returns the fit, and the means (2, sites / 2) by arm."""
    site, subject = np.arange(sites).repeat(5), np.arange(5 * sites).repeat(3)
    time, treated = np.tile([0, 1, 2], 5 * sites), site >= sites / 2
    levels = rng.normal(0, 3, sites)[site] + rng.normal(size=len(site)) + effect * treated
    y = levels[subject] + rng.normal(size=len(subject))
    people = pd.DataFrame({"site": site, "arm": np.where(treated, "treated", "control")})
    model = fit("arm + time + (1 | subject) + (1 | site)", y, subject, time, people)
    return model, y.reshape(2, -1, 15).mean(axis=2), y


@pytest.mark.parametrize(("sites", "effect"), [(4, 5), (8, 3), (12, 3), (30, 1)])
def test_a_treatment_of_whole_sites_gets_the_t_test_of_their_means(sites, effect, rng):
    model, (control, treated), _ = site_trial(rng, sites, effect)
    expected = stats.ttest_ind(treated, control)
    close(analysis.term_tests(model, 9999).loc["arm", "p_value"], expected.pvalue, 0.02)
    close(analysis.locate(model, "arm", 9999).p_adjusted, [expected.pvalue], 0.02)
    found = analysis.effects(model, level=0.9).set_index("term").loc["arm", LIMITS]
    interval = expected.confidence_interval(0.9)
    close(found.astype(float), interval, 0.02 * np.ptp(interval))


def test_a_change_within_sites_is_still_judged_by_the_subjects(rng):
    model, _, y = site_trial(rng, 4, 0)
    slopes = (y[2::3] - y[::3]) / 2
    expected = stats.ttest_1samp(slopes, 0)
    found = analysis.effects(model).set_index("term").loc["time", LIMITS]
    close(found.astype(float), expected.confidence_interval(), 1e-3)
    close(analysis.term_tests(model, 9999).loc["time", "p_value"], expected.pvalue, 0.03)


def test_one_site_in_each_arm_is_refused(rng):
    with pytest.raises(InputError, match="already fit each of the 2 values of site"):
        site_trial(rng, 2, 5)


def waves(rng, shocks):
    subject, time = np.arange(20).repeat(len(shocks)), np.tile(np.arange(len(shocks)), 20)
    return shocks[time] + rng.normal(size=20)[subject] + rng.normal(size=len(time)), subject, time


def test_a_trend_among_independent_shocks_gets_about_the_regression_of_the_waves_means(rng):
    shocks = 3 * rng.normal(size=60) + 0.04 * np.arange(60)
    y, subject, time = waves(rng, shocks)
    model = fit("time + (1 | subject) + (1 | time)", y, subject, time)
    line = stats.linregress(np.arange(60), y.reshape(20, 60).mean(axis=0))
    found = analysis.effects(model).iloc[0]
    close(found["estimate"], line.slope, 1e-6)
    assert 1 < (found["upper"] - found["estimate"]) / (stats.t(58).ppf(0.975) * line.stderr) < 1.4
    assert line.pvalue < analysis.change_test(model).p_value < 0.05


def test_the_mean_of_independent_shocks_gets_about_the_t_interval_of_the_waves_means(rng):
    y, subject, time = waves(rng, 10 * rng.normal(size=30))
    model = fit("1 + (1 | subject) + (1 | time)", y, subject, time)
    bands, means = analysis.confidence_bands(model, None, 0), y.reshape(20, 30).mean(axis=0)
    margin = stats.t(29).ppf(0.975) * stats.sem(means)
    assert (bands.upper - means.mean()).item() == pytest.approx(margin, rel=0.15)


def test_shocks_that_last_widen_the_interval_of_a_trend(rng):
    """Regressing the waves' means would give a third of the true error."""
    lasting = 9 * 0.8 ** np.abs(np.subtract.outer(np.arange(80), np.arange(80)))
    y, subject, time = waves(rng, np.linalg.cholesky(lasting) @ rng.normal(size=80))
    weights = np.linalg.pinv(np.vander(np.arange(80), 2))[0]
    error = np.sqrt(weights @ lasting @ weights)
    trend = 1.2 * error - weights @ y.reshape(20, 80).mean(axis=0)
    model = fit("time + (1 | subject) + (1 | time)", y + trend * time, subject, time)
    found = analysis.effects(model).iloc[0]
    assert found["upper"] - found["estimate"] > 1.96 * error
    assert analysis.change_test(model).p_value > 0.05


@pytest.mark.parametrize("jitter", [0, 0.3])
def test_the_check_of_waves_flags_shocks_until_the_model_allows_for_them(jitter, rng):
    y, subject, time = waves(rng, 2 * rng.normal(size=8))
    data = subject, time + rng.uniform(-jitter, jitter, len(time))
    visits, calm = pd.DataFrame({"session": time}), waves(rng, np.zeros(8))[0]
    found = analysis.checks(fit("time", y, *data)).loc["waves"]
    assert found["flagged"] and ("(1 | session)" if jitter else "(1 | time)") in found["message"]
    for model in (
        fit("time + (1 | subject) + (1 | session)", y, *data, visits=visits),
        fit("time", calm, *data),
    ):
        assert analysis.checks(model).loc["waves", ["flagged", "checked"]].tolist() == [False, True]


@pytest.mark.parametrize(("between", "flags"), [(1, False), (4, True)])
def test_the_check_within_flags_a_covariate_that_acts_otherwise_between_subjects(
    between, flags, rng
):
    y, subject, time = waves(rng, np.zeros(4))
    usual, change = rng.normal(size=20)[subject], rng.normal(size=80)
    visits = pd.DataFrame({"motion": usual + change})
    model = fit("time + motion", y + between * usual + change, subject, time, visits=visits)
    assert analysis.checks(model).loc["within", ["flagged", "checked"]].tolist() == [flags, True]


def test_one_subject_can_show_a_condition_that_alternates_but_no_trend(rng):
    time, drug = np.arange(100), np.arange(100) % 2
    y = 3 * drug + rng.normal(size=100)
    model = fit("time + drug", y, np.zeros(100), time, visits=pd.DataFrame({"drug": drug}))
    with pytest.warns(Note, match="own drift"):
        tests = analysis.term_tests(model, 9999)["p_value"]
    close(tests["drug"], 2 / 2**10, 0.0015)  # ten stretches, which all agree
    found = analysis.effects(model).set_index("term")
    assert np.isnan([tests["time"], found.loc["time", "lower"]]).all()
    assert np.isnan(analysis.confidence_bands(model, {"drug": 1}, 50).lower)
    differences = (y[1::2] - y[::2]).reshape(10, 5).mean(axis=1)
    interval = stats.ttest_1samp(differences, 0).confidence_interval()
    close(found.loc["drug", LIMITS].astype(float), interval, 0.02)


def test_a_trend_that_a_random_walk_could_give_says_so(rng):
    shocks = np.array([0, 1.6, 1.5, 3.4, 3.3, 5.5, 5.2, 5.1, 7.4, 6.9])
    model = fit("time + (1 | subject) + (1 | time)", *waves(rng, shocks))
    assert stats.ttest_1samp(np.diff(shocks), 0).pvalue > 0.06
    with pytest.warns(Note, match="random walk"):
        assert analysis.change_test(model).p_value < 0.05


def test_a_covariate_that_differs_mostly_within_sites_is_tested_within_them(rng):
    """Its sites' means follow the sites' shocks, which the sites are too few to tell from it."""
    site = np.arange(240) // 40
    within = rng.normal(size=240)
    x = within - np.bincount(site, within)[site] / 40 + 0.4 * (site - 2.5)
    y = 0.3 * site + rng.normal(size=240)
    people = pd.DataFrame({"site": site, "x": x})
    model = fit("x + (1 | site)", y, np.arange(240), None, people)
    centred = [each - np.bincount(site, each)[site] / 40 for each in (x, y)]
    close(analysis.term_tests(model, 9999)["p_value"], [stats.linregress(*centred).pvalue], 0.04)


def test_one_subjects_prediction_interval_is_that_of_least_squares(rng):
    time, y = np.arange(12.0), rng.normal(size=12)
    found = analysis.prediction_intervals(fit("time", y, np.zeros(12), time), 5, subject=0)
    x = np.vander(np.r_[time, 5], 2)
    mean, spread = by_hand.kriged(x, y, np.linalg.lstsq(x[:-1], y)[1] / 10 * np.eye(13))
    close(found.iloc[0][LIMITS].astype(float), stats.t(10, mean, spread).interval(0.95), 1e-6)


def stepped_wedge(rng, shock):
    subject, time = np.arange(60).repeat(4), np.tile(np.arange(4), 60)
    site = subject // 10
    y = rng.normal(size=60)[subject] + rng.normal(0, shock, (6, 4))[site, time]
    data = subject, time, pd.DataFrame({"site": np.arange(60) // 10})
    return (y + rng.normal(size=240), *data), pd.DataFrame({"treated": 1 * (time > site // 2)})


@pytest.mark.parametrize(("shock", "flags"), [(0, False), (2, True)])
def test_sites_that_change_differently_are_flagged(shock, flags, rng):
    data, visits = stepped_wedge(rng, shock)
    model = fit("treated + C(time) + (1 | subject) + (1 | site)", *data, visits=visits)
    assert analysis.checks(model).loc["sites", ["flagged", "checked"]].tolist() == [flags, True]


def test_with_shocks_to_each_site_a_wedge_is_judged_by_the_sites_periods(rng):
    data, visits = stepped_wedge(rng, 2)
    formula = "treated + C(time) + (1 | subject) + (1 | site) + (1 | site:time)"
    model, cells = fit(formula, *data, visits=visits), (data[1] // 10, data[2])
    assert not analysis.checks(model).loc["sites", "flagged"]
    means = visits.assign(y=data[0]).groupby([*cells]).mean()
    x = np.c_[means["treated"], np.tile(np.eye(4), (6, 1))]
    error = np.sqrt(np.linalg.lstsq(x, means["y"])[1][0] / 19 * np.linalg.inv(x.T @ x)[0, 0])
    found = analysis.effects(model).set_index("term").loc["treated"]
    assert 1.5 * error < found["upper"] - found["estimate"] < 3.5 * error


def test_long_phases_of_one_subject_get_no_test(rng):
    time = np.arange(24)
    visits = pd.DataFrame({"drug": (time + 2) // 6 % 2})
    model = fit("drug", rng.normal(size=24), np.zeros(24), time, visits=visits)
    assert np.isnan(analysis.term_tests(model)["p_value"]).all()
    assert np.isnan(analysis.effects(model)["lower"]).all()


def test_ids_that_recur_in_groups_are_warned_of(rng):
    block, plot = np.arange(48) // 12, np.arange(48) // 4 % 3
    with pytest.warns(Note, match="nests subjects within block"):
        fit(
            "1 + (1 | block/subject)",
            rng.normal(size=48),
            plot,
            None,
            visits=pd.DataFrame({"block": block}),
        )


def test_three_clusters_against_three_are_no_surer_than_their_t_test(rng):
    """They do not overlap, which flips alone take for p = 1/32."""
    site, subject = np.arange(6).repeat(5), np.arange(30).repeat(2)
    y = 100 * np.array([-9, -1, -1, 1, 1, 9])[site][subject] + rng.normal(size=60)
    people = pd.DataFrame({"site": site, "arm": site // 3})
    model = fit("arm", y, subject, np.tile([0, 1], 30), people, cluster="site")
    expected = stats.ttest_ind(*y.reshape(2, 3, 10).mean(axis=2)).pvalue
    close(analysis.term_tests(model, 9999).loc["arm", "p_value"], expected, 0.015)
    close(analysis.locate(model, "arm", 9999).p_adjusted, [expected], 0.015)
