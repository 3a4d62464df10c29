"""Checks of a fit: extrapolation, projection, residuals, and a control in which nothing changes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm import trange

from geomixed.arrays import Array
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.seeds import stream


@dataclass(frozen=True)
class Diagnostics:
    subjects: pd.DataFrame
    residuals: pd.DataFrame  # each observation's distance from the two fits
    r2: float  # Fréchet R² of the population fit
    subject_r2: float  # and of each subject's own path


def diagnose(model: GeodesicMixedModel) -> Diagnostics:
    """R² = 1 − Σ d²(Y_ij, fit) / Σ d²(Y_ij, the Fréchet mean of all observations)."""
    estimator = model.estimator_
    space, points, visits = estimator.space, estimator.points, estimator.visits
    population, own = estimator.population.ends(estimator.design), estimator.ends
    start, end = model.time_range_

    def distances(ends: Array) -> Array:
        fitted = space.point_geodesic(ends[visits.subject, 0], ends[visits.subject, 1], visits.time)
        return space.point_distance(points, fitted)

    residuals = pd.DataFrame(
        {
            "subject": model.subjects_[visits.subject],
            "time": start + (end - start) * visits.time,
            "from_population": distances(population.points),
            "from_own_path": distances(own.points),
        }
    )
    seen, gain = pd.Series(visits.time).groupby(visits.subject), visits.noise_gain()
    subjects = pd.DataFrame(
        {
            "subject": model.subjects_,
            "visits": visits.counts,
            "extrapolated_before": seen.min().clip(0),
            "extrapolated_after": (1 - seen.max()).clip(0),
            "noise_gain_start": gain[:, 0],
            "noise_gain_end": gain[:, 1],
            "projected_start": own.projected[:, 0],
            "projected_end": own.projected[:, 1],
            "population_projected": population.projected.any(axis=1),
        }
    )
    centre = space.means(np.full((1, len(points)), 1 / len(points)), points).points
    total = np.sum(space.point_distance(points, centre) ** 2) or np.nan
    explained = 1 - (residuals[["from_population", "from_own_path"]] ** 2).sum() / total
    return Diagnostics(subjects, residuals, *explained)


def no_change_control(
    model: GeodesicMixedModel,
    z: Any,
    time: ArrayLike,
    *,
    shuffles: int = 20,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """`predict(z, time)` (shuffles, m, ...) after refitting with each subject's visits shuffled.

    Shuffling leaves no real change, so what change remains is the estimator's own.
    """
    estimator, rng = model.estimator_, stream(seed, "control")
    design = model.covariates_.design(z)
    refits = (
        replace(estimator, visits=estimator.visits.shuffled(rng))
        for _ in trange(shuffles, disable=not progress)
    )
    return np.array([model.along(refit.population.ends(design), time) for refit in refits])
