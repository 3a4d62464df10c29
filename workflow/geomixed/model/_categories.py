"""Which covariates a formula makes categories, and which level of each comes first."""

import difflib
from collections.abc import Mapping
from typing import Any

import pandas as pd

from geomixed.model._coding import has_margin
from geomixed.model._subject_means import column_behind
from geomixed.model._terms import Factor, Term
from geomixed.model.covariates import _levels
from geomixed.model.expressions import Column
from geomixed.notes import InputError, listing, warn


def set_categories(
    tables: list[pd.DataFrame], terms: list[Term], reference: Mapping[Any, Any], bare: list[Term]
) -> None:
    """Change the columns of the tables in place. The `bare` terms stand beside no intercept."""
    holder = {name: table for table in tables for name in table.columns}
    factors = [(factor, term) for term in terms for factor in term.factors]
    for name in {name for factor, _ in factors for name in factor.amounts} & set(holder):
        _warn_of_declared_numbers(holder[name][name])
    for factor, term in factors:
        if (name := _column(factor)) in holder:
            # As in R, true and false get a column each where their term lacks its margin.
            is_logical = holder[name][name].dtype.kind == "b"
            lacks_margin = term in bare or not has_margin(factor, term, terms)
            if factor.categorical or (is_logical and lacks_margin):
                holder[name][name] = holder[name][name].astype("category")
    for name, level in _references([factor for factor, _ in factors], reference).items():
        if name not in holder:
            known = [str(each) for each in holder]
            raise InputError(f"reference names {name}, which is no covariate. {hint(name, known)}")
        holder[name][name] = _with_first(holder[name][name], level)


def hint(name: Any, known: list[str]) -> str:
    close = difflib.get_close_matches(str(name), known, 1)
    return f"Did you mean {close[0]}?" if close else f"It can name {listing(known, 20)}."


def _column(factor: Factor) -> Any:
    return column_behind(factor.expression.name) if isinstance(factor.expression, Column) else None


def _references(factors: list[Factor], reference: Mapping[Any, Any]) -> dict[Any, Any]:
    chosen = dict(reference)
    for factor in (each for each in factors if each.reference is not None):
        if str(other := chosen.setdefault(_column(factor), factor.reference)) != factor.reference:
            raise InputError(
                f"{_column(factor)} is given two reference levels, {other} and {factor.reference}. "
                "Keep one."
            )
    return chosen


def _warn_of_declared_numbers(column: pd.Series) -> None:
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.dtype.kind in "iuf":
        warn(
            f"{column.name} is a category of numbers, and counts as a number wherever the formula "
            f"has it without C(…). For a category throughout, remove C(…) around it."
        )


def _with_first(column: pd.Series, first: Any) -> pd.Series:
    """The column as a category whose first level, the reference, is the one given."""
    levels = _levels(column)
    if levels is None:
        raise InputError(
            f"{column.name} holds numbers, so it has no reference level. To make them categories, "
            f"write C({column.name}) in the formula."
        )
    spelt = [str(level).removesuffix(".0") for level in [first, *levels]]
    chosen = [level for level, text in zip(levels, spelt[1:], strict=True) if text == spelt[0]][:1]
    if not chosen:
        raise InputError(
            f"The reference level of {column.name} must be one of {listing(levels, 20)}, not "
            f"{first!r}."
        )
    order = chosen + [level for level in levels if level not in chosen]
    return pd.Series(pd.Categorical(column, order), column.index, name=column.name)
