"""Statistics and p-values equal those from whole matrices and all patterns of signs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import by_hand
from geomixed import GeodesicMixedModel, analysis
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
FLIPS, FLIP_ERROR = 9999, 0.02  # four standard errors of a p-value
# By term, the columns beside which it is tested.
NULLS = {"arm": ["one", "time"], "time": ["one", "arm"], "arm:time": ["one", "arm", "time"]}


def trial(rng, cluster=None, coordinates=2):
    """With ten blocks, and effects that make the variances depend on the design."""
    study = by_hand.uneven_trial(rng, 20 if cluster else 10, coordinates)
    if cluster:
        study["covariates"][cluster] = np.arange(20) % 10
        study["objects"] += rng.normal(size=(10, coordinates))[study["subject"] % 10]
    study["objects"][:, 0] += by_hand.columns_of(study) @ [5, -1, 0.2, 0.7]
    return study | {"cluster": cluster}


def fit(study, method="reml", formula=None):
    return GeodesicMixedModel(Euclidean(), method, formula=formula).fit(**study)


def whitened(study, method, null, tested):
    """The null design, the tested columns, the outcome and the blocks, in rows of equal weight."""
    columns, subject, time = by_hand.columns_of(study), study["subject"], study["time"]
    times = pd.Series(time).groupby(subject)
    usual = time.clip(np.sort(times.min())[2], np.sort(times.max())[-3]).mean()
    columns["arm:time about the usual time"] = columns["arm"] * (time - usual)
    columns["arm:time about the mean arm"] = (columns["arm"] - 0.4) * time
    parts = columns[null].to_numpy(), columns[tested].to_numpy(), study["objects"]
    if method == "reml":
        weights = by_hand.whitener(parts[0], parts[2], subject, time)
    else:
        ends = [[1, time.min()], [1, time.max()]]
        own = subject == np.unique(subject)[:, None]
        lines = own[..., None] * columns[["one", "time"]].to_numpy()
        weights, subject = np.vstack(ends @ np.linalg.pinv(lines)), np.unique(subject).repeat(2)
    return *(weights @ part for part in parts), subject % 10


def assert_agrees(found, expected):
    assert found.statistic == pytest.approx(expected[0], rel=1e-3)
    assert found.p_value == pytest.approx(expected[1], abs=FLIP_ERROR)


@pytest.mark.parametrize("cluster", [None, "site"])
@pytest.mark.parametrize("method", ["reml", "two_step"])
def test_each_term_is_tested_under_the_model_without_it(method, cluster, rng):
    study = trial(rng, cluster)
    tests = analysis.term_tests(fit(study, method), FLIPS)
    # The arms are compared at the usual time, and the rate is that of the average subject.
    reported = {"arm": ["arm:time about the usual time"], "time": ["arm:time about the mean arm"]}
    for term, null in NULLS.items():
        null = null + reported.get(term, [])
        assert_agrees(tests.loc[term], by_hand.flip_test(*whitened(study, method, null, [term])))


@pytest.mark.parametrize("coordinates", [1, 100])
def test_joint_tests_take_all_terms_of_a_variable(coordinates, rng):
    study = trial(rng, coordinates=coordinates)
    model = fit(study, formula="arm * time")
    for found, variable in (
        (analysis.change_test(model, permutations=FLIPS), "time"),
        (analysis.covariate_tests(model, permutations=FLIPS)["arm"], "arm"),
    ):
        rows = whitened(study, "reml", NULLS[variable], [variable, "arm:time"])
        assert_agrees(found, by_hand.flip_test(*rows))


def test_six_clusters_cannot_give_less_than_two_in_sixty_four(rng):
    study = by_hand.uneven_trial(rng, 30)
    study["covariates"]["site"] = np.arange(30) % 6
    study["objects"] += 5 * study["time"][:, None]
    model = fit(study | {"cluster": "site"}, formula="time")
    close(analysis.change_test(model, permutations=FLIPS).p_value, 2 / 64, 0.007)
    close(analysis.locate(model, "time", FLIPS).p_adjusted, [2 / 64] * 2, 0.007)


@pytest.mark.parametrize("cluster", [None, "site"])
def test_each_entry_is_held_against_the_largest_of_all(cluster, rng):
    study = trial(rng, cluster, coordinates=4)
    study["objects"] *= [1, 2, 0.5, 1]
    found = analysis.locate(fit(study, "two_step"), "arm:time", FLIPS)
    null, tested, y, block = whitened(study, "two_step", NULLS["arm:time"], ["arm:time"])
    m, members = by_hand.residual_maker(null), block == np.arange(10)[:, None]
    x, statistics = m @ tested, []
    for signs in product([1, -1], repeat=10):
        scores = members @ (x * (m @ (np.array(signs)[block, None] * (m @ y))))
        alike = np.sum(x**2) * np.mean(scores**2 / (members @ x**2), axis=0)
        statistics.append(scores.sum(axis=0) ** 2 / np.maximum(np.sum(scores**2, axis=0), alike))
    statistics = np.array(statistics)
    scores = members @ (x * (m @ y))
    scores /= np.linalg.norm(scores, axis=0)
    z = scores.sum(axis=0)
    noise = scores - members @ x**2 / np.sum(x**2) * z
    hall = np.minimum(z * np.mean(np.sum((noise / np.linalg.norm(noise, axis=0)) ** 3, axis=0)), 0)
    observed = np.minimum(statistics[0], (z * (1 + hall / 3 + hall**2 / 27)) ** 2)
    reached = statistics[..., None] >= observed * (1 - 1e-9)
    close(found.p_adjusted, reached.any(axis=1).mean(axis=0), FLIP_ERROR)
    close(found.q_value, stats.false_discovery_control(reached.mean(axis=(0, 1))), FLIP_ERROR)


def test_a_constant_entry_is_not_found_and_hides_no_other(rng):
    study = trial(rng)
    alone = analysis.locate(fit(study), "arm:time")
    study["objects"] = np.column_stack([study["objects"], np.full(len(study["time"]), 0.3)])
    found = analysis.locate(fit(study), "arm:time")
    close(found.p_adjusted, [*alone.p_adjusted, 1])
    close(found.estimate, [*alone.estimate, 0], 1e-5)


def test_an_entry_shows_the_mean_difference_that_is_clearest_for_its_error(rng):
    arm = np.repeat(["a", "b", "c"], [15, 15, 3])
    y = (
        rng.normal(size=(3, 33, 2))
        + np.outer(arm == "b", [-10, 1])
        + np.outer(arm == "c", [13, 10])
    )
    visits = np.tile(np.arange(33), 3), np.arange(3).repeat(33)
    model = GeodesicMixedModel(Euclidean()).fit(np.vstack(y), *visits, pd.DataFrame({"arm": arm}))
    table = analysis.locate(model, "arm", 9).table
    a, b, c = (y[:, arm == each].mean(axis=(0, 1)) for each in "abc")
    assert list(table["contrast"]) == ["b − a, at time 1", "c − a, at time 1"]
    close(table["estimate"], [(b - a)[0], (c - a)[1]])


def test_many_coordinates_give_the_same_tests_after_saving(rng, tmp_path):
    model = fit(trial(rng, "site", coordinates=200))
    model.save(tmp_path / "model.npz")
    stored = GeodesicMixedModel.load(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(analysis.term_tests(stored), analysis.term_tests(model))


@pytest.mark.parametrize("coordinates", [2, 200])
def test_a_huge_mean_and_a_tiny_unit_change_no_test(coordinates, rng):
    study = trial(rng, coordinates=coordinates)
    moved = study | {"objects": 1e-9 * (study["objects"] + 1e7)}
    found, expected = (analysis.term_tests(fit(each))["statistic"] for each in (moved, study))
    close(found / expected, np.ones(3), 1e-4)
