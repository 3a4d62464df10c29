"""What the dots, labels and panels of a figure stand for."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread

from geomixed.analysis._axis import axis_of
from geomixed.analysis._observed_levels import levels_in_sample, observed_levels
from geomixed.analysis.profiles import profile_reach, profiles
from geomixed.kinds.vector import Vectors
from geomixed.pipeline.fitting import fit_sample
from geomixed.plots._numbers import plain
from geomixed.plots._terms import titled
from geomixed.plots.curves import summary_panels
from geomixed.plots.style import legend, panels, save_figure
from geomixed.sample import About, Sample
from geomixed.settings import Question
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
ABOUT = About("", "synthetic", "")
WHO, TIME = np.arange(30).repeat(4), np.tile([0.0, 1, 2, 3], 30)
PEOPLE = pd.DataFrame(
    {"dose": np.tile([50.0, 0, 100], 10), "income": 21750.0 + 100 * np.arange(30)},
    np.arange(30).astype(str),
)


def fitted(y, formula, people=PEOPLE, time=TIME):
    """The model, and the fit and sample that a kind draws."""
    sample = Sample.assemble(Euclidean(), y.reshape(120, -1), WHO, time, people)
    model = fit_sample(sample, Question(method="reml", formula=formula))
    (levels, z), axis = profiles(model), axis_of(model, 3)
    fit = {"profiles": levels, "objects": axis.predict(z), **axis.stored()}
    return model, fit | {"observed_levels": observed_levels(model)}, sample


def dots_by_label(ax):
    key = ax.get_legend()
    pairs = zip(key.legend_handles, key.texts, strict=True)
    names = {to_hex(line.get_color()): text.get_text() for line, text in pairs}
    return {names[to_hex(each.get_facecolor()[0])]: each.get_offsets() for each in ax.collections}


def test_each_dot_has_the_colour_of_its_own_line(rng):
    y = PEOPLE["dose"].to_numpy()[WHO] + WHO / 10 + rng.normal(0, 1e-3, 120)
    _, fit, sample = fitted(y, "C(dose) + income + time")
    by_dose, by_income = map(dots_by_label, Vectors().draw_fit(fit, sample, ABOUT).axes)
    assert set(by_dose) == {"0", "50", "100"}
    for level, dots in by_dose.items():
        assert len(dots) == 40 and np.abs(dots[:, 1] - int(level)).max() < 3
        assert np.bincount(dots[:, 0].round().astype(int)).tolist() == [10] * 4
    subjects = {name: set((10 * dots[:, 1]).round() % 100) for name, dots in by_income.items()}
    assert subjects == {
        "22,040 (10th centile)": set(range(9)),
        "23,200 (median)": set(range(9, 21)),
        "24,360 (90th centile)": set(range(21, 30)),
    }


def test_a_subject_that_the_fit_left_out_has_no_group(rng):
    people = PEOPLE[[]].assign(arm=["a", "b"] * 15)
    sample = Sample.assemble(Euclidean(), rng.random((120, 1)), WHO, TIME * (WHO != 11), people)
    levels = observed_levels(fit_sample(sample, Question(method="two_step")))
    expected = people["arm"][sample.subject].where(sample.subject != "11", "none")
    assert list(levels_in_sample(levels, sample.subject)["arm"].fillna("none")) == list(expected)


def test_a_number_with_two_values_is_shown_at_both_as_far_as_each_was_seen(rng):
    people = PEOPLE.assign(case=(np.arange(30) < 2).astype(float))
    model, fit, _ = fitted(rng.normal(size=120), "case + time", people, TIME / (1 + (WHO >= 2)))
    assert list(fit["profiles"]["level"]) == ["0", "1"]
    close(profile_reach(model, fit["profiles"]), [[0, 1.5], [0, 3]])


def test_an_outlier_stays_at_the_edge_of_the_axis(rng):
    y = np.r_[1000, rng.normal(size=119)]
    _, fit, sample = fitted(y, "time")
    figure = Vectors().draw_fit(fit | {"objects": 0 * fit["objects"]}, sample, ABOUT)
    assert sum(len(each.get_offsets()) for each in figure.axes[0].collections) == 120
    assert figure.axes[0].get_ylim()[1] < 5 and "triangles" in figure.get_suptitle()


def test_numbered_columns_are_drawn_as_a_curve(rng):
    _, fit, sample = fitted(rng.normal(size=(120, 9)), "C(dose) + time")
    about = About("", "synthetic", "", coordinates=[f"band2_{400 + 5 * k}nm" for k in range(9)])
    line = Vectors().draw_fit(fit, sample, about).axes[2].lines[1]
    close(line.get_xydata().T, [np.arange(400, 445, 5), fit["objects"][1, -1]])


def test_each_covariate_gets_the_entries_that_were_found_for_it(rng):
    names = [f"x{k}" for k in range(20)]
    levels = pd.DataFrame({"covariate": ["age", "stage"], "level": "a", "covariate_value": np.nan})
    entries = pd.DataFrame({"term": ["age:time", "C(stage)"], "entry": ["x7", "x3"]})
    result = {"names": names, "profiles": levels, "times": np.arange(2)}
    result["summaries"] = rng.random((1, 2, 2, 20))
    result["entries"] = entries.assign(significant=True, listed=True, q_value=[0.02, 0.01])
    titles = [ax.get_title() for ax in summary_panels({"": result}, ABOUT, "Fits").axes]
    assert len(titles) == 8 and (titles[:2], titles[4:6]) == (["x7", "x3"], ["x3", "x7"])


def test_a_tiny_rate_is_shown_for_as_many_units_as_its_title_says():
    effect = pd.DataFrame({"contrast": "per unit of gdp, at time 5", "estimate": [2e-8, -6e-8]})
    title, shown = titled("gdp", effect, About("", "real", "", covariate_labels={"gdp": "GDP ($)"}))
    assert title == "GDP ($): per 1,000,000 units, at time 5"
    close(shown["estimate"], [0.02, -0.06])
    title, shown = titled("arm", effect.assign(contrast="b − a"), None)
    assert title == "arm: b − a" and shown["estimate"].equals(effect["estimate"])


def test_numbers_have_no_exponent(rng):
    values = [21750.0, 1234567.8, 0.00001234, -2.5, -0.0, np.int64(50)]
    assert [plain(x, 3) for x in values] == ["21750", "1234568", "0.0000123", "−2.5", "0", "50"]
    people = PEOPLE.assign(income=21750.0 + 10000 * (np.arange(30) % 2))
    _, fit, _ = fitted(rng.normal(size=120), "income", people, 0 * TIME)
    assert fit["conditions"] == ["21750", "31750"]


def test_a_legend_stays_clear_of_the_title(tmp_path):
    figure, _ = panels(1, 1, 0.6)
    legend(figure, [("A line", {"color": "red", "linewidth": 4})])
    figure.suptitle("Words. " * 60)
    save_figure(figure, [tmp_path / "a.png"], "Data: none.")
    picture = imread(tmp_path / "a.png")[..., :3]
    rows = picture[(picture == [1, 0, 0]).all(axis=2).any(axis=1)]
    assert len(rows) and (rows[:, : rows.shape[1] // 4] == 1).all()


def test_times_about_midnight_lie_in_one_place_in_all_panels(rng):
    hours = (rng.normal(0, 0.3, 120) + 0.01 * (PEOPLE["dose"].to_numpy()[WHO] - 50)) % 24
    _, fit, sample = fitted(hours, "dose + income")
    levels = fit["profiles"]
    paths = np.where(levels["covariate"] == "dose", 23.8, 0.2)[:, None].repeat(3, axis=1)
    fit |= {"names": ["Hour"], "periods": {"Hour": 24}, "summaries": paths[None, ..., None]}
    fit |= {"observed": sample.objects, "observed_times": sample.time}
    figure = summary_panels({"": fit}, ABOUT, "")
    assert len(figure.axes) == 2 and np.ptp(figure.axes[0].get_ylim()) < 5


@pytest.mark.parametrize("margin", [1, 50])
def test_a_very_wide_band_does_not_flatten_the_figure(margin, rng):
    _, fit, sample = fitted(rng.normal(size=120), "dose")
    bands = fit["objects"][None] + np.array([0, -margin, margin])[:, None, None, None]
    fit |= {"names": ["y"], "summaries": bands, "observed": sample.objects}
    figure = summary_panels({"": fit | {"observed_times": sample.time}}, ABOUT, "")
    assert np.ptp(figure.axes[0].get_ylim()) < 10
    assert ("cut off" in figure.get_suptitle()) == (margin == 50)
