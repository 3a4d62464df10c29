"""Snakemake's output, reduced to the progress, the findings and the page's path."""

import re
import signal
import subprocess
import sys
from pathlib import Path

from tqdm import tqdm

from geomixed.pipeline.jobs import NOTE, PROBLEM

STEPS = re.compile(r"(\d+) of (\d+) steps \(.*\) done")
TOTAL = re.compile(r"total +(\d+)")
UP_TO_DATE, PLANNING = "Nothing to be done", "Building DAG of jobs..."
LOGGED_STEPS, MOST_NOTES, LAST_LINES = 5, 25, 30


class Progress:
    """A bar in a terminal, and a few lines in a log."""

    def __init__(self) -> None:
        self.bar: tqdm | None = None
        self.logged = -1

    def show(self, done: int, total: int) -> None:
        if self.bar is None:
            layout = "{percentage:3.0f}% |{bar}| {n} of {total} jobs, {elapsed}"
            self.bar = tqdm(total=total, bar_format=layout, disable=None, mininterval=0, miniters=0)
        if not self.bar.disable:
            self.bar.total = total
            self.bar.update(done - self.bar.n)
        elif (part := LOGGED_STEPS * done // total) > self.logged:
            self.logged = part
            print(f"{done} of {total} jobs done", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


def run_quietly(command: list[str], results: Path) -> int:
    """Returns the exit status. Standard output, where plans and graphs go, is left alone."""
    lines, stops, progress = [], [], Progress()
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, errors="replace") as run:

        def stop(number: int, _: object) -> None:
            """Snakemake is waited for, so that it can clean up and unlock."""
            stops.append(number)
            run.terminate()

        signal.signal(signal.SIGINT, stop)
        signal.signal(signal.SIGTERM, stop)
        for line in run.stderr or ():
            lines.append(line.rstrip())
            if steps := STEPS.fullmatch(lines[-1]):
                progress.show(int(steps[1]), int(steps[2]))
            elif total := TOTAL.fullmatch(lines[-1]):
                progress.show(0, int(total[1]))
    progress.close()
    if stops:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        return 128 + stops[0]
    for line in closing_lines(lines, run.returncode, results):
        print(line, file=sys.stderr)
    return run.returncode if run.returncode >= 0 else 128 - run.returncode


def closing_lines(lines: list[str], status: int, results: Path) -> list[str]:
    if status and (problems := _starting_with(PROBLEM, lines)):
        return problems
    started, up_to_date = any(map(TOTAL.fullmatch, lines)), _starting_with(UP_TO_DATE, lines)
    if not (started or up_to_date):
        # It was asked for something else, like --unlock, or could not begin.
        return lines[lines.index(PLANNING) + 1 :] if PLANNING in lines else lines
    if status:
        return [*lines[-LAST_LINES:], "The run did not finish. --full-output shows every step."]
    notes, page = _starting_with(NOTE, lines), results.resolve() / "index.html"
    drawn = any(line.endswith("rule render_page:") for line in lines)
    # Only the answers of this very run are sure to follow the settings as they are now.
    if drawn and (answers := _answers(results)):
        logged = [f"Every note of this run is in {results / 'logs'}."] * bool(notes)
        return [*logged, "", *answers, "", f"The results page is {page}"]
    if len(notes) > MOST_NOTES:
        notes[MOST_NOTES:] = [f"{len(notes) - MOST_NOTES} more notes are in {results / 'logs'}."]
    if page.exists() and (drawn or up_to_date):
        return [*up_to_date, *notes, f"The results page is {page}"]
    return [*up_to_date, *notes, f"The results are in {page.parent}"]


def _answers(results: Path) -> list[str]:
    """Each study's, with a count of its notes. Those stand in full on the page."""
    path = results / "findings.txt"
    return path.read_text("utf-8").rstrip().splitlines() if path.exists() else []


def _starting_with(start: str, lines: list[str]) -> list[str]:
    """Each once: several jobs can come to the same warning."""
    return list(dict.fromkeys(line for line in lines if line.startswith(start)))
