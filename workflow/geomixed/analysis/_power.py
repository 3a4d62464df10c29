"""How often the combined test would find a term in a new study, by simulation from a pilot."""

from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm import tqdm

from geomixed.analysis._combined import across_views
from geomixed.analysis._pilot import Pilot, enrolled
from geomixed.analysis._testing import Posed
from geomixed.analysis._views import Views
from geomixed.analysis.flips import _signs
from geomixed.arrays import Array, as_finite
from geomixed.model._fit import Fit
from geomixed.notes import InputError
from geomixed.seeds import stream

MULTIPLES = np.array([1, 1.5, 2, 3, 4])  # of the pilot's subjects, unless others are asked for
RARE_FLIPS = 10  # how many of a simulated test's flips lie beyond its level
FOR_LIMITS = 2  # Every so many simulated studies are also tested at the limits of the effect.


def power(
    model: Fit,
    term: str,
    subjects: ArrayLike | None = None,
    effect: float = 1.0,
    *,
    distance: float | None = None,
    level: float = 0.95,
    simulations: int = 400,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """The power of a term's combined test in new studies like this pilot, by their size.

    New subjects have the covariates, visits and dropout of the pilot's, and normal noise like
    theirs. The pilot's fitted effect is first shortened by what noise alone adds to it, which is
    most of it where coordinates are many.

    Parameters
    ----------
    model : GeodesicMixedModel
        The pilot's fit.
    term : str
        A term of the formula, such as "arm:time".
    subjects : int or list of int, optional
        The numbers of subjects, in all groups together and with those who drop out. By default,
        1 to 4 times the pilot's.
    effect : float
        The true effect, as a multiple of the pilot's corrected one.
    distance : float, optional
        Takes the place of the pilot's effect: one of this length, in the direction of the fitted
        one. It is the distance that the term's longest contrast spans, between any two levels of a
        category; for numbers, that estimate. For `Distances` it is in principal coordinates, and so
        in square roots after that correction. The limits are then those of the pilot's noise.
    level : float
        The test finds a term if `p_combined` is at most 1 − level. It is also the level of
        confidence of the limits.
    simulations : int
        Studies for each number of subjects. With 400, the standard error is at most 0.025.
    seed : int
        All random draws follow from it.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    DataFrame
        `subjects` and `power`. `lower` and `upper` are the power at the confidence limits of the
        pilot's effect.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(200), 2), np.tile([0, 1], 200)
    >>> values = np.random.default_rng(0).normal(time / 2)  # synthetic
    >>> pilot = GeodesicMixedModel(Euclidean()).fit(values, subject, time)
    >>> (analysis.power(pilot, "time", subjects=[20, 200])["power"] > 0.8).tolist()
    [False, True]
    """
    sizes = _checked_sizes(model, subjects)
    if not (0 <= effect < np.inf and 0 <= (distance or 0) < np.inf):
        raise InputError("effect and distance are lengths. Give numbers from 0 up.")
    if not (0.5 < level < 1 and isinstance(simulations, Integral) and simulations >= 1):
        raise InputError(
            "Power needs a level between 0.5 and 1, and a whole number of simulations."
        )
    flips = int(np.ceil(RARE_FLIPS / (1 - level) - 1e-6)) - 1
    pilot = Pilot.of(model, term, distance, level, seed)
    counts = [pilot.units_for(size) for size in sizes]
    found = np.full((len(sizes), simulations, 3), np.nan)
    for k, number in tqdm(
        [*np.ndindex(found.shape[:2])], "Simulated studies", disable=not progress
    ):
        signs = _signs(counts[k], flips, seed + number)
        studies = pilot.studies(counts[k], effect, stream(seed, "power", number))
        for which, study in zip(range(1 if number % FOR_LIMITS else 3), studies, strict=False):
            found[k, number, which] = _p_value(*study, signs) <= 1 - level + 1e-12
    middle, lower, upper = np.nanmean(found, axis=1).T
    lower, upper = np.minimum(lower, middle), np.maximum(upper, middle)
    return pd.DataFrame({"subjects": sizes, "power": middle, "lower": lower, "upper": upper})


def _p_value(posed: Posed, y: Array, views: Views, signs: Array) -> float:
    if y.shape[1] == 1:
        return posed.hypothesis.test(y, signs).p_value
    return across_views(posed, y, views, signs)[0]


def _checked_sizes(model: Fit, subjects: ArrayLike | None) -> Array:
    if subjects is None:
        return np.rint(enrolled(model) * MULTIPLES).astype(int)
    sizes = as_finite(subjects, "subjects").reshape(-1)
    if not sizes.size or (sizes % 1).any():
        raise InputError("subjects must be whole numbers, such as [40, 80].")
    return sizes.astype(int)
