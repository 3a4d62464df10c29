"""Tests of a model's terms, by flipping the signs of whole subjects' or clusters' scores.

They work in linear coordinates before any projection, because projecting noisy extrapolations is
what makes the two-step fit drift. The method decides how subjects weigh.
"""

from typing import Any

import pandas as pd
from tqdm import tqdm

from geomixed.analysis._testing import verdict
from geomixed.analysis.flips import _Verdict, random_signs
from geomixed.analysis.hypotheses import pose, pose_term
from geomixed.analysis.traps import warn_of_traps
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._units import FEWEST_UNITS, resampled
from geomixed.model.expressions import TIME
from geomixed.notes import InputError, warn

FEWEST_BLOCKS = FEWEST_UNITS


def term_tests(
    model: Fit, permutations: int = 999, seed: int = 0, *, progress: bool = False
) -> pd.DataFrame:
    """`statistic` and `p_value` by term, each tested without the terms that contain it.

    The statistic is about 1 where a term has no effect.
    """
    signs, terms = prepared_signs(model, permutations, seed), model.estimator_.design.terms
    rounds = tqdm(range(len(terms)), disable=not progress)
    outcomes = [verdict(model, pose_term(model, index), signs) for index in rounds]
    names = pd.Index([term.name for term in terms], name="term")
    return pd.DataFrame(outcomes, names, list(_Verdict._fields))


def change_test(
    model: Fit, *, permutations: int = 999, seed: int = 0, progress: bool = False
) -> _Verdict:
    """H₀: at no covariate value does the population change, though single subjects may."""
    if not terms_with(model, TIME):
        raise InputError("The formula has no term in time, so there is no change to test. Add one.")
    return _joint_tests(model, [TIME], permutations, seed, progress)[TIME]


def covariate_tests(
    model: Fit, *, permutations: int = 999, seed: int = 0, progress: bool = False
) -> dict[Any, _Verdict]:
    """For each covariate, H₀: given the others, it moves the population's path nowhere."""
    names = [name for name in model.covariates_.levels if terms_with(model, name)]
    return _joint_tests(model, names, permutations, seed, progress)


def terms_with(model: Fit, variable: Any) -> list[int]:
    return [k for k, term in enumerate(model.estimator_.design.terms) if variable in term.variables]


def prepared_signs(model: Fit, permutations: int, seed: int) -> Array:
    """The flips for a test, once the reasons to distrust it are raised."""
    signs = random_signs(model, permutations, seed)
    warn_of_traps(model, seed)
    units = resampled(model)
    if units.count == 1:
        warn("One subject is too few to test. reml can test conditions in one, from 18 visits.")
    elif units.too_few:
        warn(
            f"With {units.count} {units.noun}, no test can reach p = 0.05, however large the "
            "effect."
        )
    elif units.one_subject:
        warn(
            f"There is one subject, so tests and intervals rest on {units.count} {units.noun}. "
            "They are about that subject alone."
        )
    return signs


def _joint_tests(
    model: Fit, variables: list[Any], permutations: int, seed: int, progress: bool
) -> dict[Any, _Verdict]:
    signs = prepared_signs(model, permutations, seed)
    return {
        name: verdict(model, pose(model, terms_with(model, name)), signs)
        for name in tqdm(variables, disable=not progress)
    }
