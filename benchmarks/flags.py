"""How often a false finding escapes the page's flags, where two arms were seen at unlike times."""

import sys
import warnings

import numpy as np
import pandas as pd

from geomixed import GeodesicMixedModel, Note, analysis
from geomixed.report._bearing import Bearing, Bearings
from geomixed.spaces import Euclidean

SUBJECT, VISIT, ARM = np.repeat(range(40), 4), np.tile(range(4), 40), np.arange(40) % 2
# Late entrants always mark the terms with time, so those are not counted there.
TERMS = {"cohort": ["arm"], "curvature": ["arm", "arm:time"], "waves": ["arm", "arm:time"]}


def outcomes(flag: str, imbalance: float, seed: int) -> list[tuple[bool, Bearing]]:
    """For each of the arm's terms: whether it passes, and how the flag bears on it."""
    rng = np.random.default_rng(seed)
    late = (rng.random(40) < 0.5 + imbalance * (ARM - 0.5))[SUBJECT]
    time = VISIT + 2 * late
    y = 0.5 * rng.normal(size=40)[SUBJECT] + 0.5 * rng.normal(size=160)
    causes = {"cohort": 2 * late, "curvature": 0.5 * time**2, "waves": 2 * rng.normal(size=6)[time]}
    model = GeodesicMixedModel(Euclidean(), "reml", formula="arm * time")
    model.fit(y + causes[flag], SUBJECT, time, pd.DataFrame({"arm": np.array(["a", "b"])[ARM]}))
    p_values, bearings = analysis.term_tests(model, 199)["p_combined"], Bearings(model, [flag])
    return [
        (p_values[term.name] <= 0.05, bearings.on([term]).get(flag, Bearing.NONE))
        for term in model.estimator_.model.terms
        if term.name in TERMS[flag]
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    studies = int(sys.argv[1]) if sys.argv[1:] else 100
    print("flag, imbalance: false, and not in doubt, and not marked (%)")
    for flag in TERMS:
        for imbalance in (0.21, 0.49):
            rows = [row for seed in range(studies) for row in outcomes(flag, imbalance, seed)]
            passes, bearing = np.array(rows).T
            worst = Bearing.FAKES, Bearing.SHIFTS, Bearing.NONE
            shares = [100 * np.mean(passes * (bearing <= each)) for each in worst]
            print(f"{flag}, {imbalance}: " + ", ".join(f"{share:.1f}" for share in shares))
