"""What a formula does with each column, which decides how the column is read."""

from geomixed.model._random_parts import random_parts
from geomixed.model._subject_means import column_behind, is_mean
from geomixed.model._terms import Factor
from geomixed.model.expressions import TIME
from geomixed.model.formula import parse_formula
from geomixed.readers._uses import Use


def uses(formula: str | None, cluster: str = "") -> dict[str, Use]:
    """By column. One that is used in several ways has the first of plain, category and group."""
    found: dict[str, Use] = dict.fromkeys(filter(None, [cluster, *group_columns(formula)]), "group")
    for factor in sorted(_factors(formula), key=lambda factor: not factor.categorical):
        names = [name for name in factor.expression.variables if name != TIME]
        found |= dict.fromkeys(names, "category" if factor.categorical else "plain")
    for name in filter(is_mean, list(found)):
        found.setdefault(column_behind(name), found.pop(name))
    return found


def group_columns(formula: str | None) -> list[str]:
    return [name for part in random_parts(formula) for name in part.group_columns]


def can_do_without_time(formula: str | None) -> bool:
    """Without a formula it cannot, since the model is then (covariates) * time."""
    names = [name for factor in _factors(formula) for name in factor.expression.variables]
    return bool(formula) and TIME not in names + [n for p in random_parts(formula) for n in p.by]


def _factors(formula: str | None) -> list[Factor]:
    terms = parse_formula(formula) if formula else []
    terms += [term for part in random_parts(formula) for term in part.terms]
    return [factor for term in terms for factor in term.factors]
