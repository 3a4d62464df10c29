"""Terms whose meaning depends on which other terms the formula has."""

from typing import Any

from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.model._subject_means import column_behind, is_mean, mean_of
from geomixed.model.expressions import TIME
from geomixed.model.formula import Term


def nested_in(grid: Grid, term: Term) -> list[Any]:
    """The categories within whose levels a term is taken, as arm in arm:time without time."""
    differences = term_contrasts(grid, term)[0].differences
    return [each.axis for each in differences if each.form == "level"]


def lacking(grid: Grid, term: Term) -> list[list[Any]]:
    """The variables of each term within an interaction that the formula leaves out."""
    axes = grid.axes(term)
    if len(axes) < 2 or nested_in(grid, term):
        return []
    groups = [
        [name for each in axes if each != axis for name in grid.variables(each)] for axis in axes
    ]
    return [names for names in groups if not any({*names} == {*t.variables} for t in grid.terms)]


def is_muddled(grid: Grid, term: Term) -> bool:
    """Whether it takes up a plain effect. Arms that are taken to start alike are a usual model."""
    return any(TIME in names or TIME not in term.variables for names in lacking(grid, term))


def is_between_less_within(grid: Grid, variables: list[Any], name: Any) -> bool:
    """As subject_mean(x) is among a term's variables, beside the same term with x."""
    return is_mean(name) and _has_twin(grid, variables, name, column_behind(name))


def is_within(grid: Grid, variables: list[Any], name: Any) -> bool:
    """As x is, beside the same term with subject_mean(x)."""
    return _has_twin(grid, variables, name, mean_of(name))


def _has_twin(grid: Grid, variables: list[Any], name: Any, other: Any) -> bool:
    return any({*term.variables} == {*variables} - {name} | {other} for term in grid.terms)
