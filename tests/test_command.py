"""The `geomixed` command. test_page.py has a whole run of it."""

import os
import signal
import subprocess
import threading
import time

import pandas as pd
import pytest

from geomixed import __version__
from geomixed.pipeline._snakemake import handle_termination_in_a_thread
from geomixed.pipeline.launcher import init, snakemake_command
from geomixed.pipeline.progress import closing_lines
from running import GEOMIXED, geomixed

SAMPLE = "results/studies/example/sample.npz"


@pytest.fixture
def folder(tmp_path):
    init(tmp_path)
    return tmp_path


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_version(tmp_path):
    assert geomixed(tmp_path, "--version") == [__version__]


@pytest.mark.parametrize("given", ["--cores 3", "-c3", "--cores=3", "-j 3", "--profile mine"])
def test_all_cores_are_used_unless_the_user_says_otherwise(given):
    assert snakemake_command(["fits"])[-3:] == ["--cores", "all", "fits"]
    assert "all" not in snakemake_command(given.split())


def test_check_says_what_would_be_fitted_and_left_out_and_writes_nothing(folder):
    people = pd.read_csv(folder / "example/subjects.csv", dtype=str)
    people.loc[6, "age"] = None
    people.to_csv(folder / "example/subjects.csv", index=False)
    before = set(folder.rglob("*"))
    told = "\n".join(geomixed(folder, "check"))
    assert "156 observations of 39 subjects" in told and "arm:time" in told
    assert "007 is left out" in told
    assert set(folder.rglob("*")) == before


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("lower: 0", "lowr: 0", "Did you mean lower?"),  # found while planning
        ("value: seconds", "value: secs", "secs"),  # found by a job
        ("lower: 0", "lower: [0", "config/config.yaml, line 25 to 26"),  # not YAML
    ],
)
def test_a_mistake_shows_our_sentence_alone(folder, old, new, cause):
    replace(folder / "config/config.yaml", old, new)
    for arguments in (["check"], ["run", SAMPLE]):
        lines = geomixed(folder, *arguments, fails=True)
        (line,) = [line for line in lines if not line.endswith("jobs done")]
        assert line.startswith("geomixed stopped: ") and cause in line


def test_warnings_are_shown_and_a_flag_brings_back_snakemakes_output(folder):
    replace(folder / "example/subjects.csv", "007,", "999,")
    lines = geomixed(folder, "run", SAMPLE)
    assert any(line.startswith("Note: example: ") and "007" in line for line in lines)
    assert lines[-1] == f"The results are in {folder / 'results'}" and len(lines) < 8
    assert "Building DAG of jobs..." in geomixed(folder, "run", SAMPLE, "--full-output")
    (folder / "results/findings.txt").write_text("An old answer")
    plan = geomixed(folder, "run", "--dry-run")
    assert any("render_page" in line for line in plan) and "An old answer" not in plan


def test_ctrl_c_stops_in_one_line_and_the_same_command_goes_on(folder):
    arguments = ["run", "endpoints", "--cores", "1"]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([*GEOMIXED, *arguments], cwd=folder, **options) as run:
        while not (folder / SAMPLE).exists():
            assert run.poll() is None
            time.sleep(0.02)
        os.killpg(run.pid, signal.SIGINT)
        try:
            lines = run.communicate(timeout=120)[1].splitlines()
        except subprocess.TimeoutExpired:
            os.killpg(run.pid, signal.SIGKILL)
            raise
    assert run.returncode == 130 and lines[-1].startswith("Stopped.")
    # How many jobs end before the signal lands depends on the machine's load.
    assert all(line.endswith(" of 3 jobs done") for line in lines[:-1])
    geomixed(folder, *arguments)
    assert (folder / "results/studies/example/reml/model.npz").exists()


def test_a_stop_that_comes_while_the_schedulers_lock_is_held_is_carried_out():
    lock, stopped = threading.Lock(), threading.Event()

    def stop(*_):
        if lock.acquire(timeout=5):
            stopped.set()

    before = signal.signal(signal.SIGTERM, stop)
    try:
        handle_termination_in_a_thread()
        with lock:
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert stopped.wait(5)


def test_a_failure_that_is_not_the_users_is_not_hidden(tmp_path):
    lines = ["total 3", "Error in rule bootstrap:", "Killed"]
    (tmp_path / "index.html").touch()
    shown = closing_lines(lines, 1, tmp_path)
    assert shown[:-1] == lines and "did not finish" in shown[-1]


def test_answers_replace_the_notes_only_if_this_run_wrote_them(tmp_path):
    (tmp_path / "index.html").touch()
    (tmp_path / "findings.txt").write_text("trial\n  The value rises over time.\n")
    lines = ["total 3", "Note: trial: a doubt"]
    shown = closing_lines([*lines, "localrule render_page:"], 0, tmp_path)
    assert [*filter(None, shown)][1:-1] == ["trial", "  The value rises over time."]
    assert shown[0] == f"Every note of this run is in {tmp_path / 'logs'}."
    assert closing_lines(lines, 0, tmp_path)[:-1] == lines[1:]
