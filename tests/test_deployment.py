"""Tests that run only when asked for: `make test-install` and `make test-slurm`."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

from geomixed.pipeline.launcher import init
from references import ROOT
from running import GEOMIXED, QUICK, snakemake, tables

CLUSTER = Path(os.environ.get("SLURM_ONE_NODE", ROOT.parent / "shared/slurm-one-node.sh"))


def run(*arguments, cwd):
    done = subprocess.run(
        arguments, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.returncode == 0, done.stdout[-4000:]
    return done.stdout


@contextmanager
def slurm(accounting):
    """CLUSTER is a script with the verbs start, run and stop for a one-node SLURM on loopback."""
    assert CLUSTER.exists(), "Name the cluster's script in SLURM_ONE_NODE; see docs/clusters.md."
    run("env", f"ACCOUNTING={accounting:d}", CLUSTER, "start", cwd=ROOT)
    profile = ["--profile", ROOT / "workflow/profiles/slurm"]
    try:
        yield [
            CLUSTER,
            "run",
            *GEOMIXED,
            "run",
            "--full-output",
            *profile,
            "--slurm-init-seconds-before-status-checks=2",
        ]
    finally:
        run(CLUSTER, "stop", cwd=ROOT)


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_from_a_folder_with_a_space(source, tmp_path):
    folder = tmp_path / "my study"
    run(sys.executable, "-m", "venv", folder / "env", cwd=tmp_path)
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
        (package,) = tmp_path.glob("*.whl")
    pip, geomixed = [folder / "env/bin/python", "-m", "pip", "install"], folder / "env/bin/geomixed"
    run(*pip, package, cwd=folder)

    def installed():
        return {
            path: path.stat().st_mtime_ns for path in (folder / "env").rglob("*") if path.is_file()
        }

    before = installed()
    run(geomixed, "init", cwd=folder)
    run(geomixed, "run", "--cores", "2", cwd=folder)
    assert "example_fit.png" in (folder / "results/index.html").read_text()
    assert installed() == before
    run(*pip, "--force-reinstall", "--no-deps", package, cwd=folder)
    assert "Nothing to be done" in run(geomixed, "run", "--cores", "2", cwd=folder)


@pytest.mark.slurm
def test_slurm_gives_the_tables_of_a_local_run(tmp_path):
    config = QUICK | {
        "paper": ["simulation"],
        "simulation": {"runs": 4, "sizes": [20], "settings": ["I", "sphere"]},
    }
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder in (local, cluster):
        init(folder)
    snakemake(local, config)
    (cluster / "random.py").write_text("raise SystemExit('not the one')")
    (cluster / "settings.yaml").write_text(yaml.safe_dump(config))
    with slurm(accounting=False) as submit:
        output = run(*submit, "--configfile", "settings.yaml", cwd=cluster)
    assert "has been submitted with SLURM jobid" in output
    assert tables(cluster) == tables(local)


@pytest.mark.slurm
def test_slurm_with_accounting_refuses_an_unknown_account_and_takes_a_known_one(tmp_path):
    init(tmp_path)
    with slurm(accounting=True) as submit:
        submit += ["results/studies/example/sample.npz", "--default-resources"]
        refused = subprocess.run(
            [*submit, "slurm_account=nobody"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=120,
        )
        output = run(*submit, "slurm_account=root", cwd=tmp_path)
    assert refused.returncode and re.search("could not be submitted.*nobody", refused.stderr)
    assert "Traceback" not in refused.stderr
    assert "has been submitted with SLURM jobid" in output


@pytest.mark.slurm
def test_slurm_refuses_a_submission_in_one_line_and_leaves_no_lock(tmp_path):
    init(tmp_path)
    mistakes = {
        "slurm_extra='--job-name=mine'": "use --slurm-jobname-prefix",  # raised by the plugin
        "slurm_extra='--qos=long'": "use --slurm-qos",
        "slurm_extra='--no-such-option'": "unrecognized option",  # refused by sbatch
        "slurm_partition=nowhere": "invalid partition",
        "gres=?": "GRES",
    }
    with slurm(accounting=False) as submit:
        submit.remove("--full-output")
        for resource, said in mistakes.items():
            words = [*submit, "samples", "--retries", "0", "--default-resources", resource]
            done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=120)
            (line,) = [line for line in done.stderr.splitlines() if not line.endswith("jobs done")]
            assert done.returncode and "could not be submitted" in line and said in line
            assert not list(tmp_path.glob(".snakemake/locks/*"))
