"""A small run of everything, from a copy of the workflow, and what each change then reruns."""

import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, analysis
from geomixed.pipeline.catalogue import catalogue, chosen_sections
from geomixed.pipeline.settings import read_config
from geomixed.pipeline.studies import plan_studies
from made_up import gompertz_table, merged
from references import ROOT
from running import QUICK, compile_tables, needs_pdflatex, planned, snakemake

COUNTRIES = ["AUS", "FIN", "FRA", "JPN", "NLD", "USA", "NOR", "NAM", "CHE", "ESP", "ITA", "SWE"]
NAME = "<b>my/study_1.0-a"
CONFIG = QUICK | {
    "compare_methods": False,
    "compare_splits": 3,
    "mortality": {
        "life_tables": "tables.csv",
        "covariates": "indicators.csv",
        "countries": [],
        "splits": 5,
    },
    "fmri": {"splits": 2, "synthetic": {"subjects": [8, 8], "phantoms": 1}},
    "simulation": {"runs": 2, "sizes": [10, 20], "settings": ["I", "sphere"]},
    "studies": {
        NAME: {
            "space": "sphere",
            "observations": "où.csv",
            "covariates": "who.csv",
            "method": "reml",
            "splits": 2,
        }
    },
}
PAPER_FIGURES = [
    *(
        f"mortality_{kind}_{name}"
        for kind in ("effect", "years")
        for name in ("gdp", "fertility", "growth", "unemployment")
    ),
    *(f"fmri_{kind}_{group}" for kind in ("matrices", "networks") for group in ("CN", "MCI")),
    *(f"fmri_{name}" for name in ("change", "modularity", "efficiency")),
    *(f"simulation_{name}" for name in ("perturbation", "covariate", "ise", "sphere")),
    "mortality_fits",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("runs") / "étude 1", np.random.default_rng(0)
    for part in ("workflow", "config", "envs", "profiles"):
        shutil.copytree(ROOT / part, folder / part)
    shutil.copy(ROOT / "Snakefile", folder)
    gompertz_table(COUNTRIES, [1990, 2000, 2019]).to_csv(folder / "tables.csv", index=False)
    columns = ["gdp", "fertility", "growth", "unemployment"]
    pd.DataFrame(rng.random((11, 4)), COUNTRIES[:-1], columns).to_csv(
        folder / "indicators.csv", index_label="country"
    )
    visits = {"subject": np.arange(16).repeat(3), "time": [0, 1, 2] * 16}
    pd.DataFrame(
        visits | {name: rng.normal(30, 5, 48) for name in ("latitude", "longitude")}
    ).to_csv(folder / "où.csv", index=False)
    pd.DataFrame({"50%_a&b $x$": rng.random(16), "<i>arm": ["=1+1", "$y"] * 8}).to_csv(
        folder / "who.csv", index_label="subject"
    )
    snakemake(folder, CONFIG, root=folder)
    return folder


def reruns(folder, **changes):
    return planned(snakemake(folder, merged(CONFIG, changes), "--dry-run", root=folder))


@contextmanager
def edited(path, old, new):
    """The file is changed but keeps its time, so that only its content can tell."""
    before, status = path.read_text(), path.stat()
    assert old in before
    try:
        path.write_text(before.replace(old, new))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        yield
    finally:
        path.write_text(before)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_all_figures_and_tables_are_on_the_page(folder):
    page = (folder / "results/index.html").read_text()
    assert len(PAPER_FIGURES) == 20
    links = set(re.findall(r'(?:href|src)="([^"#]+)"', page))
    assert {
        f"figures/{name}.{ending}" for name in PAPER_FIGURES for ending in ("pdf", "png")
    } <= links
    assert {
        f"tables/{name}.tex"
        for name in ("mortality_rmpe", "fmri_rmpe", "fmri_networks", "comparison")
    } <= links
    assert all((folder / "results" / link).stat().st_size for link in links)
    assert "<b>" not in page and "<i>" not in page
    assert "&lt;b&gt;my/study" in page and "<td>=1+1</td>" in page
    assert "0.3196" in page


def test_compared_models_take_the_first_splits_of_the_main_one(folder):
    model = GeodesicMixedModel.load(folder / "results/studies/mortality/two_step/model.npz")
    main, plain = (
        analysis.held_out_errors(model, splits=5, covariates=each, seed=2023)
        for each in (True, False)
    )
    paper = pd.read_csv(folder / "results/tables/mortality_rmpe.csv")
    assert [*paper["splits"]] == [5, 3]
    np.testing.assert_allclose(paper["mean"], [main.mean(), plain[:3].mean()], 1e-3)
    np.testing.assert_allclose(paper["main_mean"], [main.mean(), main[:3].mean()], 1e-3)
    compared = pd.read_csv(folder / "results/tables/comparison.csv").query("study == 'mortality'")
    np.testing.assert_allclose(compared["mean"], [main[:3].mean(), plain[:3].mean()], 1e-3)


@needs_pdflatex
def test_every_table_of_the_default_run_compiles(folder, tmp_path):
    settings = read_config({})
    sections = chosen_sections(settings, catalogue(settings, plan_studies(settings)))
    default = {table["name"] for section in sections for table in section["tables"]}
    made = sorted(folder.glob("results/tables/*.tex"))
    assert len(default) > 30 and default <= {path.stem for path in made}
    assert any("$-$" in path.read_text() for path in made)
    compile_tables(made, tmp_path)


def test_exclusions_and_synthetic_data_are_named(folder):
    results = folder / "results"
    assert "left out,SWE," in (results / "tables/mortality_notes.csv").read_text()
    assert "unreliable" in (results / "tables/fmri_CN_notes.csv").read_text()
    for path in [
        *results.glob("tables/fmri*"),
        *results.glob("tables/simulation*"),
        *results.glob("fitted/fmri*"),
    ]:
        assert "SYNTHETIC" in path.read_text() or pd.read_csv(path).empty, path
    phantom = pd.read_csv(results / "tables/fmri_quality.csv").iloc[0]
    assert list(phantom[["kind", "status", "slice_timing"]]) == ["raw", "kept", "corrected"]


def test_a_second_run_does_nothing_even_after_a_reinstall(folder):
    for script in (folder / "workflow/scripts").iterdir():
        script.touch()
    with edited(folder / "workflow/geomixed/_mixed.py", "Each subject follows", "Everyone follows"):
        assert "Nothing to be done" in snakemake(folder, CONFIG, root=folder)


def test_a_new_threshold_reruns_no_preprocessing_and_no_fit(folder):
    jobs = reruns(folder, networks={"density": 0.2})
    computing = {
        rule: count for rule, count in jobs.items() if not rule.startswith(("plot_", "table_"))
    }
    stages = "measure_networks export_networks summarise bootstrap estimate_effects diagnose"
    stages += " compare_levels"
    assert computing == dict.fromkeys(stages.split(), 2)


def test_a_new_filter_reruns_no_registration(folder):
    jobs = reruns(folder, fmri={"denoise": {"low_pass": 0.1}})
    assert "connectivity" in jobs and "preprocess" not in jobs


def test_a_plotting_edit_reruns_only_plots(folder):
    with edited(folder / "workflow/geomixed/plots/style.py", "DPI = 200", "DPI = 100"):
        jobs = reruns(folder)
    assert jobs and all(rule.startswith("plot_") for rule in jobs)
    with edited(folder / "workflow/geomixed/plots/networks.py", "OUTLINED = 10", "OUTLINED = 9"):
        assert reruns(folder) == {"plot_fmri_networks": 2}


def test_caption_files_rerun_every_figure_and_nothing_else(folder):
    jobs = reruns(folder, caption_files=True)
    assert {"plot_fmri_matrices", "plot_means", "plot_simulation_errors"} <= set(jobs)
    assert all(rule.startswith("plot_") for rule in jobs) and "plot_overlay" not in jobs


def test_an_edit_to_one_space_reruns_only_its_studies(folder):
    with edited(
        folder / "workflow/geomixed/spaces/sphere_means.py", "MAX_STEPS = 200", "MAX_STEPS = 300"
    ):
        jobs = reruns(folder)
    assert (jobs["subject_endpoints"], jobs["simulate"]) == (1, 1)
    assert not [rule for rule in jobs if "mortality" in rule or "fmri" in rule]


def test_a_mortality_change_touches_no_fmri_or_simulation_job(folder):
    by_setting = reruns(folder, mortality={"bandwidth": 1})
    with edited(folder / "indicators.csv", "AUS,0", "AUS,1"):
        assert reruns(folder) == by_setting
    with edited(
        folder / "workflow/geomixed/mortality/deaths.py", "STEPS_A_YEAR = 4", "STEPS_A_YEAR = 8"
    ):
        assert reruns(folder) == by_setting
    assert by_setting["mortality_sample"] == by_setting["subject_endpoints"] == 1
    assert not [
        rule for rule in by_setting if re.search("fmri|simul|preprocess|connectivity", rule)
    ]


def test_snakemakes_own_report(folder):
    snakemake(folder, CONFIG, "--report", "report.html", root=folder)
    assert "mortality_fits" in (folder / "report.html").read_text()
