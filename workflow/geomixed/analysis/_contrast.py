"""One question to a fit. Its estimate, interval, test, entries and sentence all come from here."""

from collections.abc import Sequence
from math import floor, log10
from typing import Any, Literal, NamedTuple

import numpy as np

from geomixed.analysis._grid import Grid
from geomixed.arrays import Array
from geomixed.model.design import Design
from geomixed.model.expressions import TIME

# pair: one level less another. level: one level alone. rate: per unit. power: per unit squared, or
# to a higher power. step: a factor's jump. curve: one value of a number less its lowest.
Form = Literal["pair", "level", "rate", "power", "step", "curve"]


class Difference(NamedTuple):
    """A weighted sum over some values on one axis."""

    label: str
    values: Array  # (k, the axis's columns)
    weights: Array
    axis: Any = None
    form: Form = "pair"
    level: Any = None  # for readers: the category, the time or the value that is asked about
    against: Any = None  # and the one from which it is counted


class Contrast(NamedTuple):
    """Σ_k weights_k × the fit at points_k. The weights sum to 0."""

    term: str
    label: str
    points: Array  # (k, columns of the grid)
    weights: Array
    differences: tuple[Difference, ...] = ()  # whose product it is
    at: tuple[tuple[Any, str], ...] = ()  # the other axes that it depends on, each in words

    @property
    def where(self) -> str:
        return "; ".join(words for _, words in self.at)

    @property
    def unplaced(self) -> str:
        """The label without the time at which the contrast holds."""
        return self.label.removesuffix(moment(self.at))


def moment(at: Sequence[tuple[Any, str]]) -> str:
    """What ends a label, if the contrast depends on time."""
    return "".join(f", {words}" for axis, words in at if axis is TIME)


def multiplied(
    grid: Grid, settings: Array, weights: Array, differences: Sequence[Difference]
) -> tuple[Array, Array]:
    """The points and weights of the differences' product, about weighted settings (k, c + 1)."""
    points = grid.completed(settings)
    for each in differences:
        points, weights = points.repeat(len(each.weights), axis=0), np.kron(weights, each.weights)
        repeats = len(points) // len(each.values)
        points[:, grid.columns[each.axis]] = np.tile(each.values, (repeats, 1))
    return points, weights


def usual_settings(grid: Grid, over_visits: bool) -> tuple[Array, Array]:
    """The usual settings (k, c + 1) and their weights: one, or one for each time of C(time)."""
    if not over_visits:
        return grid.usual[None].copy(), np.ones(1)
    times, counts = np.unique(grid.known_times(grid.seen(TIME)), return_counts=True)
    settings = np.tile(grid.usual, (len(times), 1))
    settings[:, grid.clock] = times
    return settings, counts / counts.sum()


def held_at(grid: Grid, axis: Any, settings: Array) -> str:
    """In words: where the settings (k, c + 1) leave an axis."""
    values = grid.completed(settings)[:, grid.columns[axis]]
    if axis in grid.free:
        return f"where {axis} is {_plain(values.mean(), 4)}"
    if axis is TIME and len(settings) > 1:
        return "averaged over the visits"
    if levels := grid.covariates.levels.get(axis):
        matches = (np.eye(len(levels))[:, 1:] == values[0]).all(axis=1)
        return f"at {axis} {levels[matches.argmax()]}" if matches.any() else f"averaged over {axis}"
    return f"at {axis} {written(grid, axis, values[0, 0])}"


def in_units(grid: Grid, axis: Any, value: float) -> float:
    """A value on an axis of numbers as the user would give it; a time, to ten digits."""
    if axis is not TIME:
        return float(value)
    start, end = grid.model.time_range_
    return round(float(grid.model.user_time(value)), 9 - floor(log10(max(abs(start), abs(end)))))


def written(grid: Grid, axis: Any, value: float) -> str:
    """With four digits of the axis's range, so that the year 2005.42 is not taken for 2005."""
    seen = grid.seen(axis)
    span = in_units(grid, axis, seen.max()) - in_units(grid, axis, seen.min())
    value = in_units(grid, axis, value)
    if abs(value) < 1e-12 * span:
        return "0"
    beyond_span = floor(log10(abs(value))) - floor(log10(span)) if span and value else 0
    return _plain(value, 4 + max(beyond_span, 0))


def _plain(value: float, digits: int) -> str:
    """Without an exponent, unless the number is extreme."""
    if not 1e-8 < abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")


def coefficients(grid: Grid, design: Design, contrasts: Sequence[Contrast]) -> Array:
    """L (m, p): the contrasts are Lβ, for the coefficients β of the design's `columns`."""
    columns = grid.design_columns(design, np.vstack([each.points for each in contrasts]))
    weighted = np.concatenate([each.weights for each in contrasts])[:, None] * columns
    starts = np.cumsum([0] + [len(each.weights) for each in contrasts[:-1]])
    sums, sizes = np.add.reduceat(weighted, starts), np.add.reduceat(np.abs(weighted), starts)
    return np.where(np.abs(sums) > 1e-13 * sizes, sums, 0)  # What cancels is exactly 0.
