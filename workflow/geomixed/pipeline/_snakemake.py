"""Every use of what Snakemake and its SLURM plugin do not promise to keep.

Each function leaves Snakemake's plain behaviour in place when it misses what it relies on.
"""

import os
import shlex
import signal
import sys
import threading
from collections.abc import Callable
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from geomixed.pipeline.jobs import PROBLEM

SCRIPT_IMPORTS = ("snakemake.iocontainers", "snakemake.logging")  # by the preamble of every script
SLURM_PLUGIN = "snakemake_executor_plugin_slurm"


def prepare() -> None:
    """As the Snakefile is read, so that it also holds in a module and under --no-hooks."""
    # Snakemake puts this path into shell commands without quotes, which fails if it has a space.
    if Path(sys.executable).exists():
        sys.executable = shlex.quote(sys.executable)
    # It starts itself again by `python -m`, which looks for modules in the current folder first.
    if _hides_a_module(Path.cwd()):
        os.environ["PYTHONSAFEPATH"] = "1"
    report_failed_submissions(sys.modules.get(SLURM_PLUGIN))


def run_local_jobs_through(stand_in: Callable[[str], str], workflow: object) -> None:
    """`stand_in` turns the command `python` into the one that is to run the scripts."""
    if getattr(workflow, "local_exec", False):
        sys.executable = stand_in(sys.executable)


def handle_termination_in_a_thread() -> None:
    """Snakemake's handler of SIGTERM waits for a lock that the interrupted thread may hold."""
    handler = signal.getsignal(signal.SIGTERM)
    if callable(handler) and threading.current_thread() is threading.main_thread():
        signal.signal(
            signal.SIGTERM, lambda *given: threading.Thread(target=handler, args=given).start()
        )


def report_failed_submissions(plugin: Any) -> None:
    """The plugin submits in a thread whose errors are lost, and then waits for the job for ever."""
    try:
        executor, submitted = plugin.Executor, plugin.SubmittedJobInfo
        submit, report = executor.run_job, executor.report_job_error
    except AttributeError:
        return
    if submit.__module__ == __name__:
        return

    def run_job(self: Any, job: Any, *more: Any, **named: Any) -> None:
        try:
            submit(self, job, *more, **named)
        except Exception as error:
            self.report_job_error(submitted(job), msg=str(error) or repr(error))

    def report_job_error(self: Any, info: Any, msg: str | None = None, **named: Any) -> None:
        if msg and not getattr(info, "external_jobid", True):  # It never reached the queue.
            sys.stderr.write(f"\n{PROBLEM}{_refusal(msg)}\n")
        report(self, info, msg, **named)

    executor.run_job, executor.report_job_error = run_job, report_job_error


def _refusal(message: str) -> str:
    """In one line, and the same for every job."""
    reason = " ".join(message.partition("sbatch call:")[0].split())
    mend = "Check default-resources in the profile."
    if "slurm_extra" in reason:
        mend = "For --qos use --slurm-qos, and for --job-name use --slurm-jobname-prefix."
    return f"A job could not be submitted to SLURM. {reason} {mend}"


def _hides_a_module(folder: Path) -> bool:
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() != folder]
    names = [file.stem for file in folder.glob("*.py")]
    names += [file.parent.name for file in folder.glob("*/__init__.py")]
    return any(PathFinder.find_spec(name, elsewhere) for name in names)
