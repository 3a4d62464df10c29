"""Both methods on cohorts with short follow-up: `python benchmarks/short_follow_up.py [COHORTS]`.

Everyone has one score, so that the truth is one path. To tell the causes of bias apart, reml's
weights are also applied to the expected scan at each visit, which leaves no noise.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from geomixed import GeodesicMixedModel, Note
from geomixed.analysis import confidence_bands, no_change_control
from geomixed.arrays import Array
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.settings import AtlasSettings
from geomixed.fmri.synthetic import SyntheticCohort
from geomixed.kinds.correlation import Correlations
from geomixed.readers.cells import Dialect
from geomixed.sample import About
from geomixed.seeds import stream
from geomixed.spaces import Correlation
from geomixed.spaces.matrices import unit_diagonal

SCORE, YEARS, KNOTS = 9.0, [0, 1, 7], [0, 2, 4.5, 7]
TWO_STEP_COHORTS = 5
SPACE, SUMMARIES = Correlation(), Correlations().summaries((90, 90), About("", "synthetic", ""))


def expected_scans(cohort: SyntheticCohort) -> CubicSpline:
    """The mean point in the chart as a function of the years, from the same random numbers."""
    means = []
    for years in KNOTS:
        rng, batches = stream(0, "truth"), []
        for _ in range(6):
            signals = cohort.signals(
                pd.DataFrame({"subject": range(500), "adas13": SCORE, "years": years}), rng
            )
            batches.append(SPACE.to_chart(unit_diagonal(signals.mT @ signals)).mean(axis=0))
        means.append(np.mean(batches, axis=0))
    return CubicSpline(KNOTS, means)


def as_objects(points: Array) -> Array:
    return SPACE.from_chart(SPACE.project(points).points)


def one_cohort(cohort: SyntheticCohort, expected: CubicSpline, number: int) -> dict[str, Array]:
    """Summaries (years, summaries) by what they are of."""
    rng, truth = stream(0, cohort.decline, number), as_objects(expected(YEARS))
    visits = cohort.visits(cohort.subjects("CN", 155, rng).assign(adas13=SCORE), rng)
    signals, found = cohort.signals(visits, rng), {"truth": SUMMARIES(truth)}
    for method in ("reml", "two_step")[: 1 + (number < TWO_STEP_COHORTS)]:
        model = GeodesicMixedModel(SPACE, method, (0, 7))
        model.fit(unit_diagonal(signals.mT @ signals), visits["subject"], visits["years"])
        bands = confidence_bands(model, None, YEARS, SUMMARIES, resamples=40, seed=number)
        found[method] = bands.estimate[0]
        found[f"{method}, covered"] = (
            (bands.lower <= found["truth"]) & (found["truth"] <= bands.upper)
        )[0]
        if number < TWO_STEP_COHORTS:
            found[f"{method}, shuffled"] = SUMMARIES(
                no_change_control(model, None, YEARS, shuffles=1)[0, 0]
            )
        if method == "reml":
            population, scans = model.estimator_.population, expected(visits["years"])
            ends = SPACE.project(model.query(None, YEARS).rows[0] @ population.coefficients @ scans)
            without_noise = SPACE.paths(ends.points[None], model.unit_time(YEARS))[0]
            found["reml, without noise"] = SUMMARIES(SPACE.from_chart(without_noise))
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    lobes = load_atlas(AtlasSettings(), Dialect()).lobes[:90]
    for decline in (0, 0.05):
        cohort = SyntheticCohort(lobes, decline)
        expected = expected_scans(cohort)
        tables = [
            pd.DataFrame(1.0 * values, pd.MultiIndex.from_product([[name], YEARS]), SUMMARIES.names)
            for number in range(int(sys.argv[1]) if sys.argv[1:] else 40)
            for name, values in one_cohort(cohort, expected, number).items()
        ]
        print(
            f"Decline {decline}",
            pd.concat(tables).groupby(level=[0, 1]).mean().round(4).to_string(),
            sep="\n",
        )
