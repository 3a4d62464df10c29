"""Large tables against pandas: `python benchmarks/reading.py [MILLIONS OF ROWS ...]`.

The table is synthetic: glucose every 5 minutes, 10,000 readings a person. Each measurement has a
process of its own, with one thread and at most 8 GB of address space, and counts CPU time without
imports. pandas only calls `read_csv`; our reader also parses the ids, timestamps and numbers,
and `sample` goes on to a distribution for each person and day.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from geomixed import InputError, Note
from geomixed.own.study import own_sample
from geomixed.readers.settings import Dialect
from geomixed.readers.table import read_table

CAP = 8 * 10**9
READINGS = 10_000


def write_glucose(path: Path, people: int) -> None:
    rng = np.random.default_rng(0)
    steps = np.arange(READINGS) * np.timedelta64(300, "s")
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(b"id,time,gl,diagnosis\n")
        for person in range(people):
            start = np.datetime64("2020-01-01") + np.timedelta64(rng.integers(10**8), "s")
            rows = {
                "id": pa.repeat(f"p{person:04}", READINGS),
                "time": start + steps,
                "gl": rng.gamma(16, 7, READINGS).astype(int),
                "diagnosis": pa.repeat("diabetic" if person % 2 else "pre-diabetic", READINGS),
            }
            pyarrow.csv.write_csv(pa.table(rows), file, options)


def read_columns(path: str) -> object:
    table = read_table(path, ["id", "time"], Dialect())
    return table.ids("id"), table.moments("time"), table.numbers("gl")


def make_sample(path: str) -> object:
    """The whole way to daily distributions, with a covariate from the same table."""
    study = {"space": "wasserstein", "form": "samples", "observations": path, "use": ["diagnosis"]}
    return own_sample("glucose", study | {"columns": {"subject": "id", "value": "gl"}}, Dialect())


def refuse(path: str) -> None:
    """With a limit that only the last rows pass, which is the slowest refusal."""
    rows = int(Path(path).stem) - 1
    try:
        read_table(path, ["id", "time"], Dialect(limits={"rows": rows}))
    except InputError:
        return
    raise AssertionError("The table was not refused.")


TASKS: dict[str, Callable[[str], object]] = {
    "pandas": pd.read_csv,
    "reader": read_columns,
    "sample": make_sample,
    "refusal": refuse,
}


def measure(task: str, path: str) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    warnings.simplefilter("ignore", Note)
    start = time.process_time()
    TASKS[task](path)
    print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)


def compare(millions: float) -> None:
    people, results = round(millions * 1e6 / READINGS), {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{people * READINGS}.csv")
        write_glucose(path, people)
        print(f"{millions:g} million readings, {path.stat().st_size / 1e6:.0f} MB")
        for task in TASKS:
            answer = subprocess.check_output([sys.executable, __file__, task, path], text=True)
            results[task], peak = map(float, answer.split())
            ratio = results[task] / results["pandas"]
            print(f"  {task:8} {results[task]:6.1f} s {ratio:5.1f} × pandas {peak / 1e9:5.2f} GB")


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] in TASKS:
        measure(*sys.argv[1:])
    else:
        for size in sys.argv[1:] or ["3.2", "6", "32"]:
            compare(float(size))
