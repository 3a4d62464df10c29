"""The examples in the docs work as written."""

import re
from dataclasses import fields

import pytest
import yaml

from geomixed.kinds import KINDS, kind_named
from geomixed.own.settings import SHARED_ROLES, TableSettings, settings_of
from geomixed.own.study import own_sample
from geomixed.readers.cells import Dialect
from made_up import configured
from references import ROOT, blocks
from running import snakemake

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("config/*.md")]
GUIDES = list(ROOT.glob("docs/guides/*.md"))  # test_guides.py runs their examples


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(code for _, code in blocks(page, "python")), {"__name__": "__main__"})


@pytest.mark.filterwarnings("ignore::geomixed.Note")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "yaml")], ids=lambda page: page.name
)
def test_config_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in blocks(page, "csv"):
        (tmp_path / name).write_text(content)
    for _, text in blocks(page, "yaml"):
        for name, study in configured(**yaml.safe_load(text))["studies"].items():
            assert "007" in own_sample(name, study, Dialect())[0].subject


def test_every_setting_of_a_study_is_documented():
    kinds = [kind_named(name) for name in KINDS]
    names = {*KINDS, *SHARED_ROLES, *(each.name for each in fields(TableSettings))}
    names |= {name for kind in kinds for name in (*settings_of(kind), *kind.roles)}
    assert names <= set(re.findall(r"`(\w+)`", (ROOT / "config/README.md").read_text()))


def test_every_documented_target_can_be_planned(tmp_path):
    section = (ROOT / "docs/architecture.md").read_text().split("## Targets")[1].split("##")[0]
    targets = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", section, re.MULTILINE)))
    assert len(targets) > 10
    snakemake(tmp_path, {"seed": 1}, *targets, "--dry-run")


@pytest.mark.parametrize("page", PAGES + GUIDES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
