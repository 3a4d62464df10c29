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
from geomixed.model._fit import Fit
from geomixed.model.design import at_times
from geomixed.model.estimators import Part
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


def diagnose(model: Fit) -> Diagnostics:
    """How far the observations lie from the fits, and how far the fits extrapolate.

    R² = 1 − Σ d²(Y_ij, fit) / Σ d²(Y_ij, the Fréchet mean of all observations).

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.

    Returns
    -------
    Diagnostics
        `r2` of the population's fit and `subject_r2` of the subjects' own paths; `residuals`, with
        a row for each observation; and `subjects`, with their extrapolation and projection.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 3), np.tile([0, 1, 2], 20)
    >>> values = np.random.default_rng(0).normal(subject / 5 + time)  # synthetic
    >>> people = pd.DataFrame({"age": np.arange(50, 70)})
    >>> model = GeodesicMixedModel(Euclidean(), "reml").fit(values, subject, time, people)
    >>> analysis.diagnose(model).residuals.shape
    (60, 4)
    """
    estimator = model.estimator_
    space, points, visits = estimator.space, estimator.points, estimator.visits
    centre = space.means(np.full((1, len(points)), 1 / len(points)), points).points
    distances, projected = np.empty((3, len(points))), np.empty((visits.size, 3), bool)
    for part in estimator.parts():
        own, (fitted, left_the_space) = estimator.ends_of(part), _population_fit(model, part)
        fits = fitted, estimator.own_fits(part, own.points), centre
        distances[:, part.rows] = [space.point_distance(part.seen.points, fit) for fit in fits]
        projected[part.subjects] = np.column_stack([own.projected, left_the_space])
    residuals = pd.DataFrame(
        {
            "subject": model.subjects_[visits.subject],
            "time": model.user_time(visits.time),
            "from_population": distances[0],
            "from_own_path": distances[1],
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
            "projected_start": projected[:, 0],
            "projected_end": projected[:, 1],
            "population_projected": projected[:, 2],
        }
    )
    squares = np.sum(distances**2, axis=1)
    return Diagnostics(subjects, residuals, *(1 - squares[:2] / (squares[2] or np.nan)))


def _population_fit(model: Fit, part: Part) -> tuple[Array, Array]:
    """At the visits (N, D); and for each subject (n,), whether an end of it was projected."""
    design, means, seen = model.estimator_.design, model.smoother_.means, part.seen
    ends = means(design.query(model.estimator_.people[part.subjects], ENDS).rows)
    if design.straight and not model.covariates_.of_visits:
        start, end = ends.points[seen.visits.subject].swapaxes(0, 1)
        fitted = model.space_.point_geodesic(start, end, seen.visits.time)
    else:
        fitted = design.at_visits(seen.coded, seen.visits.time, model.space_, means)
    return fitted, np.asarray(ends.projected.any(axis=1))


def no_change_control(
    model: Fit,
    z: Any,
    time: ArrayLike,
    *,
    shuffles: int = 20,
    seed: int = 0,
    progress: bool = False,
    summaries: Measures | None = None,
) -> Array:
    """The prediction after refitting with each subject's visits shuffled.

    Shuffling leaves no real change, so what change remains is the estimator's own. It warns where
    a summary changes the same way in all shuffles.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    z : DataFrame, dict, array (m, p) or None
        The covariates, as for `predict`.
    time : number, array (T,) or None
        The times, as for `predict`.
    shuffles : int
        How many refits.
    seed : int
        All random draws follow from it.
    progress : bool
        Whether to show a progress bar.
    summaries : Measures, optional
        What is watched for a drift; by default the summaries of the space's kind.

    Returns
    -------
    array (shuffles, m, ...) or (shuffles, m, T, ...)
        `predict(z, time)` of each refit.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 3), np.tile([0, 1, 2], 20)
    >>> values = np.random.default_rng(0).normal(subject / 5 + time)  # synthetic
    >>> people = pd.DataFrame({"age": np.arange(50, 70)})
    >>> model = GeodesicMixedModel(Euclidean(), "reml").fit(values, subject, time, people)
    >>> analysis.no_change_control(model, {"age": 60}, [0, 2], shuffles=3).shape
    (3, 1, 2, 1)
    """
    return _control(model, z, time, shuffles, seed, summaries or summaries_of(model), progress)[0]


def _control(
    model: Fit,
    z: Any,
    time: ArrayLike,
    shuffles: int,
    seed: int,
    summaries: Measures,
    progress: bool = False,
) -> tuple[Array, str]:
    """Also the warning of a drift, if it gave one."""
    estimator, rng, paths, implied = model.estimator_, stream(seed, "control"), [], []
    coded, t = model.covariates_.code(z), model.query(z, time).t
    ends = [t.argmin(), t.argmax()]
    for _ in trange(shuffles, disable=not progress):
        refit = replace(estimator, visits=estimator.visits.shuffled(rng))
        smoother = model.smoother_of(refit, refit.population)
        path, _ = refit.design.query(coded, t).answer(model.space_, smoother.means)
        paths.append(at_times(path, time))
        if model.method == "reml":
            # Under a real trend, those who are seen later stay higher however they are shuffled.
            # So the refit is also applied to the model's own fitted values.
            query = refit.design.query(coded, t[ends])
            rows = query.rows @ (refit.population.coefficients @ estimator.population.x)
            implied.append(replace(query, rows=rows).answer(model.space_, model.smoother_.means)[0])
    found, of_trend = np.array(paths), np.array(implied) if implied else None
    message = drift(model, found[:, :, ends], summaries, of_trend) if len(t) > 1 else ""
    if message:
        warn(message, "two_step" if model.method == "two_step" else "drift")
    return found, message


def drift(model: Fit, ends: Array, summaries: Measures, implied: Array | None = None) -> str:
    """What to say if the shuffled fits (shuffles, m, 2, ...) change by more than they scatter.

    The change of the `implied` ones, which the fitted trend itself would give, does not count.
    """
    if len(ends) < FEWEST_SHUFFLES:
        return ""
    start, end = np.moveaxis(summaries(ends), 2, 0)
    change = summaries.near(end, start) - start
    if implied is not None:
        first, last = np.moveaxis(summaries(implied), 2, 0)
        change -= summaries.near(last, first) - first
    mean, scatter = change.mean(axis=0), change.std(axis=0, ddof=1)
    # The second part allows for the error of a mean of few shuffles.
    limit = (1 + 6 / np.sqrt(len(ends))) * scatter + 1e-6 * np.abs(start).mean(axis=0) + 1e-300
    excess = np.nan_to_num(np.abs(mean) / limit)
    if excess.max() <= 1:
        return ""
    row, k = np.unravel_index(excess.argmax(), excess.shape)
    remedy = "Use the method reml, or" if model.method == "two_step" else "Use"
    return (
        f"The {model.method} fit drifts under the no-change control. With each subject's visits "
        f"shuffled no change should be left, yet “{summaries.names[k]}” still changes by "
        f"{mean[row, k]:.2g} from {start[:, row, k].mean():.3g}. That much of the fitted change "
        f"does not come from change within subjects. {remedy} a shorter time range."
    )
