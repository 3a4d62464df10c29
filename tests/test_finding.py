"""The combined test and the three kinds of location find what is there, and only that."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.sparse.csgraph import connected_components

from geomixed import GeodesicMixedModel, Measures, analysis
from geomixed.analysis._clusters import Clusters
from geomixed.analysis._draws import Draws, Part
from geomixed.analysis._views import _by_others
from geomixed.kinds.vector import Vectors
from geomixed.notes import collected
from geomixed.sample import About
from geomixed.spaces import Circle, Composition, Edges, Euclidean, Wasserstein
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
FIRST = Measures(["first"], lambda objects: objects[..., :1])
SUBJECT, TIME = np.arange(40).repeat(3), np.tile([0.0, 1, 2], 40)


def fit(y, space=None, formula="time", subject=SUBJECT, time=TIME, people=None):
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula=formula)
    return model.fit(y, subject, time, people)


def matrices(edges, size):
    whole, upper = np.zeros((len(edges), size, size)), np.triu_indices(size, 1)
    whole[:, *upper] = edges
    return whole + whole.mT


def one_quiet_entry(rng):
    y = rng.normal(size=(120, 300))
    y[:, 7] = 0.1 * y[:, 7] + 0.2 * TIME
    return fit(y)


def all_one_way(rng):
    return fit(rng.normal(size=(120, 2000)) + 0.02 * TIME[:, None])


def beneath_common_noise(rng):
    y = rng.normal(size=(120, 200)) + 2 * rng.normal(size=(120, 1))
    return fit(y + 0.15 * TIME[:, None] * np.resize([1, -1], 200))


def widening(rng):
    spread = 1 + 0.03 * TIME + rng.normal(0, 0.05, 120)
    y = np.outer(spread, np.linspace(-1, 1, 20)) + rng.normal(size=(120, 1))
    return fit(y, Wasserstein())


def fading(rng):
    edges = np.resize([0.5, -0.5], 1770) * (1 - 0.005 * TIME[:, None])
    return fit(matrices(edges + rng.normal(0, 0.12, edges.shape), 60), Edges())


@pytest.mark.parametrize(
    ("study", "view"),
    [
        (one_quiet_entry, "largest entry"),
        (all_one_way, "mean"),
        (beneath_common_noise, "pattern"),
        (widening, "spread"),
        (fading, "strength"),
    ],
)
def test_each_view_finds_what_the_sum_misses(study, view, rng):
    found = analysis.term_tests(study(rng), 499).loc["time"]
    assert found["p_value"] > 0.05 and found["p_combined"] <= 0.01
    assert found["seen_in"] == view


def test_a_comparison_is_sought_in_the_same_views(rng):
    found = analysis.compare(one_quiet_entry(rng), "time", at={"time": [0, 2]}, summaries=FIRST)
    assert found["p_value"].item() > 0.05 and found["p_combined_adjusted"].item() <= 0.01


def test_one_number_has_one_test(rng):
    found = analysis.term_tests(fit(rng.normal(size=120)), 99)
    assert found["p_combined"].equals(found["p_value"])


def test_the_combined_test_keeps_its_size():
    """Taking the best of the four views would reject in over a third of these."""
    models = (fit(np.random.default_rng(k).normal(size=(120, 30))) for k in range(60))
    p_values = np.array([analysis.term_tests(m, 99).loc["time", "p_combined"] for m in models])
    assert 0.1 <= np.mean(p_values <= 0.2) <= 0.3


def test_an_artefact_that_only_a_view_shows_is_flagged(rng):
    y = rng.normal(size=(120, 2000)) + 0.035 * (TIME == 1)[:, None]
    assert analysis.checks(fit(y)).loc["curvature", "flagged"]


def test_a_subjects_own_noise_is_not_in_the_weights_of_its_strength(rng):
    values, block = rng.normal(size=(9, 5)), np.array([0, 0, 0, 0, 1, 1, 2, 2, 2])
    by_hand = [
        row @ values[block != own].mean(axis=0) for row, own in zip(values, block, strict=True)
    ]
    close(_by_others(values, np.ones(5), block)[:, 0], by_hand)


def test_a_weak_module_is_found_as_a_cluster(rng):
    first, second = np.triu_indices(40, 1)
    module = (first % 5 == 0) & (second % 5 == 0)
    edges = rng.normal(size=(120, len(module))) + 0.3 * TIME[:, None] * module
    found = analysis.locate(fit(matrices(edges, 40), Edges()), "time", 499)
    alone, listed, joined = (
        each[first, second] <= 0.05 for each in (found.p_adjusted, found.q_value, found.p_cluster)
    )
    assert alone[module].mean() < 0.25 and joined[module].mean() > 0.4
    assert listed.sum() >= alone.sum() and module[joined].mean() > 0.5
    assert found.table["cluster"][joined].unique().tolist() == [1]
    assert found.table["p_cluster"][joined].nunique() == 1
    parts = connected_components(found.p_cluster <= 0.05)[1]
    assert np.count_nonzero(np.bincount(parts) > 1) == 1


def test_a_run_breaks_where_its_entries_turn_or_pause(rng):
    sums = rng.normal(size=(200, 1, 12))
    sums[0, 0] = [6, 6, 6, 0, 7, 7, 7, 7, -6, -6, 0, 0]
    ends = np.arange(12)[:, None] + [0, 1]
    draws = Draws.of([Part(np.arange(12), sums, 1)], sums.shape, 1000, ends)
    number, p_values = Clusters(draws, ends).chosen()
    assert number.tolist() == [2, 2, 2, 0, 1, 1, 1, 1, 3, 3, 0, 0]
    close(p_values, np.where(number > 0, 1 / 200, 1))


@pytest.mark.parametrize(
    ("names", "curve", "has_runs"),
    [
        ([f"hour {k}" for k in range(8)], None, True),
        ([f"hour {k}" for k in range(8)], False, False),
        ([*"abcdefgh"], None, False),
        ([*"abcdefgh"], True, True),
        ([f"gene{k}" for k in (4, 1, 7, 2, 9, 3, 5, 8)], None, False),
    ],
)
def test_only_the_points_of_a_curve_form_runs(names, curve, has_runs, rng):
    model = fit(rng.normal(size=(120, 8)) + TIME[:, None])
    about = About("", "synthetic", "", coordinates=names)
    table = analysis.locate(model, "time", 99, kind=Vectors(curve=curve), about=about).table
    assert table["cluster"].tolist() == [int(has_runs)] * 8


def test_a_rare_share_that_a_small_group_lacks_is_no_finding(rng):
    """Of 150 people, 12 carry it. That none of 30 does has a chance of 6%, by Fisher's test."""
    subject, time = np.arange(150).repeat(3), np.tile([0.0, 1, 2], 150)
    amounts = rng.gamma(5, size=(450, 20))
    amounts[:, 0] *= 0.1 * (subject < 12)
    people = pd.DataFrame({"small": np.arange(150) >= 120})
    model = fit(amounts, Composition(), "small + time", subject, time, people)
    found = analysis.locate(model, "small", 499)
    assert found.p_adjusted[0] > 0.3 and found.q_value[0] > 0.3


