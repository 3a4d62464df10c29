"""What we use of Snakemake beyond its promises, and what happens when that is gone."""

import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from geomixed.pipeline import _snakemake
from geomixed.pipeline.launcher import init
from references import ROOT

BIN = Path(sys.executable).parent
SAMPLE = "results/studies/example/sample.npz"


def run(folder, *words, **environment):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.run(words, cwd=folder, env=os.environ | environment, timeout=200, **options)


def test_they_are_used_in_one_module():
    files = [*ROOT.glob("workflow/**/*.py"), *ROOT.glob("workflow/rules/*.smk")]
    inner = re.compile(r"(?<![\w/.])(workflow\.(?!rst|basedir)\w|snakemake(\.[a-z]+\b|_executor))")
    assert [path.name for path in files if inner.search(path.read_text())] == ["_snakemake.py"]


@pytest.mark.parametrize(
    "plugin",
    [None, SimpleNamespace(), SimpleNamespace(Executor=object, SubmittedJobInfo=tuple)],
)
def test_without_them_snakemake_is_left_as_it_is(plugin):
    before = sys.executable
    _snakemake.report_failed_submissions(plugin)
    _snakemake.run_local_jobs_through(lambda python: "other", workflow=object())
    assert sys.executable == before and not hasattr(object, "run_job")


def test_an_error_of_submission_ends_the_run_and_frees_the_folder(tmp_path):
    """The real plugin, with stand-ins for SLURM's commands. test_deployment.py has real ones."""
    init(tmp_path)
    for name in ("sbatch", "squeue", "sacct", "scontrol", "sinfo"):
        (tmp_path / name).write_text("#!/bin/sh\n")
        (tmp_path / name).chmod(0o755)
    done = run(
        tmp_path,
        *(f"{BIN}/geomixed", "run", SAMPLE, "--profile", "slurm", "--no-hooks"),
        "--slurm-init-seconds-before-status-checks=1",
        "--seconds-between-status-checks=1",
        *("--default-resources", "slurm_extra='--qos=long'"),
        PATH=f"{tmp_path}:{os.environ['PATH']}",
    )
    assert done.returncode == 1
    assert re.fullmatch(
        "0 of 1 jobs done\ngeomixed stopped: A job could not be submitted .*--slurm-qos.*\n",
        done.stdout,
    )
    assert not list(tmp_path.glob(".snakemake/locks/*"))


def test_a_project_with_a_users_modules_is_unlocked_and_run(tmp_path):
    init(tmp_path)
    for name in ("random", "select", "numpy", "pandas"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('not the one')")
    lock = tmp_path / ".snakemake/locks/0.output.lock"
    lock.parent.mkdir(parents=True)
    lock.write_text(SAMPLE)
    done = run(tmp_path, f"{BIN}/snakemake", "--unlock")
    assert not done.returncode and not lock.exists(), done.stdout
    done = run(tmp_path, f"{BIN}/geomixed", "run", SAMPLE, "--cores", "1")
    assert not done.returncode and "not the one" not in done.stdout, done.stdout
    assert (tmp_path / SAMPLE).exists()


def test_the_search_path_is_changed_only_if_a_module_is_hidden(tmp_path):
    (tmp_path / "my_helpers.py").touch()
    assert not _snakemake._hides_a_module(tmp_path)
    (tmp_path / "random.py").touch()
    assert _snakemake._hides_a_module(tmp_path)


def test_init_keeps_a_users_snakefile(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    init(tmp_path)
    assert (tmp_path / "Snakefile").read_text() == "mine"
