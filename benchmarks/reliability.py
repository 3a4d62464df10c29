"""Coverage of the intervals of reliability: `python benchmarks/reliability.py STUDIES [DESIGN …]`.

All studies are synthetic. Their variance is 1, of which the true reliability is the subjects' own.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from made_up_studies import Row, Schedule, in_per_cent

from geomixed import GeodesicMixedModel, Measures, analysis
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Euclidean

FIRST = Measures(["one coordinate"], lambda vectors: vectors[..., :1])


@dataclass(frozen=True)
class Design:
    subjects: int
    truth: float
    uneven: bool = False  # two to five visits, in place of two
    shape: str = "normal"
    sites: int = 0
    replicates: int = 1  # the most of one visit, which share half of the noise


DESIGNS = {
    "10 subjects": Design(10, 0.6),
    "20 subjects, reliability 0.1": Design(20, 0.1),
    "20 subjects, reliability 0.9": Design(20, 0.9),
    "50 subjects": Design(50, 0.6),
    "30 subjects, 2 to 5 visits": Design(30, 0.6, uneven=True),
    "40 subjects, heavy tails": Design(40, 0.6, shape="heavy"),
    "40 subjects, skewed": Design(40, 0.6, shape="skewed"),
    "60 subjects in 12 clusters": Design(60, 0.6, sites=12),
    "30 subjects, 1 to 3 replicates": Design(30, 0.6, replicates=3),
}


def draws(count: int, shape: str, rng: np.random.Generator) -> Array:
    """(count, 30) of variance 1, scaled so that a few of the coordinates dominate."""
    size = count, 30
    values = {
        "normal": rng.normal(size=size),
        "heavy": rng.standard_t(5, size) * 0.6**0.5,
        "skewed": rng.exponential(size=size) - 1,
    }[shape]
    return values / np.arange(1, 31)


def one_study(name: str, number: int) -> list[Row]:
    design, rng = DESIGNS[name], stream(0, name, number)
    count = design.subjects
    visits = Schedule.uneven(count, rng) if design.uneven else Schedule.yearly(count, 2)
    people, own = pd.DataFrame({"arm": np.arange(count) % 2}), draws(count, design.shape, rng)
    if design.sites:
        people["site"] = np.arange(count) * design.sites // count
        own = (own + draws(design.sites, design.shape, rng)[people["site"]]) / 2**0.5
    y = design.truth**0.5 * own[visits.subject]
    noise = draws(len(y), design.shape, rng)
    if design.replicates > 1:
        rows = np.arange(len(y)).repeat(rng.integers(1, design.replicates + 1, len(y)))
        y, visits = y[rows], Schedule(visits.subject[rows], visits.time[rows])
        noise = (noise[rows] + draws(len(y), design.shape, rng)) / 2**0.5
    y += (1 - design.truth) ** 0.5 * noise
    y += (visits.time * people["arm"].to_numpy()[visits.subject])[:, None]
    model = GeodesicMixedModel(Euclidean(), "reml", formula="arm * time + (1 | subject)")
    model.fit(y, visits.subject, visits.time, people, cluster="site" if design.sites else None)
    return [
        {
            "design": name,
            "of": row.Index,
            "covered": row.lower <= design.truth <= row.upper,
            "width": row.upper - row.lower,
            "bias": row.icc - design.truth,
        }
        for row in analysis.reliability(model, FIRST).itertuples()
    ]


if __name__ == "__main__":
    names = sys.argv[2:] or DESIGNS
    cases = [(name, number) for name in names for number in range(int(sys.argv[1]))]
    print(in_per_cent(one_study, cases, ["design", "of"]))
