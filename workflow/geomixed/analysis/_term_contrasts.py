"""The contrasts that give each term its size: products of a difference on each of its axes."""

from itertools import product
from math import comb, factorial
from typing import Any

import numpy as np

from geomixed.analysis._contrast import (
    Contrast,
    Difference,
    Form,
    _plain,
    held_at,
    in_units,
    moment,
    multiplied,
    usual_settings,
    written,
)
from geomixed.analysis._grid import Grid
from geomixed.analysis._jumps import thresholds
from geomixed.analysis.profiles import reached
from geomixed.arrays import Array
from geomixed.model.expressions import TIME, _is_basis
from geomixed.model.formula import Factor, Term

CURVE_STEPS = 4


def all_contrasts(grid: Grid) -> list[Contrast]:
    return [each for term in grid.terms for each in term_contrasts(grid, term)]


def term_contrasts(grid: Grid, term: Term, steps: int = CURVE_STEPS) -> list[Contrast]:
    """A spline gets a contrast at each of so many `steps` along its curve."""
    axes = sorted(grid.axes(term), key=lambda axis: TIME in grid.variables(axis))
    following = _following(grid, term)
    moderators = _moderators(grid, term, following)
    breaks = dict(filter(None, (_break(grid, axis) for axis in axes if _is_step(grid, axis))))
    over_visits = TIME in moderators and TIME not in breaks and grid.time_levels is not None
    settings, shares = usual_settings(grid, over_visits)
    for name, value in breaks.items():
        settings[:, grid.columns[name]] = value
    at = [(axis, held_at(grid, axis, settings)) for axis in moderators]
    at += [
        (axis, _apart_from(grid, axis))
        for axis in _tied(grid, axes)
        if axis not in moderators + following
    ]

    contrasts = []
    for parts in product(*(_differences(grid, term, axis, steps) for axis in axes)):
        points, weights = multiplied(grid, settings, shares, parts)
        columns = [grid.columns[axis][0] for axis in following]
        points[:, columns] = grid.completed(points[:, : grid.clock + 1])[:, columns]
        label = ", ".join(part.label for part in parts)
        contrasts.append(Contrast(term.name, label, points, weights, parts, tuple(at)))
    if all(part.form == "level" for part in contrasts[0].differences):
        contrasts = [_less(each, contrasts[0]) for each in contrasts[1:]]
    return [each._replace(label=each.label + moment(at)) for each in contrasts]


def _less(cell: Contrast, first: Contrast) -> Contrast:
    """Categories that are crossed without their main effects make cells, which are compared."""
    return cell._replace(
        label=f"({cell.label}) − ({first.label})",
        points=np.vstack([cell.points, first.points]),
        weights=np.r_[cell.weights, -first.weights],
    )


def _following(grid: Grid, term: Term) -> list[Any]:
    """The free factors that move with the term's categories, which leave them no part apart."""
    categories = [f for f in term.factors if grid.design._levels(f) and f.text not in grid.free]
    tied = _tied(grid, [name for f in categories for name in f.expression.variables])
    return [axis for axis in tied if axis not in grid.axes(term)]


def _moderators(grid: Grid, term: Term, following: list[Any]) -> list[Any]:
    """The variables on which the term's size depends; a free factor, if its variables move."""
    own = grid.axes(term)
    moved = {name for axis in own for name in grid.variables(axis)}
    every = [
        [name for axis in axes for name in (grid.variables(axis) if axis in following else [axis])]
        for axes in map(grid.axes, grid.terms)
    ]
    others = [axes for axes in every if set(own) <= set(axes)]
    found = []
    for axis in (axis for axes in others for axis in axes if axis not in own):
        variables = grid.variables(axis)
        found += [axis] if moved.intersection(variables) else variables
    return sorted(dict.fromkeys(found), key=lambda axis: axis is not TIME)


def _tied(grid: Grid, axes: list[Any]) -> list[Any]:
    """The other free factors that have a variable among these axes."""
    return [axis for axis in grid.free if axis not in axes and set(grid.variables(axis)) & {*axes}]


