"""Tests of a model's terms, by flipping the signs of whole subjects' or clusters' scores.

They work in linear coordinates before any projection, because projecting noisy extrapolations is
what makes the two-step fit drift. The method decides how subjects weigh.
"""

from typing import Any

import pandas as pd
from tqdm import tqdm

from geomixed.analysis._combined import Combined, combined
from geomixed.analysis._testing import verdict
from geomixed.analysis._verdict import Verdict
from geomixed.analysis.flips import random_signs
from geomixed.analysis.hypotheses import pose, pose_term
from geomixed.analysis.traps import warn_of_traps
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._units import FEWEST_UNITS, resampled, units_by_group
from geomixed.model.expressions import TIME
from geomixed.notes import InputError, warn

FEWEST_BLOCKS = FEWEST_UNITS


def term_tests(
    model: Fit, permutations: int = 999, seed: int = 0, *, progress: bool = False
) -> pd.DataFrame:
    """Test each term of the model, on the whole object.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    permutations : int
        How many random flips of signs; the smallest p-value is 1 / (1 + permutations).
    seed : int
        All random draws follow from it.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    DataFrame
        A row for each term. `p_combined` joins several views of the object, which its kind of data
        fixes, and `seen_in` names the one in which the term is clearest. `statistic` and `p_value`
        are of the sum over all coordinates alone; the statistic is about 1 without an effect. The
        numbers are NaN for a term that cannot be tested, such as the trend of a single subject.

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
    >>> bool(analysis.term_tests(model).loc["time", "p_value"] < 0.05)
    True
    """
    signs, terms = prepared_signs(model, permutations, seed), model.estimator_.design.terms
    rounds = tqdm(range(len(terms)), disable=not progress)
    outcomes = [*combined(model, (pose_term(model, index) for index in rounds), signs)]
    names = pd.Index([term.name for term in terms], name="term")
    return pd.DataFrame(outcomes, names, list(Combined._fields))


def change_test(
    model: Fit, *, permutations: int = 999, seed: int = 0, progress: bool = False
) -> Verdict:
    """Test whether the population changes over time, at any value of the covariates.

    Changes of single subjects that average out are not a change of the population.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    permutations : int
        How many random flips of signs; the smallest p-value is 1 / (1 + permutations).
    seed : int
        All random draws follow from it.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    named tuple
        `statistic` and `p_value`, of all terms in time together.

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
    >>> analysis.change_test(model).p_value < 0.05
    True
    """
    if not terms_with(model, TIME):
        raise InputError("The formula has no term in time, so there is no change to test. Add one.")
    return _joint_tests(model, [TIME], permutations, seed, progress)[TIME]


def covariate_tests(
    model: Fit, *, permutations: int = 999, seed: int = 0, progress: bool = False
) -> dict[Any, Verdict]:
    """Test whether each covariate moves the population's path at any time, given the others.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    permutations : int
        How many random flips of signs; the smallest p-value is 1 / (1 + permutations).
    seed : int
        All random draws follow from it.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    dict
        By covariate, the `statistic` and `p_value` of all its terms together.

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
    >>> analysis.covariate_tests(model)["age"].p_value < 0.05
    True
    """
    names = [name for name in model.covariates_.levels if terms_with(model, name)]
    return _joint_tests(model, names, permutations, seed, progress)


def terms_with(model: Fit, variable: Any) -> list[int]:
    return [k for k, term in enumerate(model.estimator_.design.terms) if variable in term.variables]


def prepared_signs(model: Fit, permutations: int, seed: int) -> Array:
    """The flips for a test, once the reasons to distrust it are raised."""
    signs = random_signs(model, permutations, seed)
    warn_of_traps(model, seed)
    units = resampled(model)
    if units.count == 1 and units.one_subject:
        warn(
            "One subject is too few to test. reml can test conditions in one, from 18 visits.",
            "one_subject",
        )
    elif units.too_few:
        warn(
            f"With {units.count} {units.noun}, no test can reach p = 0.05, however large the "
            "effect.",
            "too_few",
        )
    elif units.one_subject:
        warn(
            f"There is one subject, so tests and intervals rest on {units.count} {units.noun}. "
            "They are about that subject alone.",
            "one_subject",
        )
    else:
        _warn_of_small_groups(model)
    return signs


def _warn_of_small_groups(model: Fit) -> None:
    """A few blocks cannot show how noisy they are, and many others do not speak for them."""
    units = resampled(model)
    unit = units.of_rows(model.estimator_.visits.subject)
    for name, counts in units_by_group(model, unit).items():
        is_small = counts.min() < FEWEST_UNITS and 2 * counts.min() <= counts.max()
        if is_small and terms_with(model, name):
            warn(
                f"One group of {name} has only {counts.min()} of the {units.count} {units.noun}. "
                f"The tests of {name} can then miss a large effect, or find a false one if those "
                "few vary more than the others. Merge that group with another, or leave it out."
            )


def _joint_tests(
    model: Fit, variables: list[Any], permutations: int, seed: int, progress: bool
) -> dict[Any, Verdict]:
    signs = prepared_signs(model, permutations, seed)
    return {
        name: verdict(model, pose(model, terms_with(model, name)), signs)
        for name in tqdm(variables, disable=not progress)
    }
