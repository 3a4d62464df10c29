"""A run's tables and its page hold the contrasts of a plain fit to each observed score."""

import html
import re

import numpy as np
import pandas as pd
import pytest
import yaml

from geomixed import GeodesicMixedModel, InputError, Measures
from geomixed.analysis._asked import asked_comparisons
from geomixed.analysis._axis import axis_of
from geomixed.analysis._curves import along_terms, within_turn
from geomixed.analysis._grid import Grid
from geomixed.notes import collected
from geomixed.pipeline.settings import read_config
from geomixed.spaces import Euclidean
from random_trials import TIMES, Trial
from references import close
from running import geomixed
from stated import is_a_rounded_row
from test_random_parts import fitted

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
LIMITS = ["estimate", "lower", "upper"]
TRIAL = Trial.drawn(1)
TRIAL.crossed, TRIAL.meets_time = ["arm"], True


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    TRIAL.rows.assign(x=TRIAL.y[:, 0], y=TRIAL.y[:, 1]).to_csv(folder / "trial.csv", index=False)
    study = {"space": "euclidean", "observations": "trial.csv", "columns": {"values": ["x", "y"]}}
    study |= {"method": "reml", "formula": TRIAL.formula, "splits": 1}
    inference = {"resamples": 40, "permutations": 19, "shuffles": 1}
    (folder / "config").mkdir()
    config = {"paper": [], "inference": inference, "studies": {"s": study}}
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    geomixed(folder, "run")
    return folder / "results"


@pytest.fixture(scope="module")
def limits():
    return TRIAL.limits([[0], [1]])


def test_effects_entries_and_sentences(results, limits):
    effects, contrasts = pd.read_csv(results / "tables/s_effects.csv"), TRIAL.contrasts()
    for term, rows in effects.groupby("term"):
        close(rows[LIMITS], limits(contrasts[frozenset(term.split(":"))]), 2e-3)
    entries = pd.read_csv(results / "fitted/s.entries.csv").rename(columns={"entry": "summary"})
    both = entries.merge(effects, on=["term", "contrast", "summary", "at"])
    assert len(both) == 2 * len(contrasts)
    close(both["estimate_x"], both["estimate_y"])
    page = html.unescape((results / "index.html").read_text())
    sentences = re.findall(r"<span>([^<]*95% interval[^<]*)</span>", page)
    assert len(sentences) >= 5
    for sentence in sentences:
        assert is_a_rounded_row(sentence, effects), sentence


def test_arms_are_compared_at_each_visit_unasked(results, limits):
    table = pd.read_csv(results / "tables/s_comparisons.csv")
    rows = table[["level", "against", "time"]][::2].to_numpy().tolist()
    assert rows == [[*pair, time] for time in TIMES for pair in ("ba", "ca", "cb")]
    wanted = [TRIAL.at(arm=b, time=time) - TRIAL.at(arm=a, time=time) for b, a, time in rows]
    close(table[LIMITS], limits(wanted), 2e-3)
    page = (results / "index.html").read_text()
    assert (
        page.index("s_comparisons.png") < page.index('id="table-s_comp') < page.index("Figures <")
    )


def test_the_curves_are_fits_of_the_observed_scores_and_jump_at_the_step(results, limits):
    table = pd.read_csv(results / "tables/s_summaries.csv").query("covariate == 'arm'")
    wanted = np.array([TRIAL.at(arm=a, time=t) for a, t in table[["level", "time"]][::2].values])
    wanted[:, -1] = TRIAL.people["age"].mean()
    close(table[LIMITS], limits(wanted), 2e-3)
    close(table["time"][table["time"].between(3.99, 4.01)].unique(), [4, 4], 1e-4)


@pytest.mark.parametrize(
    ("formula", "thresholds", "beside"),
    [
        ("time + I(time > 2.5)", [2.5], [1]),
        ("time + I(time >= 4)", [4], [-1]),
        ("time + I(time == 2)", [2, 2], [-1, 1]),
        ("time + I(time * (time < 3)) + arm:I(time >= 1)", [1, 3], [-1, -1]),
        ("time + I(age > 60)", [], []),
    ],
)
def test_figures_get_a_time_on_each_side_of_a_jump(formula, thresholds, beside):
    model = fitted(f"{formula} + (1 | subject)")
    times, ends = axis_of(model, 2).times, model.time_range_
    assert set(thresholds) | set(ends) <= set(times)
    close_by = [
        t for t in times if t not in thresholds and np.isclose(t, thresholds, 0, 1e-3).any()
    ]
    close(close_by, thresholds + 1e-6 * np.ptp(ends) * np.array(beside))


def test_a_splines_curve_has_a_line_for_each_contrast_of_its_category():
    points, contrasts = along_terms(Grid(fitted("arm * bs(age, df=3) + time + (1 | subject)")))
    counts = points.groupby(["term", "line", "at"]).size()
    assert counts.to_dict() == {
        ("arm:bs(age, df=3)", "b − a", ""): 24,
        ("arm:bs(age, df=3)", "c − a", ""): 24,
        ("bs(age, df=3)", "", "averaged over arm"): 24,
    }
    close(points["value"], [each.points[-1, 2] for each in contrasts])


def test_fitted_angles_are_given_in_the_turn_of_the_observations():
    angles = Measures(["a", "b", "c"], np.asarray, {"a": 360, "b": 360})
    limits = np.array([[-3.0, 185, 400], [-5, 180, 390], [2, 190, 410]])
    found = within_turn(limits, angles, np.array([[350, -170, 1], [10, 170, 2]]))
    close(found, [[357, -175, 400], [355, -180, 390], [362, -170, 410]])


def asked(model, *contrasts):
    study = {"space": "euclidean", "observations": "a.csv", "contrasts": list(contrasts)}
    study["columns"] = {"time": "week"}
    settings = read_config({"studies": {"s": study}}).studies["s"].question.contrasts
    return [each.rows.to_numpy().tolist() for each in asked_comparisons(Grid(model), settings)]


def test_the_setting_replaces_the_usual_comparisons():
    model = fitted("arm + cond + time + age + (1 | subject)")
    assert asked(model) == [[["b", "a"], ["c", "a"], ["c", "b"]]]
    wanted = {"compare": "time", "by": "cond", "at": {"time": [0, 4], "age": 60}}
    assert asked(model, wanted) == [[[4, 0, "off"], [4, 0, "on"]]]
    by_column = {"compare": "cond", "by": "week", "at": {"week": 2}}
    assert asked(model, by_column) == [[["on", "off", 2]]]
    with pytest.raises(InputError, match="In the setting contrasts: The model has no variable"):
        asked(model, {"compare": "sex"})


def test_a_category_of_many_levels_is_not_compared_unasked(rng):
    subject, people = np.arange(39).repeat(3), pd.DataFrame({"site": [*"abcdefghijklm"] * 3})
    model = GeodesicMixedModel(Euclidean(), "reml", formula="site + time")
    model.fit(rng.normal(size=117), subject, np.tile([0, 1, 2], 39), people)
    with collected() as notes:
        assert asked(model) == []
    assert "78 comparisons of site are too many" in notes[0]["text"]
