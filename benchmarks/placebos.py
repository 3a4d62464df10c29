"""Terms without a true effect on real life tables: `python benchmarks/placebos.py HMD FERTILITY`.

HMD is a folder of the Human Mortality Database's tables, and FERTILITY the World Bank's CSV of
SP.DYN.TFRT.IN. The study is the life remaining at 75 in each year from 1991 to 2019.
"""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from made_up_studies import Row, in_per_cent

from geomixed import GeodesicMixedModel, analysis
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Wasserstein
from geomixed.spaces.wasserstein import midpoints

YEARS, TRIES = np.arange(1991, 2020), 200
MODELS = {"none": "", "(1 | time)": " + (1 + time | subject) + (1 | time)"}


@cache
def life_tables() -> dict[str, Array]:
    """By country, the quantiles (years, 20) of remaining life."""
    countries = {}
    for path in sorted(Path(sys.argv[1]).iterdir()):
        table = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
        deaths = table["dx"][table["Year"].isin(YEARS)].to_numpy(float).reshape(-1, 111)[:, 75:]
        if len(deaths) == len(YEARS):
            shares = np.pad(deaths.cumsum(axis=1), ((0, 0), (1, 0))) / deaths.sum(axis=1)[:, None]
            quantiles = [np.interp(midpoints(20), each, np.arange(37)) for each in shares]
            countries[path.name[:3]] = np.array(quantiles)
    return countries


@cache
def fertility() -> Array:
    table = pd.read_csv(sys.argv[2], index_col="Country Code")[YEARS.astype(str)]
    return table.reindex(list(life_tables())).dropna().to_numpy()


def one_try(placebo: str, number: int) -> list[Row]:
    countries, rng, rows = life_tables(), stream(0, placebo, number), []
    x = np.tile(rng.normal(size=len(YEARS)), len(countries))
    if placebo == "fertility, dealt out":
        x = fertility()[rng.permutation(len(countries)) % len(fertility())].ravel()
    term = {"step": f"I(time >= {number})", "trend (real)": "time"}.get(placebo, "x")
    for remedy, parts in MODELS.items():
        model = GeodesicMixedModel(Wasserstein(), "reml", formula=f"time + {term}{parts}").fit(
            np.concatenate(list(countries.values())),
            np.repeat(list(countries), len(YEARS)),
            np.tile(YEARS, len(countries)),
            visits=pd.DataFrame({"x": x}),
        )
        found = analysis.term_tests(model, 199, number)["p_value"].iloc[-1] <= 0.05
        flagged = analysis.checks(model, number).loc["waves", "flagged"]
        rows.append({"placebo": placebo, "remedy": remedy, "flagged": flagged, "found": found})
    return rows


if __name__ == "__main__":
    tries = [(name, k) for name in ("yearly number", "fertility, dealt out") for k in range(TRIES)]
    tries += [("step", int(year)) for year in YEARS[3:-2]] + [("trend (real)", 0)]
    print(in_per_cent(one_try, tries, ["placebo", "remedy"]))
