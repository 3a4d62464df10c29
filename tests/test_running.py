"""Cores, interruptions, added scans and mistakes."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
import yaml

from geomixed import InputError
from geomixed.fmri.preprocessing.tools import require_raw_tools
from geomixed.pipeline.launcher import init
from references import ROOT
from running import QUICK, command, planned, snakemake, tables

CONFIG = QUICK | {
    "paper": ["simulation"],
    "simulation": {"runs": 4, "batch": 2, "sizes": [20], "settings": ["IV"]},
}


def test_two_cores_and_a_killed_run_give_the_tables_of_one_core(tmp_path):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    for folder in (whole, killed):
        init(folder)
    snakemake(
        whole, CONFIG | {"simulation": CONFIG["simulation"] | {"batch": 4}}, "tables", cores="1"
    )
    snakemake(killed, CONFIG, "--dry-run")
    arguments = [*command(), "tables", "--cores", "2", "--configfile", "settings.yaml"]
    with subprocess.Popen(arguments, cwd=killed, start_new_session=True) as run:
        while not list(killed.glob("results/logs/validate/*.log")):
            assert run.poll() is None
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGKILL)
    snakemake(killed, CONFIG, "--unlock")
    snakemake(killed, CONFIG, "tables", "--rerun-incomplete")
    assert tables(killed) == tables(whole)


def test_bad_scans_stop_nothing_and_an_added_one_is_the_only_one_preprocessed(tmp_path):
    def add(subject):
        folder = tmp_path / f"bids/sub-{subject}/func"
        folder.mkdir(parents=True)
        (folder / f"sub-{subject}_task-rest_bold.nii.gz").write_bytes(b"cut short")

    config = {"fmri": {"scans": {"path": "bids", "synthetic": True}}}
    add(2)
    snakemake(tmp_path, config, "scans")
    scans = pd.read_csv(tmp_path / "results/fmri/scans.csv")
    assert "truncated" in scans["reason"][0] and scans["data"][0] == "SYNTHETIC"
    add(1)
    jobs = planned(snakemake(tmp_path, config, "scans", "--dry-run"))
    assert jobs == {"preprocess": 1, "plot_overlay": 1, "connectivity": 1, "scans": 1}


@pytest.mark.parametrize(
    ("config", "cause", "before_any_job"),
    [
        ({"sed": 1}, "There is no setting sed. Did you mean seed?", True),
        ({"mortality": {"life_tables": "gone"}}, "There is no file or folder gone", True),
        (
            {"mortality": {"life_tables": "page.txt", "covariates": "page.txt"}},
            "is an HTML page",
            False,
        ),
    ],
)
def test_a_mistake_ends_in_a_plain_sentence(config, cause, before_any_job, tmp_path):
    (tmp_path / "page.txt").write_text("<html>Log in</html>")
    output = snakemake(tmp_path, config, "mortality", fails=True)
    assert cause in "\n".join(output.splitlines()[-6:])
    assert "Traceback" not in output
    assert (tmp_path / "results").exists() != before_any_job
    assert not list(tmp_path.glob(".snakemake/locks/*"))


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("mine")
    with pytest.raises(SystemExit, match="exists already"):
        init(tmp_path)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


def test_jobs_do_not_import_what_they_do_not_use():
    parts = "analysis", "simulation.runs", "pipeline.jobs", "fmri.connectivity"
    modules = ", ".join(f"geomixed.{part}" for part in parts)
    check = f"import sys, {modules}; print({{'matplotlib', 'nilearn', 'ants'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"


def test_make_picks_a_python_by_its_version_and_not_by_its_name(tmp_path):
    def make(*arguments):
        path = {"PATH": str(tmp_path)}
        words = [shutil.which("make"), "-f", ROOT / "Makefile", *arguments]
        return subprocess.run(words, cwd=tmp_path, env=path, capture_output=True, text=True)

    (tmp_path / "envs").mkdir()
    for name in ("envs/requirements.txt", "pyproject.toml"):
        (tmp_path / name).touch()
    for name, version in (("python3.11", (3, 10, 9)), ("python3", (3, 14, 0))):
        lie = f"import sys; sys.version_info = {version}; exec(sys.argv[2])"
        (tmp_path / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{lie}" "$@"')
        (tmp_path / name).chmod(0o755)
    assert "This needs Python 3.11" in make().stderr
    assert not (tmp_path / ".venv").exists()
    (tmp_path / "python").symlink_to(sys.executable)
    assert '"python" -m venv' in make("--dry-run").stdout


def test_another_workflow_can_use_this_one_as_a_module(tmp_path):
    init(tmp_path)
    (tmp_path / "Snakefile").write_text(
        f"""
configfile: "config/config.yaml"
module geomixed:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config
use rule * from geomixed as geomixed_*
"""
    )
    assert "geomixed_render_page" in snakemake(tmp_path, {"seed": 1}, "--dry-run", root=tmp_path)
    snakemake(tmp_path, {"seed": 1}, "geomixed_endpoints", root=tmp_path)
    assert (tmp_path / "results/studies/example/reml/model.npz").exists()


def test_the_conda_environment_has_the_pins_and_lint_finds_only_what_the_docs_explain(tmp_path):
    environment = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())
    pins = (ROOT / "envs/requirements.txt").read_text().splitlines()
    assert environment["dependencies"][-1] == {"pip": pins}
    lints = re.findall(r"^    \* (.*)", snakemake(tmp_path, {}, "--lint", fails=True), re.MULTILINE)
    assert set(lints) == {"Mixed rules and functions in same snakefile.:"}


def test_without_antspyx_raw_scans_are_refused_plainly(monkeypatch):
    require_raw_tools()
    monkeypatch.setitem(sys.modules, "ants", None)
    with pytest.raises(InputError, match="Raw scans need antspyx, which this Python lacks"):
        require_raw_tools()
