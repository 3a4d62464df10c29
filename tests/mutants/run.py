"""Plant a random sample of small faults in a copy of the library, and show those not noticed."""

import argparse
import importlib
import os
import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from changes import mutants_of
from trials import fails, survey

ROOT = Path(__file__).resolve().parents[2]
TARGETS = [f"workflow/geomixed/{name}" for name in ("model", "analysis", "readers")]
LIBRARIES = """formulaic matplotlib.figure networkx openpyxl pandas pyarrow.compute pydantic
scipy.optimize scipy.stats yaml"""
BUDGET = 25  # CPU seconds of tests for one mutant


def main():
    options = parse_options()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for library in LIBRARIES.split():
        importlib.import_module(library)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "project").resolve()
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "results", "resources"))
        os.chdir(copy)
        sys.path.insert(0, str(copy / "workflow"))
        try_sample([copy / target for target in TARGETS], options)


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="how many mutants to draw")
    parser.add_argument("--seed", type=int, default=0, help="of the draw")
    parser.add_argument("--only", type=int, nargs="+", help="try just these numbers of the sample")
    parser.add_argument("--tests", nargs="+", default=["tests"], help="use just these test files")
    return parser.parse_args()


def try_sample(folders, options):
    paths = sorted(path for folder in folders for path in folder.rglob("*.py"))
    mutants = [mutant for path in paths for mutant in mutants_of(path)]
    random.Random(options.seed).shuffle(mutants)
    sample = dict(enumerate(mutants[: options.count], 1))
    numbers = options.only or list(sample)
    known = survey(options.tests, folders)
    if known.failed:
        print(f"These fail without a mutant, and are not used: {' '.join(known.failed)}")
    if not known.seconds:
        sys.exit("No quick test passed. Run make test, to see why.")
    print(f"{len(numbers)} of {len(mutants)} mutants, {len(known.seconds)} quick tests", flush=True)
    caught = 0
    for number in numbers:
        mutant = sample[number]
        tests = chosen_tests(mutant, known)
        if tests and is_caught(mutant, tests):
            caught += 1
        else:
            place = f"{mutant.path.relative_to(Path.cwd())}:{mutant.line}"
            print(f"\n{number}. {place} passes {len(tests)} tests\n{mutant.diff}", flush=True)
    print(f"\nCaught {caught} of {len(numbers)}.")


def chosen_tests(mutant, known):
    """Those that meet it and fit the budget: the quickest first, but not many cases of one."""
    at_line = known.tests_at.get(str(mutant.path), {})
    covering = {test for line in mutant.statement or at_line for test in at_line.get(line, ())}
    if mutant.statement is None and not covering:  # a module of constants
        covering = known.seconds
    cases, rank = Counter(), {}
    for test in sorted(covering, key=known.seconds.get):
        function = test.split("[")[0]
        cases[function] += 1
        rank[test] = cases[function] * known.seconds[test]
    chosen, seconds = [], 0
    for test in sorted(rank, key=rank.get):
        seconds += known.seconds[test]
        if seconds > BUDGET:
            break
        chosen.append(test)
    return chosen


def is_caught(mutant, tests):
    original = mutant.path.read_text()
    mutant.path.write_text(mutant.source)
    try:
        return fails(tests, 3 * BUDGET)
    finally:
        mutant.path.write_text(original)


if __name__ == "__main__":
    main()