def _apart_from(grid: Grid, axis: Any) -> str:
    """Beside a hinge that starts flat, the rate of its variable is the one before the knot."""
    factor = grid.free[axis]
    name, values = grid.lone_number(factor), grid.course(factor)[1]
    if name is None or _is_step(grid, axis) or np.ptp(values[:3]):
        return f"apart from {axis}"
    knot = written(grid, name, thresholds(grid, factor)[0])
    return f"before {name} {knot}, where {axis} sets in"


def _differences(grid: Grid, term: Term, axis: Any, steps: int) -> list[Difference]:
    factors = [factor for factor in term.factors if axis in grid.axes_of(factor)]
    levels = grid.covariates.levels.get(axis)
    if category := next((factor for factor in factors if grid.design._levels(factor)), None):
        if axis is TIME:
            codes = np.unique(grid.known_times(grid.seen(TIME)))[:, None]
            names = [f"time {written(grid, TIME, t)}" for t in codes[:, 0]]
        elif levels:
            names, codes = levels, np.eye(len(levels))[:, 1:]
        else:
            names, codes = ["false", "true"], np.eye(2)[:, 1:]
        of_levels = _each_level if _keeps_first_level(grid, term, category) else _against_first
        return of_levels(grid, axis, names, codes)
    if levels:
        return [_of_amounts(axis, levels)]
    if any(_is_basis(factor.expression) for factor in factors):
        return _curve(grid, term, axis, steps)
    if _is_step(grid, axis):
        values = np.unique(grid.seen(axis))
        return _against_first(grid, axis, [_plain(value, 6) for value in values], values[:, None])
    order = 1 if axis in grid.free else int(np.clip(term.degrees.get(axis, (1, 1))[0], 1, 5))
    return [_rate(grid, axis, order)]


def _keeps_first_level(grid: Grid, term: Term, factor: Factor) -> bool:
    """As in arm:time without time, where each arm has a slope of its own."""
    if grid.design.hierarchical:
        return False
    widths, k = [len(grid.design._labels(f)) for f in term.factors], term.factors.index(factor)
    columns = np.unravel_index(grid.design.kept[grid.terms.index(term)], widths)
    return bool((columns[k] == widths[k] - 1).any())


def _each_level(grid: Grid, axis: Any, names: list[Any], codes: Array) -> list[Difference]:
    place = f"where {axis} is" if axis in grid.free else "at" if axis is TIME else f"at {axis}"
    return [
        Difference(f"{place} {name}", code[None], np.ones(1), axis, "level", name)
        for name, code in zip(names, codes, strict=True)
    ]


def _against_first(grid: Grid, axis: Any, names: list[Any], codes: Array) -> list[Difference]:
    first, weights = names[0], np.array([-1, 1])
    form: Form = "step" if axis in grid.free else "pair"
    prefix = f"{axis} " if axis in grid.free else ""
    return [
        Difference(f"{prefix}{name} − {first}", codes[[0, k]], weights, axis, form, name, first)
        for k, name in enumerate(names)
        if k
    ]


def _of_amounts(axis: Any, levels: list[Any]) -> Difference:
    """Of a category that counts as a number in this term, as dose in C(dose) + dose:time."""
    ends = [int(np.argmin(levels)), int(np.argmax(levels))]
    low, high = (float(levels[k]) for k in ends)
    start, end, weights = _plain(low, 6), _plain(high, 6), np.array([-1, 1]) / (high - low)
    label = f"per unit of {axis} from {start} to {end}"
    return Difference(label, np.eye(len(levels))[ends, 1:], weights, axis, "rate", end, start)


