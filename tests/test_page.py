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

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not BROWSER, reason="Chromium is absent")
MARKUP = "</script><img src=x onerror=alert(1)>"
AMOUNT = r"[+−]?\d[\d.]*(?:e[+-]\d+)?"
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


def test_a_run_prints_few_lines_and_ends_with_the_page(run):
    results, lines = run
    assert len(lines) <= 40 and lines[-1] == f"The results page is {results / 'index.html'}"


def test_the_planted_effect_is_stated_and_vanishes_with_the_arms_shuffled(page):
    found = " ".join(page.locator("#study-example li.found").all_inner_texts())
    assert "The rate of change differs by arm" in found
    assert "has a lower slope for treated than for placebo" in found
    shuffled = page.locator("#study-shuffled .findings").inner_text()
    assert "No effect of arm on the rate of change was found" in shuffled
    assert "slope for treated" not in shuffled


@pytest.mark.parametrize("study", ["example", "shuffled"])
def test_every_number_in_a_finding_is_its_tables(study, page, run):
    tests, effects = (
        pd.read_csv(run[0] / f"tables/{study}_{name}.csv") for name in ("tests", "effects")
    )
    entries = pd.read_csv(run[0] / f"fitted/{study}.entries.csv")
    terms = {"rate of change": "arm:time", "over time": "time", " arm": "arm", " age": "age"}
    checked = 0
    for finding in page.locator(f"#study-{study} .findings li").all():
        headline = finding.locator("strong").inner_text()
        term = next(term for words, term in terms.items() if words in headline)
        p_values = tests.set_index("term")["p_combined"]
        p_value = p_values["change over time" if term == "time" else term]
        assert re.findall(AMOUNT, headline) == [shown(p_value)]
        for sentence in finding.locator("span").all_inner_texts():
            if count := re.search(r"in (\d+) of (\d+)", sentence):
                own = entries[entries["term"] == term]["significant"]
                assert [own.sum(), len(own)] == [*map(int, count.groups())]
            elif "interval" in sentence.partition(": ")[2]:
                lead, _, amounts = sentence.replace("95% interval", "").partition(": ")
                rows = effects[effects["term"] == term]
                row = rows[[name in lead for name in rows["summary"]]].iloc[0]
                numbers = [float(text.replace("−", "-")) for text in re.findall(AMOUNT, amounts)]
                moment = [float(text) for text in re.findall(AMOUNT, str(row["at"]))]
                expected = [row["estimate"], *moment, row["lower"], row["upper"]]
                assert numbers == [float(shown(value)) for value in expected]
                checked += 1
    assert checked >= 4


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
