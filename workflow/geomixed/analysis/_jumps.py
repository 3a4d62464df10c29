"""Where a formula's fit can jump: at the thresholds of its comparisons, as in I(time >= 2020)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from geomixed.analysis._contrast import in_units
from geomixed.analysis._grid import Grid
from geomixed.arrays import Array
from geomixed.model.expressions import TIME, Call, Expression, Learnt
from geomixed.model.formula import Factor

COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
BESIDE = 1e-6  # of the time range: how near to a threshold the fit on its other side is taken


def thresholds(grid: Grid, factor: Factor) -> Array:
    """Of a factor with two values in one number: where it has just changed, found by bisection."""
    settings, values = grid.course(factor)
    changes = np.flatnonzero(np.diff(values))
    before, beyond = settings[changes], settings[changes + 1]
    for _ in range(50 if changes.size else 0):
        middle = (before + beyond) / 2
        is_before = grid.value(factor, middle) == values[changes, None]
        before, beyond = np.where(is_before, middle, before), np.where(is_before, beyond, middle)
    return beyond[:, grid.columns[grid.lone_number(factor)][0]]


def with_jumps(grid: Grid, wanted: Array) -> Array:
    """The times wanted, each threshold in time, and a time just beside it where the fit is another.

    A line through the fit at these times shows a step as a step, and a single year as a spike.
    """
    (start, end), found = grid.model.time_range_, []
    expressions = (each for f in grid.factors.values() for each in _comparisons(f.expression))
    for factor in (Factor("", each) for each in expressions if set(each.variables) == {TIME}):
        for threshold in thresholds(grid, factor):
            times = in_units(grid, TIME, threshold) + np.array([-1, 0, 1]) * BESIDE * (end - start)
            settings = np.tile(grid.usual, (3, 1))
            settings[:, grid.clock] = grid.model.unit_time(times)
            values = grid.value(factor, settings)[:, 0]
            found += [times[1], *times[values != values[1]]]
    jumps = np.array([time for time in found if start <= time <= end])
    is_near = np.abs(wanted[:, None] - jumps) < BESIDE * (end - start) / 2
    return np.union1d(wanted[~is_near.any(axis=1)], jumps)


def _comparisons(expression: Expression) -> Iterator[Any]:
    if isinstance(expression, Learnt):
        yield from _comparisons(expression.argument)
    elif isinstance(expression, Call):
        yield from [expression] * (expression.function in COMPARISONS)
        for argument in expression.arguments:
            yield from _comparisons(argument)
