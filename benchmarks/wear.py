"""Part days and days of non-wear, with no true change: `python benchmarks/wear.py [STUDIES]`.

Each synthetic study has 16 subjects, whose counts follow the clock and nothing else. It is read,
tested for a change at 5%, and read and tested again with the setting that its warning offers.
"""

import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geomixed.analysis import term_tests
from geomixed.notes import collected
from geomixed.own.study import own_sample
from geomixed.pipeline.fitting import fit_sample
from geomixed.readers.settings import Dialect
from geomixed.seeds import stream
from geomixed.settings import Question

SUBJECTS, DAYS, READINGS = 16, 8, 48
FAULTY = ("noon to noon", "any hour to any hour", "zeros until put on", "not worn later on")
CLEAN = ("whole days", "readings lost", "short gaps", "waking hours", "ten at random times")
STUDY = {
    "space": "wasserstein",
    "form": "samples",
    "quantiles": 20,
    "pool": "day",
    "time_unit": "days",
}


def readings(design: str, rng: np.random.Generator) -> pd.DataFrame:
    shape, daily = (SUBJECTS, DAYS, READINGS), (SUBJECTS, DAYS, 1)
    subject, day, hour = np.indices(shape) * np.array([1, 1, 24 / READINGS])[:, None, None, None]
    if design == "ten at random times":
        hour = rng.uniform(0, 24, shape)
    level = rng.normal(5, 0.3, (SUBJECTS, 1, 1)) + rng.normal(0, 0.2, daily)
    value = np.round(rng.gamma(2, np.exp(level + np.cos((hour - 15) * np.pi / 12)) / 2))

    def between(start: Any, end: Any) -> Any:
        return ((day > 0) | (hour >= start)) & ((day < DAYS - 1) | (hour < end))

    kept = {
        "noon to noon": between(12, 12),
        "any hour to any hour": between(*rng.uniform(0, 24, (2, SUBJECTS, 1, 1))),
        "readings lost": rng.random(shape) > 0.2,
        "short gaps": abs(hour - rng.uniform(0, 24, daily)) > rng.exponential(0.3, daily),
        "waking hours": (hour > rng.normal(7, 0.75, daily)) & (hour < rng.normal(22, 0.75, daily)),
        "ten at random times": rng.random(shape) < 10 / READINGS,
    }.get(design, np.ones(shape, bool))
    if design == "zeros until put on":
        value *= between(rng.uniform(9, 17, (SUBJECTS, 1, 1)), 24)
    if design == "not worn later on":
        value *= rng.random(daily) > 0.06 * day
    time = np.datetime64("2024-03-04") + (60 * (24 * day + hour)).astype("m8[m]")
    return pd.DataFrame({"subject": subject[kept], "time": time[kept], "value": value[kept]})


def analysed(file: Path, remedy: dict[str, str], seed: int) -> tuple[dict[str, str], bool]:
    """The settings that the warnings offer, and whether a change is found."""
    with collected() as notes:
        sample, _ = own_sample("wear", STUDY | {"observations": str(file)} | remedy, Dialect())
        model = fit_sample(sample, Question(method="reml"))
        found = term_tests(model, 199, seed=seed)["p_value"].iloc[0] <= 0.05
    texts = " ".join(note["text"] for note in notes)
    return dict(re.findall(r"(min_hours|non_wear): ([1-9]\d*|drop)", texts)), found


def main(studies: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "readings.parquet")
        for design in FAULTY + CLEAN:
            rng = stream(0, design)
            for seed in range(studies):
                readings(design, rng).to_parquet(file)
                remedy, before = analysed(file, {}, seed)
                left, after = analysed(file, remedy, seed) if remedy else ({}, before)
                rows.append((design, bool(remedy), before, after, bool(left)))
    names = ["design", "flagged", "false findings", "after the remedy", "still flagged"]
    print((100 * pd.DataFrame(rows, columns=names).groupby("design", sort=False).mean()).round(1))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
