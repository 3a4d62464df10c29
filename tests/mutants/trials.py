"""Runs of pytest, each in a fork of this process, so that none pays for the libraries' imports."""

import math
import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import coverage
import pytest

FORK = multiprocessing.get_context("fork")
QUICK = 2  # CPU seconds; a slower test is not used
MEMORY = 8 * 2**30  # bytes, for a mutant that allocates without end
OPTIONS = ["-q", "--assert=plain", "--tb=no", "-p", "no:cacheprovider", "-p", "no:xdist"]


class Survey(NamedTuple):
    seconds: dict  # of each quick test that passes
    tests_at: dict  # by file and line, the tests that run it
    failed: list


def survey(paths, folders):
    """Which of the tests under these paths are quick, and which lines of the folders each runs."""
    with ProcessPoolExecutor(1, FORK) as pool:
        return pool.submit(_survey, paths, folders).result()


def fails(tests, seconds):
    """Whether one of the tests fails, or they take more CPU seconds than this."""
    trial = FORK.Process(target=_run_until_failure, args=(tests, math.ceil(seconds)))
    trial.start()
    trial.join(20 * seconds)  # for a mutant that waits, and so uses no CPU
    trial.kill()
    trial.join()
    return trial.exitcode != 0


def _survey(paths, folders):
    tracer = coverage.Coverage(None, include=[f"{each}/*" for each in folders], config_file=False)
    watcher = _Watcher(tracer)
    signal.signal(signal.SIGPROF, lambda *_: pytest.skip("slow"))
    _silence()
    with tracer.collect():
        pytest.main([*OPTIONS, *paths], [watcher])
    data, tests_at = tracer.get_data(), defaultdict(dict)
    for file in data.measured_files():
        for line, tests in data.contexts_by_lineno(file).items():
            tests_at[file][line] = watcher.seconds.keys() & tests
    return Survey(watcher.seconds, tests_at, watcher.failed)


class _Watcher:
    def __init__(self, tracer):
        self.tracer, self.seconds, self.failed = tracer, {}, []

    def pytest_collection_finish(self):
        subprocess.Popen.__init__ = lambda *_, **__: pytest.skip("starts another program")

    def pytest_runtest_logstart(self, nodeid):
        self.tracer.switch_context(nodeid)
        self.start = time.process_time()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self):
        signal.setitimer(signal.ITIMER_PROF, QUICK)
        try:
            return (yield)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    def pytest_runtest_logreport(self, report):
        seconds = time.process_time() - self.start
        if seconds >= QUICK:
            return
        if report.failed:
            self.failed.append(report.nodeid)
        elif report.passed and report.when == "call":
            self.seconds[report.nodeid] = seconds

    def pytest_collectreport(self, report):
        if report.failed:
            self.failed.append(report.nodeid)


def _run_until_failure(tests, seconds):
    sys.dont_write_bytecode = True  # Python would take one mutant's for the next of equal size.
    for limit, most in (("CPU", seconds), ("AS", MEMORY), ("CORE", 0)):
        resource.setrlimit(getattr(resource, f"RLIMIT_{limit}"), (most, most))
    _silence()
    files = sorted({test.split("::")[0] for test in tests})
    sys.exit(pytest.main([*OPTIONS, "--exitfirst", *files], [_Chooser(tests)]))


class _Chooser:
    def __init__(self, tests):
        self.tests = tests

    def pytest_collection_modifyitems(self, items):
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self.tests if test in by_name]


def _silence():
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