def _rate(grid: Grid, axis: Any, order: int) -> Difference:
    """The divided difference of an order, which is the coefficient of that power."""
    low, high = _span(grid, axis)
    values, unit = np.linspace(low, high, order + 1), 1.0
    if axis is TIME:
        values, unit = _distinct_times(grid, values), float(np.ptp(grid.model.time_range_))
    if axis is TIME and grid.time_levels is not None:
        gaps = np.subtract.outer(values, values) * unit + np.eye(order + 1)
        weights = 1 / gaps.prod(axis=1)
    else:
        signed = np.array([(-1) ** (order - k) * comb(order, k) for k in range(order + 1)])
        weights = signed / factorial(order) / (unit * (high - low) / order) ** order
    label = f"per unit of {axis}" + (f"^{order}" if order > 1 else "")
    difference = Difference(label, values[:, None], weights, axis, "rate" if order < 2 else "power")
    if not _is_bent(grid, axis):
        return difference
    start, end = (written(grid, axis, value) for value in values[[0, -1]])
    return difference._replace(label=f"{label} from {start} to {end}", level=end, against=start)


def _distinct_times(grid: Grid, wanted: Array) -> Array:
    """The nearest times with a fit; if some coincide, as many that are spread over all of them."""
    times = grid.known_times(wanted)
    if grid.time_levels is None or np.diff(times).all():
        return times
    return grid.time_levels[np.linspace(0, len(grid.time_levels) - 1, len(times)).astype(int)]


def _curve(grid: Grid, term: Term, axis: Any, steps: int) -> list[Difference]:
    """Its mean rate, and the change from the lowest value to each step.

    Beside a straight term on the same axes, which has the mean rate, the curve's own part is how
    far it lies from its chord.
    """
    low, high = _span(grid, axis) if axis is TIME else np.quantile(grid.seen(axis), [0, 1])
    has_line = any(
        other is not term and set(grid.axes(other)) == set(grid.axes(term)) for other in grid.terms
    )
    values = np.linspace(low, high, steps + 1)
    if axis is TIME:
        values = np.unique(grid.known_times(values))
    low, high = values[[0, -1]]
    start, end = written(grid, axis, low), written(grid, axis, high)
    found = [] if has_line else [_rate(grid, axis, 1)]
    for value in values[1 : -1 if has_line else None]:
        share, label = (value - low) / (high - low), f"{axis} {written(grid, axis, value)} − "
        if has_line:
            points, weights = [low, high, value], [share - 1, -share, 1]
            label += f"the line from {start} to {end}"
        else:
            points, weights, label = [low, value], [-1, 1], f"{label}{axis} {start}"
        ends = in_units(grid, axis, value), in_units(grid, axis, low)
        found.append(Difference(label, np.c_[points], np.array(weights), axis, "curve", *ends))
    return found


def _span(grid: Grid, axis: Any) -> tuple[float, float]:
    """Of time, what enough subjects reach; else one standard deviation about the mean."""
    if axis is TIME:
        return reached(grid.model)
    seen = grid.seen(axis)
    if len(np.unique(seen)) == 2:
        return seen.min(), seen.max()
    low, high = np.clip(seen.mean() + seen.std() * np.array([-1, 1]), seen.min(), seen.max())
    return low, high


def _is_bent(grid: Grid, axis: Any) -> bool:
    """Whether the fit is curved along an axis, so that a rate depends on where it is taken."""

    def is_curved(term: Term) -> bool:
        factors: list[Factor] = [f for f in term.factors if axis in grid.axes_of(f)]
        if axis in grid.free:
            return any(_is_basis(factor.expression) for factor in factors)
        return len(factors) > 1 or any(
            f.categorical or (f.expression.degrees or {}).get(axis) != (1, 1) for f in factors
        )

    return any(map(is_curved, grid.terms))


def _is_step(grid: Grid, axis: Any) -> bool:
    return axis in grid.free and len(np.unique(grid.course(grid.free[axis])[1])) == 2


def _break(grid: Grid, axis: Any) -> tuple[Any, float] | None:
    """The variable of a step, and its value at the first jump."""
    factor = grid.free[axis]
    if (name := grid.lone_number(factor)) is None:
        return None
    first = thresholds(grid, factor)[0]
    if name is TIME and grid.time_levels is not None:
        return name, grid.time_levels[grid.time_levels >= first - 1e-9][0]
    return name, first
