"""Coverage and size of contrasts in synthetic studies: `python benchmarks/contrasts.py [STUDIES]`.

Cohorts are drawn from one large pool of subjects, whose scans are summarised once. The truth is
the fit to the whole pool.
"""

import sys
import warnings
from functools import cache, partial

import numpy as np
import pandas as pd

from geomixed import GeodesicMixedModel, Note, analysis
from geomixed.arrays import Array
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.settings import AtlasSettings
from geomixed.fmri.synthetic import SyntheticCohort
from geomixed.kinds.correlation import Correlations
from geomixed.measures import Measures
from geomixed.readers.cells import Dialect
from geomixed.sample import About
from geomixed.seeds import stream
from geomixed.spaces import Euclidean
from geomixed.spaces.matrices import unit_diagonal

POOL, COHORT, PERMUTATIONS = 1550, 155, 199
SUMMARIES = Correlations().summaries((90, 90), About("", "synthetic", ""))
NAMED = Measures(SUMMARIES.names, np.asarray)
FIRST = Measures(["first score"], lambda scores: scores[..., :1])
Row = dict[str, float]


def fit(formula: str, y: Array, rows: pd.DataFrame) -> GeodesicMixedModel:
    model = GeodesicMixedModel(Euclidean(), "reml", formula=formula)
    return model.fit(
        y, rows["subject"], rows["time"], rows.drop(columns="time").set_index("subject")
    )


def covers(table: pd.DataFrame, truth: Array | float = 0) -> pd.Series:
    return (table["lower"] <= truth) & (truth <= table["upper"])


@cache
def pool() -> tuple[pd.DataFrame, Array, Array]:
    """Its visits, their summaries, and the true effects, with the default run's decline."""
    cohort = SyntheticCohort(load_atlas(AtlasSettings(), Dialect()).lobes[:90], 0.02)
    rng = stream(0, "pool")
    visits = cohort.visits(cohort.subjects("CN", POOL, rng), rng)
    number = visits["subject"].factorize()[0]
    signals = (cohort.signals(some, rng) for _, some in visits.groupby(number // 50))
    values = np.vstack([SUMMARIES(unit_diagonal(each.mT @ each)) for each in signals])
    rows = pd.DataFrame({"subject": number, "time": visits["years"], "score": visits["adas13"]})
    return rows, values, cohort_contrasts(rows, values)["estimate"].to_numpy()


def cohort_contrasts(rows: pd.DataFrame, values: Array) -> pd.DataFrame:
    """The change in a year at a score of 9, and the effect of 5 points of score at the start."""
    model = fit("score * time", values, rows)
    compare = partial(analysis.compare, model, permutations=1, summaries=NAMED)
    change = compare("time", at={"time": [0, 1], "score": 9})
    score = compare("score", at={"time": 0, "score": [7, 12]})
    return pd.concat([change.assign(what="change"), score.assign(what="score")], ignore_index=True)


def cohort(rng: np.random.Generator) -> Row:
    rows, values, truth = pool()
    draw, row = np.nonzero(rng.integers(POOL, size=(COHORT, 1)) == rows["subject"].to_numpy())
    found = cohort_contrasts(rows.iloc[row].assign(subject=draw), values[row])
    names = "covers: " + found["summary"] + ", " + found["what"]
    return dict(zip(names, covers(found, truth), strict=True))


def with_dropout(y: Array, rng: np.random.Generator, formula: str) -> GeodesicMixedModel:
    """Of scores (n, T, D) without effects. Arm a leaves after a high first score, b at random."""
    in_b = np.arange(len(y)) >= len(y) // 2
    hazard = np.where(in_b[:, None], 0.08, 1 / (1 + np.exp(2.5 - 2.5 * y[:, :-1, 0])))
    stays = np.cumprod(rng.random(hazard.shape) > hazard, axis=1) > 0
    subject, time = np.nonzero(np.column_stack([np.ones(len(y), bool), stays]))
    rows = pd.DataFrame(
        {"subject": subject, "time": time, "arm": np.where(in_b[subject], "b", "a")}
    )
    return fit(formula, y[subject, time], rows)


def steady_score(rng: np.random.Generator) -> Row:
    """Of eight scores, the one that drives the dropout is steadier than the others."""
    steadiness = np.array([0.8] + [0.3] * 7)
    y = steadiness**0.5 * rng.normal(size=(200, 1, 8))
    y = y + (1 - steadiness) ** 0.5 * rng.normal(size=(200, 5, 8))
    model = with_dropout(y, rng, "arm * time")
    return {
        f"covers: rate, of={of}": covers(analysis.effects(model, FIRST, of=of)).iloc[-1]
        for of in ("fit", "observed")
    }


def serial_score(rng: np.random.Generator) -> Row:
    """One score whose noise is correlated by 0.8 from visit to visit."""
    lags = np.abs(np.subtract.outer(range(5), range(5)))
    y = np.linalg.cholesky(0.8**lags) @ rng.normal(size=(200, 5, 1))
    state, found = rng.bit_generator.state, {}
    for part in ("(1 + time | subject)", "us(time | subject)"):
        rng.bit_generator.state = state
        effects = analysis.effects(with_dropout(y, rng, f"arm * time + {part}"), of="observed")
        found[f"covers: rate, {part}"] = covers(effects).iloc[-1]
    return found


def crossing_arms(rng: np.random.Generator) -> Row:
    """The arms cross at the mean time, where their difference is reported. Many leave early."""
    subject, time = np.nonzero(np.arange(6) < rng.choice([1, 2, 6], (100, 1), p=[0.3, 0.3, 0.4]))
    y = rng.normal(size=100)[subject] + 0.6 * (subject >= 50) * (time - time.mean())
    rows = pd.DataFrame({"subject": subject, "time": time, "arm": np.where(subject < 50, "a", "b")})
    model = fit("arm * time", y + rng.normal(0, 0.5, len(y)), rows)
    return {
        "rejects: arm": analysis.term_tests(model, PERMUTATIONS)["p_value"]["arm"] <= 0.05,
        "covers: arm": covers(analysis.effects(model)).iloc[0],
    }


def three_arms(rng: np.random.Generator) -> Row:
    """Nine comparisons without effects: 45 subjects, three visits, a fifth of the later missing."""
    subject, time = np.nonzero(rng.random((45, 3)) < [1, 0.8, 0.8])
    y = rng.normal(size=(45, 5))[subject] + rng.normal(size=(len(time), 5))
    rows = pd.DataFrame({"subject": subject, "time": time, "arm": np.array([*"abc"])[subject % 3]})
    model = fit("arm * C(time) + (1 | subject)", y, rows)
    found = analysis.compare(model, "arm", "time", summaries=FIRST)
    return {
        "rejects: a comparison": np.mean(found["p_value"] <= 0.05),
        "rejects: any, once corrected": found["p_adjusted"].min() <= 0.05,
        "covers: a comparison": covers(found).mean(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    studies = int(sys.argv[1]) if sys.argv[1:] else 200
    for design in (cohort, steady_score, serial_score, crossing_arms, three_arms):
        if design.__name__ in (sys.argv[2:] or [design.__name__]):
            found = pd.DataFrame([design(stream(k, design.__name__)) for k in range(studies)])
            print(design.__name__, (100 * found.mean()).round(1).to_string(), sep="\n", flush=True)