def test_one_skewed_arm_of_the_same_mean_gives_no_finding(rng):
    """Student's t with Bonferroni's correction finds an entry here."""
    arm = np.arange(40) % 2
    own = np.where(arm[:, None], rng.lognormal(size=(40, 1000)) - np.exp(0.5), 0)
    own += rng.normal(0, 0.2, own.shape)
    assert stats.ttest_ind(own[arm == 0], own[arm == 1]).pvalue.min() < 0.05 / 1000
    y = own[SUBJECT] + rng.normal(0, 0.1, (120, 1000))
    model = fit(y, formula="arm + (1 | subject)", people=pd.DataFrame({"arm": arm}))
    assert analysis.locate(model, "arm", 199).q_value.min() > 0.05


def test_entries_that_rise_in_a_small_group_do_not_hide_one_that_falls(rng):
    """As rare species rise where a fence keeps out the commonest."""
    arm = np.repeat(list("abcde"), 8)
    own = rng.normal(0, 0.2, (40, 30))
    own[arm == "b"] += np.r_[-2, np.ones(29)]
    y = own[SUBJECT] + rng.normal(0, 0.1, (120, 30))
    model = fit(y, formula="arm + (1 | subject)", people=pd.DataFrame({"arm": arm}))
    assert analysis.locate(model, "arm", 199).p_adjusted[0] <= 0.01


def test_a_share_whose_test_and_estimate_disagree_is_named(rng):
    shares = np.where(SUBJECT == 0, 0.01 + 0.4 * TIME, 0.02 - 0.0095 * TIME)
    shares *= rng.uniform(0.95, 1.05, 120)
    with collected() as notes:
        found = analysis.locate(fit(np.c_[shares, 1 - shares], Composition()), "time", 199)
    assert found.estimate[0] > 0 and found.p_adjusted[0] <= 0.05
    assert any("of 1 point in opposite directions" in note["text"] for note in notes)


def test_steady_angles_that_are_spread_wide_are_fitted_as_if_unwrapped(rng):
    own = np.linspace(-178, 178, 40) * np.abs(np.linspace(-1, 1, 40))
    unwrapped = own[SUBJECT] + 4 * (TIME - 1) + rng.normal(0, 3, 120)
    assert np.abs(unwrapped).max() > 182
    on_circle, plain = fit(unwrapped % 360, Circle()), fit(unwrapped)
    for of in ("fit", "observed"):
        found, expected = (analysis.effects(m, resamples=50, of=of) for m in (on_circle, plain))
        close(found[["estimate", "lower", "upper"]], expected[["estimate", "lower", "upper"]], 1e-3)
    close(*(analysis.term_tests(m, 99)["statistic"] for m in (on_circle, plain)), 1e-3)


@pytest.mark.parametrize(
    ("arm", "warned"),
    [(np.arange(40) < 5, True), (np.arange(40) < 6, False), (np.arange(40) ** 0.5, False)],
)
def test_a_group_of_under_six_beside_many_is_warned_of(arm, warned, rng):
    model = fit(rng.normal(size=120), formula="arm * time", people=pd.DataFrame({"arm": 1 * arm}))
    with collected() as notes:
        analysis.term_tests(model, 19)
    assert ("One group of arm has only 5 of the 40 subjects" in str(notes)) == warned
    assert ("One group" in str(notes)) == warned
