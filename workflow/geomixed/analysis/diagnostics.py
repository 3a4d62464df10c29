"""Checks of a fit: extrapolation, projection, residuals, and a control in which nothing changes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm import trange

from geomixed.analysis.summaries import summaries_of
from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.model.visits import ENDS
from geomixed.notes import warn
from geomixed.seeds import stream

FEWEST_SHUFFLES = 5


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
    design, own, smoother = estimator.design, estimator.ends, model.smoother_
    population = smoother.means(design.query(estimator.people, ENDS).rows)
    fitted = design.at_visits(estimator.coded, visits.time, space, smoother.means)
    residuals = pd.DataFrame(
        {
            "subject": model.subjects_[visits.subject],
            "time": model.user_time(visits.time),
            "from_population": space.point_distance(points, fitted),
            "from_own_path": space.point_distance(points, estimator.own_fits()),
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
    summaries: Measures | None = None,
) -> Array:
    """`predict(z, time)` (shuffles, m, ...) after refitting with each subject's visits shuffled.

    Shuffling leaves no real change, so what change remains is the estimator's own. It warns where
    a summary changes the same way in all shuffles.
    """
    estimator, rng, paths = model.estimator_, stream(seed, "control"), []
    coded, t = model.covariates_.code(z), model.query(z, time).t
    for _ in trange(shuffles, disable=not progress):
        refit = replace(estimator, visits=estimator.visits.shuffled(rng))
        smoother = model.smoother_of(refit, refit.population)
        paths.append(
            model.objects(refit.design.query(coded, t).answer(model.space_, smoother.means), time)
        )
    if len(t) > 1:
        ends = np.array(paths)[:, :, [t.argmin(), t.argmax()]]
        if message := drift(model, ends, summaries or summaries_of(model)):
            warn(message)
    return np.array(paths)


def drift(model: GeodesicMixedModel, ends: Array, summaries: Measures) -> str:
    """What to say if the shuffled fits (shuffles, m, 2, ...) change by more than they scatter."""
    if len(ends) < FEWEST_SHUFFLES:
        return ""
    start, end = np.moveaxis(summaries(ends), 2, 0)
    change = summaries.near(end, start) - start
    mean, scatter = change.mean(axis=0), change.std(axis=0, ddof=1)
    # The second part allows for the error of a mean of few shuffles.
    limit = (1 + 6 / np.sqrt(len(ends))) * scatter + 1e-6 * np.abs(start).mean(axis=0) + 1e-300
    excess = np.nan_to_num(np.abs(mean) / limit)
    if excess.max() <= 1:
        return ""
    row, k = np.unravel_index(excess.argmax(), excess.shape)
    remedy = "Use the method reml, or" if model.method == "two_step" else "Use"
    return (
        f"The {model.method} fit drifts under the no-change control: with visits shuffled, "
        f"“{summaries.names[k]}” still changes by {mean[row, k]:.3g} from "
        f"{start[:, row, k].mean():.3g}. That much of the fitted change is an artefact. "
        f"{remedy} a shorter time range."
    )
