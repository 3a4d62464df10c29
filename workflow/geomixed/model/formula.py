"""The fixed terms of a formula, and the columns that it names."""

from collections.abc import Iterable
from typing import Any

from geomixed.model._formula_text import LONGEST, split
from geomixed.model._random_parts import random_parts
from geomixed.model._terms import MOST_PRODUCTS, MOST_TERMS, TIME_FACTOR, Factor, Term, parse_terms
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


def parse_formula(formula: str) -> list[Term]:
    """The fixed terms beside the intercept, main effects first."""
    random_parts(formula)  # A part that cannot be read is not to be passed over.
    intercept, terms = parse_terms(split(formula)[0], formula)
    if not intercept:
        raise InputError(f"The formula {formula!r} has no intercept, which a mean needs. Keep it.")
    return terms


def variables(formula: str | None) -> list[str]:
    """The columns that must be read for a formula, in their order: not time, nor the subject."""
    if not formula:
        return []
    names = [name for term in parse_formula(formula) for name in term.variables]
    for part in random_parts(formula):
        names += part.variables + part.group_columns
    return [name for name in dict.fromkeys(names) if name != TIME]
