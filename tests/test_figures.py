"""Figures that can go into a paper: their captions, and the forms in which they show a fit."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy.special import ndtri
from scipy.stats import norm

from geomixed import GeodesicMixedModel, analysis
from geomixed.distributions import quantile_densities
from geomixed.kinds.distribution import Distributions
from geomixed.notes import collected
from geomixed.plots.densities import levels_figure
from geomixed.plots.style import panels, save_figure
from geomixed.sample import About
from geomixed.spaces.wasserstein import Wasserstein, midpoints
from references import DATA, close, needs_data

ABOUT, P = About("", "synthetic", ""), midpoints(100)
EVERYONE = pd.DataFrame({"covariate": [""], "level": "all", "covariate_value": np.nan})
ODD = r"<b>$x_1$ \input{a} 50% β"


def words(figure):
    texts = (text.get_text() for text in figure.findobj(Text) if text.get_visible())
    return " ".join(" ".join(texts).split())


def saved(folder, endings, data):
    figure, axes = panels(1, 1, 0.5)
    axes[0, 0].set_xlabel("Weeks")
    figure.set_label("A fit.")
    figure.suptitle(f"Dots are {ODD}")
    save_figure(figure, [folder / f"a.b.{each}" for each in endings], data, ["sizes\nchange"])
    return figure


@pytest.mark.parametrize("data", ["Data: a.csv.", "SYNTHETIC data: a.csv."])
def test_a_caption_file_takes_all_words_but_the_mark_of_synthetic_data(data, tmp_path):
    apart, caption = saved(tmp_path, ["png", "caption.txt"], data), tmp_path / "a.b.caption.txt"
    lines = [f"A fit. Dots are {ODD}.", data, "CAUTION: sizes change."]
    assert caption.read_text("utf-8").splitlines() == lines
    assert not [each for each in ("Dots", "a.csv", "CAUTION") if each in words(apart)]
    assert "Weeks" in words(apart)
    assert ("SYNTHETIC" in words(apart)) == ("SYNTHETIC" in data)

    within = saved(tmp_path, ["png"], data)
    assert all(each in words(within) for each in (ODD, *lines[1:]))
    assert [path.name for path in tmp_path.iterdir()] == ["a.b.png"]
    close(within.axes[0].get_position().bounds, apart.axes[0].get_position().bounds)


def drawn(*quantiles, lower=None):
    times = np.arange(len(quantiles))
    return levels_figure(np.array([quantiles]), EVERYONE, times, Wasserstein(lower), ABOUT)


@pytest.mark.parametrize("lower", [None, 0])
@pytest.mark.parametrize(
    "spiked",
    [np.floor(np.exp(1 + 2 * ndtri(P))), np.maximum(0, ndtri(P)), np.full(100, 2.0)],
    ids=["skewed counts", "half zeros", "a point mass"],
)
def test_a_density_that_would_be_a_spike_gives_way_to_the_quantiles_themselves(spiked, lower):
    ax = drawn(spiked, 2 * spiked, lower=lower).axes[0]
    close(ax.lines[0].get_xydata()[1:-1], np.column_stack([spiked, P]))
    assert ax.get_ylabel() == "Share at or below"
    assert (ax.get_xscale() == "symlog") == (spiked.max() > 100)
    frames = Distributions(lower=lower).draw_frames(np.array([spiked]), ABOUT, 1000)
    close(frames.of(spiked[None]).reshape(2, -1)[:, 1:-1], [spiked, P])


@pytest.mark.parametrize("usual", [ndtri(P), -np.log(1 - P), np.exp(ndtri(P))])
def test_other_distributions_stay_densities_and_say_what_the_axis_hides(usual):
    figure = drawn(usual)
    ax = figure.axes[0]
    hidden = np.mean((usual < ax.get_xlim()[0]) | (usual > ax.get_xlim()[1]))
    assert ax.get_ylabel() == "Density" and hidden <= 0.05
    assert (f"Up to {hidden:.0%} of" in words(figure)) == (hidden > 0)


def rise_in_tail(quantiles):
    """The most that a density rises beyond its 90% quantile, as a share of its height there."""
    grid, density = quantile_densities(quantiles, (-np.inf, np.inf))
    tail = density[grid > quantiles[89]]
    return (tail - np.minimum.accumulate(tail)).max() / tail[0]


def test_uneven_steps_in_a_tail_are_no_bump_but_a_second_mode_is():
    body = 100 + 10 * ndtri(midpoints(92))
    steps = [3.3, 3.9, 4.7, 3.8, 4.1, 4.1, 3.7, 3.4]
    assert rise_in_tail(np.r_[body, body[-1] + np.cumsum(steps)]) < 0.05
    assert rise_in_tail(np.r_[body, 170 + 2 * ndtri(midpoints(8))]) > 1


@needs_data
def test_glucose_has_no_bump_at_its_end():
    table = pd.read_csv(DATA / "panels/hall_cgm.csv")
    days = table.groupby(["diagnosis", "id", table["time"].str[:10]])["gl"]
    means = days.quantile(P).unstack().groupby("diagnosis").mean()
    assert max(map(rise_in_tail, means.to_numpy())) < 0.01


@pytest.mark.filterwarnings("ignore::geomixed.Note")
@pytest.mark.parametrize("shrink", [False, True])
def test_a_projection_is_reported_only_where_it_moves_the_fit(shrink, rng):
    subject, time = np.arange(30).repeat(4), np.tile(np.arange(4), 30)
    means = np.exp(2.5 + rng.normal(0, 0.3, 30)[subject] - 0.15 * time)
    counts = rng.negative_binomial(0.35, 0.35 / (0.35 + means[:, None]), (120, 100))
    model = GeodesicMixedModel(Wasserstein(0), "reml", formula="time + I(time**2)", shrink=shrink)
    model.fit(np.sort(counts), subject, time)
    assert model.smoother_.means(model.query(None, [0, 3]).rows).projected.any()
    for times, is_moved in (([0, 3], False), ([-12, 12], True)):
        with collected() as notes:
            model.predict(None, times)
            analysis.confidence_bands(model, None, times, resamples=2)
        assert sum("projected back" in note["text"] for note in notes) == 2 * is_moved


def test_a_smooth_density_is_not_blurred():
    grid, density = quantile_densities(ndtri(P), (-np.inf, np.inf))
    assert np.trapezoid(np.abs(density - norm.pdf(grid)), grid) < 0.005
