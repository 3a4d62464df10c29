"""Running the workflow as a user does."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from references import ROOT

QUICK = {"inference": {"resamples": 5, "permutations": 9, "shuffles": 2, "time_points": 2}}
GEOMIXED = [sys.executable, "-P", "-m", "geomixed.pipeline.launcher"]
needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")


def geomixed(folder, *arguments, fails=False):
    """The lines that the command prints."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run([*GEOMIXED, *arguments], cwd=folder, text=True, **pipes)
    assert bool(done.returncode) == fails, done.stdout[-4000:]
    return done.stdout.splitlines()


def command(root=ROOT):
    return [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]


def snakemake(
    folder, config, *arguments, root=ROOT, cores="2", presets=(), fails=False, **environment
):
    """What a run with this config prints."""
    (folder / "settings.yaml").write_text(yaml.safe_dump(config))
    done = subprocess.run(
        [*command(root), *arguments, "--cores", cores, "--configfile", "settings.yaml", *presets],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert bool(done.returncode) == fails, done.stdout[-4000:]
    return done.stdout


def planned(output):
    """How many jobs of each rule a dry run lists, without those of the page."""
    jobs = {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", output, re.MULTILINE)}
    return {
        rule: count for rule, count in jobs.items() if rule not in ("total", "all", "render_page")
    }


def tables(folder):
    found = {path.name: path.read_bytes() for path in (folder / "results/tables").glob("[!.]*")}
    assert found
    return found


def compile_tables(paths, folder, fits=True):
    """With no package but the one that long tables ask for. Every character must find its font."""
    body = "".join(path.read_text() + r"\clearpage" + "\n" for path in paths)
    start = r"\documentclass{article}\usepackage{longtable}\begin{document}\listoftables\clearpage "
    (folder / "main.tex").write_text(start + body + r"\end{document}")
    for _ in range(2):  # The captions come back in the list of tables.
        words = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=batchmode", "main"]
        done = subprocess.run(words, cwd=folder, capture_output=True)
        log = (folder / "main.log").read_text(errors="replace")
        assert not done.returncode and "Missing character" not in log, log[-1500:]
    beyond = re.findall(r"(?:Overfull .*?\(|too large for page by )([\d.]+)pt", log)
    assert not fits or max(map(float, beyond), default=0) < 40  # A caption may enter the margin.
