"""Both methods on cohorts with short follow-up: `python benchmarks/short_follow_up.py`."""

import warnings

import numpy as np
import pandas as pd

from geomixed import GeodesicMixedModel, Note
from geomixed.analysis import confidence_bands, no_change_control
from geomixed.analysis.summaries import mean_connectivity
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.settings import AtlasSettings
from geomixed.fmri.synthetic import SyntheticCohort
from geomixed.readers.cells import Dialect
from geomixed.seeds import stream
from geomixed.spaces import Correlation
from geomixed.spaces.matrices import unit_diagonal

COHORTS, SCORE, ENDS = 10, 9.0, [0, 7]

if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    lobes = load_atlas(AtlasSettings(), Dialect()).lobes[:90]
    rows = []
    for decline in (0, 0.05):
        cohort = SyntheticCohort(lobes, decline)
        truth = np.array([cohort.truth(SCORE, years, stream(0, "truth"), 2000) for years in ENDS])
        generating = cohort.loadings(np.array([SCORE]), np.zeros(1))
        print(
            "Mean |r| at the start, generating and true:",
            mean_connectivity(
                np.vstack([unit_diagonal(generating @ generating.mT + np.eye(90)), truth[:1]])
            ),
        )
        for number in range(COHORTS):
            rng = stream(0, decline, number)
            people = cohort.subjects("CN", 155, rng)
            visits = cohort.visits(people, rng)
            signals = cohort.signals(visits, rng)
            for method in ("two_step", "reml"):
                model = GeodesicMixedModel(Correlation(), method, (0, 7))
                model.fit(
                    unit_diagonal(signals.mT @ signals),
                    visits["subject"],
                    visits["years"],
                    people.set_index("subject")[["adas13"]],
                )
                fit = model.predict([SCORE], ENDS)[0]
                control = no_change_control(model, [SCORE], ENDS, shuffles=1, seed=number)[0, 0]
                start, end = mean_connectivity(np.array([truth, fit, control])).T
                ratios = dict(
                    zip(("true ratio", "fitted ratio", "shuffled ratio"), end / start, strict=True)
                )
                signed = np.array([truth, fit])[..., *np.triu_indices(90, 1)].mean(axis=-1)
                ratios["true signed"], ratios["fitted signed"] = signed[:, 1] / signed[:, 0]
                bands = confidence_bands(model, [SCORE], 7, mean_connectivity, resamples=50)
                ratios["covered at the end"] = float(bands.lower[0] <= end[0] <= bands.upper[0])
                rows.append(
                    {
                        "decline": decline,
                        "method": method,
                        **ratios,
                        "error at the end": np.linalg.norm(fit[1] - truth[1]),
                    }
                )
    print(
        pd.DataFrame(rows)
        .groupby(["decline", "method"])
        .agg(["mean", "min", "max"])
        .round(2)
        .to_string()
    )
