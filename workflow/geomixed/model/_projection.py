"""Whether the edge of the space has moved a fit by enough to matter."""

import numpy as np

from geomixed.arrays import Array
from geomixed.model.population import Population
from geomixed.model.shrinkage import Shrunk
from geomixed.spaces.base import FlatSpace

NEGLIGIBLE = 0.1  # standard errors of the overall mean
ENOUGH_POINTS = 200  # to tell their spread


def is_moved(smoother: Population | Shrunk, rows: Array, projected: Array) -> bool:
    """For the means at design rows (m, T, p), of which some (m, T) were `projected`.

    Fitted quantiles of tied readings cross by a hair, and those of zeros dip as little below 0.
    A curved space has no unprojected mean to compare with, so any projection counts there.
    """
    population = smoother.population if isinstance(smoother, Shrunk) else smoother
    space = population.space
    if not (projected.any() and isinstance(space, FlatSpace)):
        return bool(projected.any())
    in_chart = smoother.coefficients if isinstance(smoother, Shrunk) else population._in_chart
    free = population.with_divisor(rows)[projected] @ in_chart
    moves = space.point_distance(free, space.project(free.copy()).points)
    some = population.points[:: 1 + len(population.points) // ENOUGH_POINTS]
    variance = np.mean(space.point_distance(some, some.mean(axis=0)) ** 2)
    return bool(moves.max() > NEGLIGIBLE * np.sqrt(variance / population.counts.sum()))
