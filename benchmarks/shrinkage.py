"""Shrinkage with 90 regions and short follow-up, and with few coordinates.

`python benchmarks/shrinkage.py`
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from made_up_studies import Schedule

from geomixed import GeodesicMixedModel, Note
from geomixed.arrays import Array
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.settings import AtlasSettings
from geomixed.fmri.synthetic import SyntheticCohort
from geomixed.readers.cells import Dialect
from geomixed.seeds import stream
from geomixed.spaces import Correlation, Euclidean
from geomixed.spaces.matrices import unit_diagonal

COHORTS, HIGH_SCORE, END = 6, 15.0, 7


@dataclass(frozen=True)
class OneLobeFades(SyntheticCohort):
    def loadings(self, score: Array, years: Array) -> Array:
        fading = (np.array(self.lobes) == "Frontal")[:, None]
        return np.where(fading, super().loadings(score, years), super().loadings(score, 0 * years))


def network_errors(cohort: SyntheticCohort) -> list[float]:
    """The mean Frobenius error at the end and at a high score, without and with shrinkage."""
    truth, errors = cohort.truth(HIGH_SCORE, END, stream(0, "truth"), 2000), []
    for number in range(COHORTS):
        rng = stream(0, "shrinkage", number)
        people = cohort.subjects("CN", 155, rng)
        visits = cohort.visits(people, rng)
        signals = cohort.signals(visits, rng)
        model = GeodesicMixedModel(Correlation(), "reml", (0, END)).fit(
            unit_diagonal(signals.mT @ signals),
            visits["subject"],
            visits["years"],
            people.set_index("subject")[["age", "adas13"]],
        )
        fits = [
            model.set_params(shrink=on).predict([74, HIGH_SCORE], END)[0] for on in (False, True)
        ]
        errors.append([np.linalg.norm(fit - truth) for fit in fits])
    return np.mean(errors, axis=0).tolist()


def vector_errors(coordinates: int, slope: float) -> list[float]:
    """The same for vectors whose coordinates all have this slope, or its negative."""
    errors, slopes = [], slope * (-1) ** np.arange(coordinates)
    for number in range(100):
        rng = stream(0, "few coordinates", number)
        visits = Schedule.uneven(40, rng)
        y = visits.noise(coordinates, rng) + visits.time[:, None] * slopes
        model = GeodesicMixedModel(Euclidean(), "reml").fit(y, visits.subject, visits.time)
        fits = [model.set_params(shrink=on).predict(None, 4)[0] for on in (False, True)]
        errors.append([np.linalg.norm(fit - 4 * slopes) for fit in fits])
    return np.mean(errors, axis=0).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    lobes = load_atlas(AtlasSettings(), Dialect()).lobes[:90]
    results = {
        "nobody changes": network_errors(SyntheticCohort(lobes, 0)),
        "one lobe fades": network_errors(OneLobeFades(lobes, 0.05)),
        "all connections fade": network_errors(SyntheticCohort(lobes, 0.05)),
    }
    for coordinates in (3, 14, 30):
        for slope in (0, 0.15, 0.5):
            results[f"{coordinates} coordinates, slope {slope}"] = vector_errors(coordinates, slope)
    table = pd.DataFrame(results, ["reml", "shrunk"]).T
    print(table.assign(ratio=table["shrunk"] / table["reml"]).round(2).to_string())
