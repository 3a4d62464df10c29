"""Each guide runs as written, and its text says what comes out."""

from contextlib import chdir
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from geomixed import analysis
from geomixed.own.settings import parse_study
from geomixed.own.study import own_sample
from geomixed.pipeline.fitting import fit_sample
from geomixed.readers.cells import Dialect
from made_up import configured
from references import ROOT, blocks, close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
GUIDES = {page.stem: page for page in sorted(ROOT.glob("docs/guides/[a-z]*.md"))}


@pytest.fixture(scope="module")
def follow(tmp_path_factory):
    @cache
    def run(name):
        """The guide's variables, beside its text and the folder of its tables."""
        page, folder, scope = GUIDES[name], tmp_path_factory.mktemp(name), {}
        with chdir(folder):
            exec("\n".join(code for _, code in blocks(page, "python")), scope)
        return SimpleNamespace(**scope, folder=folder, text=" ".join(page.read_text().split()))

    return run


def written(rows, digits=1, column="estimate"):
    """Estimates with their intervals, as the cells of a table's row."""
    values = rows[[column, "lower", "upper"]].to_numpy()
    numbers = [[f"{value:z.{digits}f}".replace("-", "−") for value in row] for row in values]
    assert numbers
    return " | ".join("{} ({} to {})".format(*row) for row in numbers)


def covers(rows, truth):
    return (rows["lower"] < truth) & (truth < rows["upper"])


def is_flagged(model):
    return analysis.checks(model)["flagged"].any()


@pytest.mark.parametrize("name", GUIDES)
def test_the_tables_begin_as_shown(name, follow):
    shown = blocks(GUIDES[name], "csv")
    assert shown
    for file, start in shown:
        lines = Path(follow(name).folder, file).read_text().splitlines()
        assert all(map(str.startswith, lines, start.splitlines()))


@pytest.mark.parametrize("name", GUIDES)
def test_the_config_asks_what_the_python_does(name, follow):
    guide, [(_, text)] = follow(name), blocks(GUIDES[name], "yaml")
    with chdir(guide.folder):
        [(title, study)] = configured(**yaml.safe_load(text))["studies"].items()
        sample, about = own_sample(title, study, Dialect())
        model = fit_sample(sample, parse_study(study, title).question)
    assert about.origin == "synthetic" and model.formula == guide.model.formula
    assert not is_flagged(model)
    found, expected = (analysis.effects(each, resamples=2) for each in (model, guide.model))
    assert list(found["term"]) == list(expected["term"])
    # Each draws its own reads for `equal_sizes`.
    close(found["estimate"], expected["estimate"], 0.01 if name == "microbiome" else 1e-4)


def test_trial(follow):
    guide = follow("trial")
    assert guide.tests.loc["arm:C(time)", "p_combined"] < 0.01
    for week, rows in guide.by_visit.groupby("time"):
        assert f"| {week:g} | {written(rows)} |" in guide.text
        assert covers(rows, [-15, -5] if week else [0, 0]).all()
        assert (rows["p_combined_adjusted"] < 0.05).all() == (week > 0)
    at_start = guide.along_line.query("time == 0 and summary == 'Mean'")
    assert f"{written(at_start)} in week 0" in guide.text and not covers(at_start, 0).any()
    assert guide.flags["curvature"]


def test_crossover(follow):
    guide = follow("crossover")
    assert guide.tests.loc["drug", "p_combined"] < 0.05
    for contrast, rows in guide.effects.groupby("contrast"):
        assert f"{contrast} | {written(rows)} |" in guide.text
    assert covers(guide.effects, [-6, -3, -8, -4]).all()
    systolic = guide.naive_effects[:1]
    assert f"nearly doubles, to {written(systolic)}" in guide.text
    assert 1.7 < systolic["estimate"].item() / guide.effects["estimate"][0] < 2
    assert not is_flagged(guide.naive)


def test_sites(follow):
    guide = follow("sites")
    for term, rows in guide.effects.groupby("term"):
        is_found = guide.tests.loc[term, "p_combined"] <= 0.05
        assert is_found == (term in ("time", "age"))
        assert f"| {written(rows)} | {'Yes' if is_found else 'No'} |" in guide.text
    assert covers(guide.effects, [0, -15, -4, 0]).all()
    assert f"save {written(guide.naive_effects[-1:])}" in guide.text
    assert guide.naive_tests.loc["programme:time", "p_combined"] < 0.01
    assert not is_flagged(guide.naive)


def test_countries(follow):
    guide = follow("countries")
    assert (guide.tests["p_combined"] < 0.01).all()
    for _, rows in guide.effects.groupby("term"):
        assert written(rows, 2) in guide.text
    assert covers(guide.effects, [0.1, 0, -0.4, 0]).all()
    assert f"finds a break in {len(guide.naive)} of the 9 years" in guide.text
    assert guide.with_shocks == [] and guide.flags["waves"]


def test_microbiome(follow):
    guide = follow("microbiome")
    assert guide.tests.loc["diet:time", "p_combined"] < 0.01
    assert list(guide.listed["entry"]) == ["taxon_5"]
    assert f"by {100 * guide.listed['estimate'].item():.1f} percentage points" in guide.text
    assert "Now about a dozen taxa" in guide.text and 10 <= len(guide.naive_rising) <= 14
    assert list(guide.rising.index) == list(guide.listed.index) and guide.flags["size"]


def test_retest(follow):
    guide = follow("retest")
    for row in range(3):
        assert written(guide.reliability[row : row + 1], 2, "icc") in guide.text
    shares = "{subject:.0%} lies between people, {time:.0%} between the sessions, and {noise:.0%}"
    assert shares.format(**guide.shares) in guide.text
    assert f"{written(guide.effects[:1], 0)} ms" in guide.text
    whole, _, spread = guide.short["icc"]
    assert f"to {whole:.2f}, and that of the standard deviation to {spread:.2f}" in guide.text
