"""How the page's explorer shows one object: as numbers for one of the forms that it can draw."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.distributions import quantile_densities
from geomixed.measures import Measures
from geomixed.plots import _cumulative
from geomixed.plots.densities import _Curves
from geomixed.sample import About
from geomixed.spaces.sphere import degrees

MOST_ROWS, MOST_CELLS_A_SIDE, CURVE_POINTS = 16, 100, 64


@dataclass(frozen=True)
class Frames:
    form: str  # a function in report/drawings.js
    of: Callable[[Array], Array]  # objects (T, ...) to the numbers (T, V) that the form takes
    reading: str  # the caption
    fixed: dict[str, Any] = field(default_factory=dict)  # what else the form takes


def row_frames(measures: Measures, observed: Array, one_scale: bool = False) -> Frames:
    """A dot for each measure, or for those that vary most."""
    values, names = measures(observed), measures.names
    shown = np.sort(np.argsort(-values.std(axis=0), kind="stable")[:MOST_ROWS])
    ranges = np.quantile(values[:, shown], [0.05, 0.95], axis=0).T
    scale = "All rows share one scale." if one_scale else "Each row has a scale of its own."
    reading = f"The grey bar spans the middle 90% of the observations. {scale}"
    if len(shown) < len(names):
        reading += f" These are the {len(shown)} of {len(names)} that vary most."
    fixed = {"names": [names[k] for k in shown], "ranges": ranges.tolist(), "oneScale": one_scale}
    return Frames("rows", lambda objects: measures(objects)[:, shown], reading, fixed)


def density_frames(bounds: tuple[float, float], about: About) -> Frames:
    """The x of a curve's points, then their y. The points crowd where the mass lies."""

    def of(quantiles: Array) -> Array:
        grid, densities = quantile_densities(quantiles, bounds)
        curves = []
        for density in densities:
            first, last = np.flatnonzero(density > 1e-4 * density.max())[[0, -1]]
            x, y = (each[max(0, first - 1) : last + 2] for each in (grid, density))
            length = np.r_[0, np.hypot(np.diff(x) / np.ptp(x), np.diff(y) / y.max()).cumsum()]
            steps = np.linspace(0, length[-1], CURVE_POINTS)
            curves.append(np.r_[np.interp(steps, length, x), np.interp(steps, length, y)])
        return np.array(curves)

    reading = "The fitted distribution, as a density: where the curve is high, values are common."
    return Frames("curve", of, reading, {"x": about.value_label, "y": "Density"})


def _distribution_frames(observed: Array, bounds: tuple[float, float], about: About) -> Frames:
    """Densities, unless that of the average observation would be a spike."""
    if _Curves.of(observed.mean(axis=0), bounds).span:
        return density_frames(bounds, about)

    def of(quantiles: Array) -> Array:
        values, shares = _cumulative.cumulative_curves(quantiles)
        kept = np.unique(np.linspace(0, len(shares) - 1, 2 * CURVE_POINTS).round().astype(int))
        return np.hstack(np.broadcast_arrays(values[:, kept], shares[kept]))

    reading = "The fitted distribution, as the share of the values that lie at or below each value."
    return Frames("curve", of, reading, {"x": about.value_label, "y": _cumulative.LABEL})


def map_frames(observed: Array) -> Frames:
    """Longitude and latitude of unit vectors, within half a turn of the observations."""
    (middle,) = degrees(observed.mean(axis=0, keepdims=True))[1]

    def of(vectors: Array) -> Array:
        north, east = degrees(vectors)
        return np.column_stack([(east - middle + 180) % 360 + middle - 180, north])

    reading = "The large dots are the fitted places. Grey dots are a sample of observations."
    return Frames("map", of, reading, {"observed": of(observed).round(2).tolist()})


def dial_frames(angle: Measures, observed: Array) -> Frames:
    (period,) = angle.periods.values()
    counts = np.bincount(np.rint(angle(observed)[:, 0] / period * 36).astype(int) % 36, None, 36)
    reading = "The needle is the fitted angle. Grey wedges show where observations are common."
    return Frames("dial", angle, reading, {"period": period, "counts": counts.tolist()})


def matrix_frames(
    cells: Callable[[Array], Array], label: str, size: int, about: About, room: int
) -> Frames:
    """The upper half, row by row. If it has over `room` cells, neighbours are averaged."""
    order = np.argsort(about.lobes, kind="stable") if any(about.lobes) else np.arange(size)
    side = min(size, MOST_CELLS_A_SIDE, max(8, int(np.sqrt(2 * room))))
    blocks, names = np.array_split(order, side), about.names(size)
    member = np.array([np.isin(np.arange(size), block) for block in blocks], float)
    pairs = np.maximum(member @ (1 - np.eye(size)) @ member.T, 1)
    rows, columns = np.triu_indices(side)

    def of(matrices: Array) -> Array:
        sums = member @ (cells(matrices) * (1 - np.eye(size))) @ member.T
        return (sums / pairs)[:, rows, columns]

    reading = "Point at a cell, or focus a matrix and use the arrow keys, to read its value."
    if side < size:
        reading += f" The {size} variables are merged into {side} blocks, whose mean is shown."
    labels = [names[b[0]] if len(b) == 1 else f"{names[b[0]]} … {names[b[-1]]}" for b in blocks]
    groups = [about.lobes[block[0]] for block in blocks] if any(about.lobes) else labels
    return Frames("matrix", of, reading, {"label": label, "names": labels, "groups": groups})
