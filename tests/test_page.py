"""The page of the `init` example: what it states, and its explorer in a real browser."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from playwright.sync_api import sync_playwright

from geomixed import GeodesicMixedModel
from geomixed.pipeline.launcher import init
from geomixed.report.files import shown
from running import geomixed
from stated import is_a_rounded_row

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not BROWSER, reason="Chromium is absent")
MARKUP = "</script><img src=x onerror=alert(1)>"
REGIONS = 60


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The example as it is, with its arms shuffled, and large matrices whose names are markup."""
    folder, rng = tmp_path_factory.mktemp("page"), np.random.default_rng(0)
    init(folder)
    people = pd.read_csv(folder / "example/subjects.csv", dtype=str)
    people.assign(arm=rng.permutation(people["arm"])).to_csv(folder / "shuffled.csv", index=False)
    nodes = [f"<i>{k}" for k in range(REGIONS)]
    edges = pd.MultiIndex.from_product(
        [range(12), range(3), range(REGIONS - 1)], names=["subject", "time", "k"]
    ).to_frame(index=False)
    edges["source"], edges["target"] = np.take(nodes, edges["k"]), np.take(nodes, edges["k"] + 1)
    edges["weight"] = rng.uniform(1, 2, len(edges)) + edges["time"] * (edges["k"] < 5)
    edges[MARKUP] = np.where(edges["subject"] % 2, "<b>one", "<b>two")
    edges.to_csv(folder / "edges.csv", index=False)

    path = folder / "config/config.yaml"
    config = yaml.safe_load(path.read_text())
    example = config["studies"]["example"] | {"splits": 1}
    network = {"space": "laplacian", "observations": "edges.csv", "method": "reml", "splits": 1}
    config["studies"] = {
        "example": example,
        "shuffled": example | {"covariates": "shuffled.csv"},
        MARKUP: network | {"formula": f"`{MARKUP}` + time", "time_label": MARKUP},
    }
    path.write_text(yaml.safe_dump(config, sort_keys=False))
    return folder / "results", geomixed(folder, "run")


@pytest.fixture
def page(run, tmp_path):
    """The file alone, offline, at a phone's width. Any error or dialogue fails the test."""
    alone, troubles = shutil.copy(run[0] / "index.html", tmp_path), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page = browser.new_page(viewport={"width": 360, "height": 700}, offline=True)
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.goto(f"file://{alone}")
        yield page
        browser.close()
    assert not troubles


def test_a_run_ends_with_each_studys_answer_and_the_page(page, run):
    results, lines = run
    assert len(lines) <= 30 and lines[-1] == f"The results page is {results / 'index.html'}"
    assert not any(line.startswith("Note: ") for line in lines)
    printed = " ".join(" ".join(lines).split())
    answers = page.locator(".answer p").all_inner_texts()
    assert len(answers) == 3 and all(each in printed for each in answers)
    assert "example (synthetic data)" in printed and f"{MARKUP} " in printed


def test_a_study_opens_with_its_answer_and_a_picture(page):
    first, second = page.locator("#study-example > *").all()[:2]
    assert "falls more or rises less over time for treated than for placebo" in first.inner_text()
    assert second.locator("img").get_attribute("src") == "figures/example_summaries.png"


def test_the_planted_effect_is_stated_and_vanishes_with_the_arms_shuffled(page):
    found = " ".join(page.locator("#study-example li.found").all_inner_texts())
    assert "The rate of change differs by arm" in found
    assert "falls more or rises less over time for treated than for placebo" in found
    missed = page.locator("#study-shuffled .not-found tr", has_text="arm on the rate of change")
    assert "More than ±" in missed.inner_text()
    assert "slope for treated" not in page.locator("#study-shuffled").inner_text()


@pytest.mark.parametrize("study", ["example", "shuffled"])
def test_every_number_in_a_finding_is_its_tables(study, page, run):
    tests, effects = (
        pd.read_csv(run[0] / f"tables/{study}_{name}.csv") for name in ("tests", "effects")
    )
    entries = pd.read_csv(run[0] / f"fitted/{study}.entries.csv")
    p_values = tests.set_index("term")["p_combined"]
    p_values["time"] = p_values["change over time"]
    terms = {"rate of change": "arm:time", "over time": "time", " arm": "arm", " age": "age"}
    checked = []

    def term_of(headline):
        checked.append(next(term for words, term in terms.items() if words in headline))
        return checked[-1], effects[effects["term"] == checked[-1]]

    for finding in page.locator(f"#study-{study} .findings li").all():
        term, rows = term_of(headline := finding.locator("strong").inner_text())
        assert f"(p = {p_values[term]:.2g})" in headline
        sentences = finding.locator("span").all_text_contents()
        assert any("95% interval" in sentence for sentence in sentences)
        for sentence in sentences:
            if count := re.search(r"one by one, it shows in (\d+) of (\d+)", sentence):
                own = entries[entries["term"] == term]["significant"]
                assert [own.sum(), len(own)] == [*map(int, count.groups())]
            elif "95% interval" in sentence:
                assert is_a_rounded_row(
                    sentence, rows[[s.lower() in sentence for s in rows["summary"]]]
                )
    for row in page.locator(f"#study-{study} .not-found tbody tr").all():
        sought, p_value, bound = row.locator("th, td").all_text_contents()
        term, rows = term_of(sought)
        assert p_value == f"{p_values[term]:.2g}"
        far = rows[rows["summary"] == "Mean"][["lower", "upper"]].abs().max(axis=None)
        far *= 10 if "per 10 " in bound else 1
        assert far <= float(re.search(r"±([\d.]+) in the mean", bound)[1]) <= 1.1 * far
    assert sorted(checked) == sorted(terms.values())
    assert "the column p_combined" in page.locator(f"#study-{study}").inner_text()


def test_the_keyboard_moves_the_explorer_to_the_models_own_fit(page, run):
    explorer = page.locator("#study-example .explorer")
    explorer.locator("input").first.focus()
    page.keyboard.press("Home")
    before = explorer.locator(".stage").inner_html()
    for key in ("End", "Tab", "End", "Tab", "End"):  # the last time, age and arm
        page.keyboard.press(key)
    assert explorer.locator(".stage").inner_html() != before
    age = float(re.search(r"age: ([\d.]+)", explorer.locator(".key").inner_text())[1])
    model = GeodesicMixedModel.load(run[0] / "studies/example/reml/model.npz")
    end, start = model.predict({"age": age, "arm": "treated"}, model.time_range_[::-1])[0]
    means = explorer.locator("tr", has_text="Mean").locator("td").all_inner_texts()
    assert means == [shown(end.mean()), shown(start.mean())]


def test_markup_stays_text_and_nothing_is_wider_than_a_phone(page, run):
    assert MARKUP in page.locator("#section-3 h2").inner_text()
    explorer = page.locator("#section-3 .explorer")
    assert MARKUP in explorer.locator(".key").inner_text()
    assert explorer.locator("option").all_inner_texts() == ["<b>one", "<b>two"]
    assert explorer.locator(".stage image").count() == 2
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    assert not page.locator("img[src=x], main b, main i").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert max(path.stat().st_size for path in run[0].glob("studies/*/explorer.json")) < 400_000
