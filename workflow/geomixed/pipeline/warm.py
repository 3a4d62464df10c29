"""A process that has imported the common libraries once, and forks itself for each local job.

Most jobs would otherwise spend longer on imports than on their work. A job still has a process of
its own, with the folder, environment and streams that Snakemake gave to warm_client.py.
"""

import atexit
import contextlib
import gc
import importlib
import json
import os
import runpy
import select
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from pathlib import Path
from typing import NoReturn

from geomixed.pipeline._snakemake import SCRIPT_IMPORTS

PRELOADED = """scipy.optimize geomixed.analysis geomixed.pipeline.jobs geomixed.plots.style
geomixed.report.files matplotlib.backends.backend_agg matplotlib.backends.backend_pdf
fontTools.subset"""
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# glibc keeps this much freed memory, so that loops over large arrays don't fault it in each time.
KEPT_MEMORY = {"MALLOC_TOP_PAD_": str(2**28)}
LONGEST_FOLDER = 80  # bytes; a socket's whole address may have 107


def warm_python(python: str) -> str:
    """Start the server. Returns a shell command that stands in for the command `python`."""
    if sys.platform != "linux" or len(tempfile.gettempdir().encode()) > LONGEST_FOLDER:
        return python
    address = Path(tempfile.mkdtemp(prefix="geomixed"), "jobs")  # Only its owner can enter it.
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(address))
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [*shlex.split(python), "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=KEPT_MEMORY | os.environ | dict.fromkeys(THREAD_LIMITS, "1"),
        )
    atexit.register(server.communicate)
    client = Path(__file__).with_name("warm_client.py")
    command = f"{python} -I -S {shlex.join([str(client), str(address)])}"
    # A file serves whether or not Snakemake quotes it, but some temporary folders forbid programs.
    program = address.with_name("python")
    program.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    program.chmod(0o700)
    return shlex.quote(str(program)) if os.access(program, os.X_OK) else command


def serve(listener: socket.socket) -> None:
    """Until Snakemake ends, in whatever way, which closes our input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for module in (*SCRIPT_IMPORTS, *PRELOADED.split()):
        with contextlib.suppress(ImportError):  # A job imports what it needs in any case.
            importlib.import_module(module)
    gc.freeze()  # A collection would touch, and so copy, every shared page.
    jobs = set[int]()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as client:
            if not (job := os.fork()):
                listener.close()
                _run_job(client)
        jobs = {each for each in jobs | {job} if not os.waitpid(each, os.WNOHANG)[0]}
    shutil.rmtree(Path(listener.getsockname()).parent)
    for job in jobs:
        os.waitpid(job, 0)


def _run_job(client: socket.socket) -> NoReturn:
    status = 1
    try:
        for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
            os.dup2(stream, number)
            os.close(stream)
        script, folder, environment = json.loads(client.makefile().readline())
        threading.Thread(target=_end_with, args=[client], daemon=True).start()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        sys.argv, tempfile.tempdir = [script], None
        runpy.run_path(script, run_name="__main__")
        status = 0
    except SystemExit as stop:
        status = int(bool(stop.code))
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            client.send(bytes([status]))
        os._exit(status)


def _end_with(client: socket.socket) -> None:
    """Snakemake stops a job by stopping its client."""
    client.recv(1)
    os._exit(1)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)
