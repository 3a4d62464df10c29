"""The fixed terms of a formula, and the columns that it names."""

from collections.abc import Iterable
from typing import Any

from geomixed.model._formula_text import LONGEST, split
from geomixed.model._random_parts import random_parts
from geomixed.model._subject_means import column_behind
from geomixed.model._terms import (
    MOST_PRODUCTS,
    MOST_TERMS,
    TIME_FACTOR,
    Factor,
    Names,
    Term,
    parse_terms,
    with_amounts,
)
from geomixed.model.expressions import TIME, Column
from geomixed.notes import InputError

__all__ = [
    "LONGEST",
    "MOST_PRODUCTS",
    "MOST_TERMS",
    "TIME_FACTOR",
    "Factor",
    "Term",
    "crossed_with_time",
    "parse_formula",
    "variables",
]


def crossed_with_time(covariates: Iterable[Any]) -> list[Term]:
    """The paper's model, (all covariates) * time."""
    time = TIME_FACTOR
    factors = [Factor(str(name), Column(name)) for name in covariates]
    return [Term((each,)) for each in (time, *factors)] + [Term((each, time)) for each in factors]


def parse_formula(formula: str, names: Names = None) -> list[Term]:
    """The fixed terms beside the intercept, main effects first."""
    intercept, terms = parse_terms(split(formula)[0], formula, names)
    if not intercept:
        raise InputError(f"The formula {formula!r} has no intercept, which a mean needs. Keep it.")
    slopes = [term for part in random_parts(formula, names) for term in part.terms]
    return with_amounts(terms, among=terms + slopes)


def variables(formula: str | None) -> list[str]:
    """The columns that must be read for a formula, in their order: not time, nor the subject."""
    if not formula:
        return []
    names = [name for term in parse_formula(formula) for name in term.variables]
    for part in random_parts(formula):
        names += part.variables + part.group_columns
    return [name for name in dict.fromkeys(map(column_behind, names)) if name != TIME]
