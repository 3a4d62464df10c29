"""Seeds, defaults and the sharing of work mean the same in every analysis."""

import numpy as np
import pandas as pd
import pytest

import by_hand
from geomixed import GeodesicMixedModel, analysis
from geomixed.analysis.location import locate_all
from geomixed.kinds import kind_of
from geomixed.measures import Measures
from geomixed.sample import About
from geomixed.spaces import Circle, Euclidean, PowerSPD
from made_up import study_in
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
PERMUTATIONS, BOOTSTRAP = {"permutations": 999}, {"resamples": 200, "level": 0.95}
CUBES = Measures(["cube"], lambda y: y[..., :1] ** 3)  # not linear, so that the draws matter
# Each gives an array, and has the defaults beside it.
RANDOM = {
    "terms": (lambda m, **o: analysis.term_tests(m, **o)["p_value"], PERMUTATIONS),
    "change": (lambda m, **o: analysis.change_test(m, **o).p_value, PERMUTATIONS),
    "covariates": (lambda m, **o: analysis.covariate_tests(m, **o)["arm"].p_value, PERMUTATIONS),
    "entries": (lambda m, **o: analysis.locate(m, "arm", **o).p_adjusted, PERMUTATIONS),
    "effects": (lambda m, **o: analysis.effects(m, CUBES, **o)["lower"], BOOTSTRAP),
    "bands": (
        lambda m, **o: analysis.confidence_bands(m, ["control"], 3, CUBES, **o).lower,
        BOOTSTRAP,
    ),
    "errors": (analysis.held_out_errors, {"splits": 100, "covariates": True}),
    "control": (
        lambda m, **o: analysis.no_change_control(m, ["control"], 3, **o),
        {"shuffles": 20},
    ),
}


@pytest.fixture
def model(rng):
    return GeodesicMixedModel(Euclidean()).fit(**by_hand.uneven_trial(rng, 20))


@pytest.mark.parametrize("name", RANDOM)
def test_a_result_follows_from_its_seed_and_the_documented_defaults(name, model, capsys):
    result, defaults = RANDOM[name]
    first = result(model)
    close(result(model, seed=0, **defaults), first, 0)
    assert not np.array_equal(result(model, seed=1), first)
    assert capsys.readouterr() == ("", "")


def test_the_summary_holds_what_the_analyses_give(rng):
    study = by_hand.uneven_trial(rng, 20)
    study["covariates"]["site"] = np.arange(20) % 7
    model = GeodesicMixedModel(Euclidean(), "reml").fit(**study, cluster="site")
    summary = model.summary(permutations=49, resamples=5, seed=3)
    pd.testing.assert_frame_equal(summary.tests, analysis.term_tests(model, 49, 3))
    pd.testing.assert_frame_equal(summary.effects, analysis.effects(model, resamples=5, seed=3))
    pd.testing.assert_frame_equal(summary.checks, analysis.checks(model, 3))
    assert all(part in str(summary) for part in ("79 observations", "20 subjects", "7 clusters"))

    columns = by_hand.columns_of(study).to_numpy()
    ratio, error = by_hand.reml(columns, study["objects"], study["subject"], study["time"])
    ends = np.column_stack([[1, 1], model.time_range_])
    (start, both), (_, end) = 2 * error * ends @ ratio @ ends.T  # summed over both coordinates
    names = "Variance of starts", "Variance of ends", "Covariance of starts and ends"
    shown = [float(summary.facts[name]) for name in (*names, "Error variance")]
    assert shown == pytest.approx([start, end, both, 2 * error], rel=2e-3)


def test_the_workflows_table_of_all_terms_is_that_of_locate(rng):
    model = GeodesicMixedModel(PowerSPD()).fit(**study_in(PowerSPD(), rng))
    groups = ["p", "p", "q", "q"]
    about = About("", "synthetic", "", lobes=groups)
    entries, pairs = locate_all(model, 19, 3, kind_of(model.space), about)
    assert list(entries["term"].unique()) == list(analysis.term_tests(model, 1).index)
    found = analysis.locate(model, "a:time", 19, 3, groups=groups)
    for table, own in ((entries, found.table), (pairs, found.pairs)):
        rows = table[table["term"] == "a:time"].reset_index(drop=True)
        columns = ["entry", "contrast", "estimate", "p_adjusted"]
        pd.testing.assert_frame_equal(rows[columns], own[columns])
    between = found.pairs.query("first == 'p' and second == 'q'")
    close(between["estimate"], [found.estimate[:2, 2:].mean()])


def test_bands_of_a_summary_that_is_an_angle_do_not_jump_at_zero(rng):
    study = by_hand.uneven_trial(rng, coordinates=1) | {"covariates": None}
    study["objects"] = study["objects"][:, 0]
    angle = Measures(["angle"], lambda y: y[..., None] % 360, {"angle": 360})
    circle = GeodesicMixedModel(Circle()).fit(**study | {"objects": study["objects"] % 360})
    found = analysis.confidence_bands(circle, None, 4, angle)
    line = analysis.confidence_bands(GeodesicMixedModel(Euclidean()).fit(**study), None, 4)
    close(found.stacked() - found.estimate, line.stacked() - line.estimate, 1e-6)
    close(line.stacked(), [line.estimate, line.lower, line.upper])
