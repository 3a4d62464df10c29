"""What every script needs around its work: a log, a thread limit, notes, and plain errors."""

import json
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from geomixed._version import __version__
from geomixed.notes import InputError, Note, Record, collected
from geomixed.storage import FORMAT_VERSION, write_text

PROBLEM, NOTE = "geomixed stopped: ", "Note: "
SHOWN_NOTES = 5


@contextmanager
def job(namespace: dict[str, Any]) -> Iterator[Any]:
    """Yield the job that Snakemake put into a script's globals.

    The notes raised go to the log and to the output named `notes`, if the rule has one.
    """
    step, start = namespace["snakemake"], time.monotonic()
    terminal = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
    with Path(step.log[0]).open("w") as log:
        # By descriptor, so that what niimath and ANTs print is caught too.
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    study = step.wildcards.get("study")
    prefix = f"{study}: " if study else ""
    try:
        with threadpool_limits(step.threads), collected() as notes:
            yield step
    except Exception as error:
        message = " ".join(str(error).split())
        if not isinstance(error, InputError):
            traceback.print_exc()
            message = f"an unexpected {type(error).__name__}. Please report {step.log[0]}."
        for stream in (sys.stderr, terminal):
            print(PROBLEM + prefix + message, file=stream)
        sys.exit(1)
    for note in notes:
        print(Note(**note))
    urgent = [note for note in notes if note["kind"] != "assumed"]
    for note in urgent[:SHOWN_NOTES]:
        print(f"{NOTE}{prefix}{Note(**note)}", file=terminal)
    if len(urgent) > SHOWN_NOTES:
        print(f"{NOTE}{len(urgent) - SHOWN_NOTES} more are in {step.log[0]}.", file=terminal)
    if path := step.output.get("notes"):
        content = {"format_version": FORMAT_VERSION, "geomixed": __version__, "notes": notes}
        write_text(path, json.dumps(content, indent=1))
    print(f"Took {time.monotonic() - start:.1f} s; {_usage()}")


def read_notes(paths: Iterable[str]) -> list[Record]:
    return [note for path in paths for note in json.loads(Path(path).read_bytes())["notes"]]


def problems_since(start: float, logs: Path) -> list[str]:
    """The messages of the jobs that have failed in this run."""
    recent = (log for log in sorted(logs.rglob("*.log")) if log.stat().st_mtime >= start)
    lines = (line for log in recent for line in log.read_text(errors="replace").splitlines())
    return list(dict.fromkeys(line for line in lines if line.startswith(PROBLEM)))


def _usage() -> str:
    own, children = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    seconds = own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime
    megabytes = max(own.ru_maxrss, children.ru_maxrss) / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    return f"{seconds:.1f} CPU s with start-up; {megabytes:.0f} MB at the peak."
