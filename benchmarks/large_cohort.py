"""Synthetic cohorts of 400 regions: `python benchmarks/large_cohort.py fit`, or `write FOLDER`.

`fit` times reml on 450 matrices against their eigenvalues. `write` makes a project of 5,000 series;
run `geomixed run` there, and then stages.py.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from geomixed import GeodesicMixedModel
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Correlation

REGIONS, NETWORKS, VOLUMES, VISITS = 400, 8, 450, 3
NETWORK = np.arange(REGIONS) * NETWORKS // REGIONS
CONFIG = {
    "paper": ["fmri"],
    "method": "reml",
    "inference": {"resamples": 20, "permutations": 199, "shuffles": 1},
    "fmri": {
        "formula": "time + age",
        "splits": 1,
        "scans": {"path": "scans.csv", "synthetic": True},
        "atlas": {"labels": "regions.csv"},
        "cohort": {"table": "people.csv", "score": "age", "groups": [{"name": "synthetic"}]},
    },
}


def schedule(scans: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    rng, (subject, visit) = stream(0, "schedule"), np.divmod(np.arange(scans), VISITS)
    people = pd.DataFrame({"age": rng.uniform(60, 80, subject[-1] + 1).round(1)})
    return pd.DataFrame(
        {"subject": subject, "years": visit + visit * rng.random(scans) / 3}
    ), people


def series(number: int, years: float) -> Array:
    """(volumes, regions). The signal that a network shares fades by 3% a year."""
    rng = stream(0, "series", number)
    shared = rng.standard_normal((VOLUMES, NETWORKS), np.float32)[:, NETWORK]
    return rng.standard_normal((VOLUMES, REGIONS), np.float32) + shared * (0.6 * 0.97**years)


def seconds(call: Callable[[], Any]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def fit() -> None:
    visits, people = schedule(450)
    matrices = np.array([np.corrcoef(series(*row).T) for row in visits["years"].items()])

    def work() -> None:
        model = GeodesicMixedModel(Correlation(), "reml")
        model.fit(matrices, visits["subject"], visits["years"], people)
        model.predict({"age": [65, 75]}, [0, 2])

    floor, taken = seconds(lambda: np.linalg.eigh(matrices)), seconds(work)
    tracemalloc.start()
    work()
    extra = tracemalloc.get_traced_memory()[1] / matrices.nbytes
    print(f"eigh {floor:.1f} s; fit {taken:.1f} s ({taken / floor:.2f} ×); memory {extra:.2f} ×")


def write(folder: Path, scans: int) -> None:
    visits, people = schedule(scans)
    for name in ("config", "series"):
        (folder / name).mkdir(parents=True)
    visits["file"] = [f"series/synthetic_{number}.npy" for number in visits.index]
    for number, years, file in visits[["years", "file"]].itertuples():
        np.save(folder / file, series(number, years))
    visits.assign(session=visits.index % VISITS).to_csv(folder / "scans.csv", index=False)
    people.to_csv(folder / "people.csv", index_label="subject")
    regions = pd.DataFrame({"index": np.arange(REGIONS) + 1, "network": NETWORK})
    regions.to_csv(folder / "regions.csv", index=False)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(CONFIG))


if __name__ == "__main__":
    with threadpool_limits(1):
        if sys.argv[1] == "fit":
            fit()
        else:
            write(Path(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 5000)
