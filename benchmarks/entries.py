"""The time of many entries' own fits, and of their location: `python benchmarks/entries.py`.

In CPU seconds on one thread, for synthetic subjects with one to five visits at times of their own.
"""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from geomixed import GeodesicMixedModel, Note, analysis
from geomixed.analysis._estimates import ManyFits
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import all_contrasts
from geomixed.arrays import Array
from geomixed.spaces import Edges, Euclidean

FORMULA = "arm * time + age"


def study(subjects: int, entries: int) -> tuple[Array, dict[str, Any]]:
    """Each entry has variances of its own: a level's SD is 0.25 to 4 times the error's."""
    rng = np.random.default_rng(0)
    subject, visit = np.nonzero(np.arange(5) < rng.integers(1, 6, (subjects, 1)))
    years = visit + rng.uniform(-0.2, 0.2, len(visit))
    level, slope = rng.normal(size=(2, subjects, entries))
    y = rng.normal(size=(len(years), entries))
    y += (level * rng.lognormal(0, 0.7, entries))[subject]
    y += (slope * rng.uniform(0, 0.3, entries))[subject] * years[:, None]
    people = pd.DataFrame({"arm": np.arange(subjects) % 2, "age": rng.normal(size=subjects)})
    return y, {"subject": subject, "time": years, "covariates": people}


def timed(name: str, work: Callable[[], Any], rounds: int = 1) -> Any:
    seconds = []
    for _ in range(rounds):
        start, result = time.process_time(), work()
        seconds.append(time.process_time() - start)
    print(f"{name}: {min(seconds):.2f} s", flush=True)
    return result


def fits() -> None:
    y, design = study(1000, 20_000)
    fit = GeodesicMixedModel(Euclidean(), "reml", formula=FORMULA).fit
    model = timed(f"{y.shape}, the fit of the whole object", lambda: fit(y, **design))
    grid, names = Grid(model), [*map(str, range(y.shape[1]))]
    timed("least squares", lambda: np.linalg.lstsq(model.estimator_.x, y), 2)
    timed("each entry's fit", lambda: ManyFits(grid, names, y).estimates(all_contrasts(grid)), 2)


def location() -> None:
    edges, design = study(100, 400 * 399 // 2)
    matrices = np.zeros((len(edges), 400, 400))
    matrices[:, *np.triu_indices(400, 1)] = edges
    model = GeodesicMixedModel(Edges(), "reml", formula=FORMULA).fit(
        matrices + matrices.mT, **design
    )
    timed(f"{matrices.shape}, locate", lambda: analysis.locate(model, "arm:time", 999))


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    with threadpool_limits(1):
        fits()
        location()
