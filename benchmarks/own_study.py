"""From a user's table to the page: `python benchmarks/own_study.py [KIND …]`.

Each study is a synthetic trial of 100 subjects with four visits, run with the default settings in a
new folder, on two cores.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from made_up_studies import Schedule

from geomixed.seeds import stream

VISITS = Schedule.yearly(100, 4)
STUDIES: dict[str, dict[str, object]] = {
    "scores": {"space": "euclidean"},
    "distributions": {"space": "wasserstein", "form": "samples"},
    "shares": {"space": "composition"},
    "correlations": {"space": "correlation", "form": "series"},
}


def table(kind: str) -> pd.DataFrame:
    """Ten scores, 200 readings, reads of 100 taxa, or 150 volumes of 30 regions at each visit."""
    rng, arm = stream(0, kind), VISITS.subject % 2
    visits = pd.DataFrame({"subject": VISITS.subject, "time": VISITS.time})
    rows, width = {"scores": (1, 10), "distributions": (200, 1), "shares": (1, 100)}.get(
        kind, (150, 30)
    )
    values = VISITS.noise(width, rng)
    values[:, 0] += 0.3 * arm * VISITS.time
    values = values.repeat(rows, axis=0)
    if rows > 1:
        values += rng.normal(size=values.shape) + rng.normal(size=(len(values), 1))
    if kind == "shares":
        values = rng.poisson(50 * np.exp(values))
    names = ["value"] if width == 1 else [f"x{k * 7 % 101}" for k in range(width)]
    visits = visits.loc[visits.index.repeat(rows)].reset_index(drop=True)
    return visits.join(pd.DataFrame(values, columns=names))


def timed(kind: str, folder: Path) -> str:
    (visits := table(kind)).to_csv(folder / "visits.csv", index=False)
    people = pd.DataFrame({"subject": range(100), "arm": ["a", "b"] * 50})
    people.assign(age=stream(0, "age").uniform(40, 70, 100)).to_csv(folder / "who.csv", index=False)
    study = STUDIES[kind] | {"observations": "visits.csv", "covariates": "who.csv"}
    columns = {} if "value" in visits else {"values": [*visits.columns[2:]]}
    study |= {"columns": columns, "formula": "arm * time + age", "synthetic": True}
    config = {"paper": [], "method": "reml", "studies": {kind: study}}
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    before = os.times()
    command = [sys.executable, "-m", "geomixed.pipeline.launcher", "run", "--cores", "2"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return f"{kind}: {os.times().elapsed - before.elapsed:.0f} s"


if __name__ == "__main__":
    for kind in sys.argv[1:] or STUDIES:
        with tempfile.TemporaryDirectory() as folder:
            print(timed(kind, Path(folder)), flush=True)
