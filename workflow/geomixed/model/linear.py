"""A sample's points in linear coordinates, for variance components, tests and shrinkage."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.spaces.base import Space, Tangent

MOST_ROTATED = 2000  # points; the cost of the rotation is quadratic in their number


@dataclass(frozen=True)
class Linear:
    space: Space
    points: Array  # (N, D)

    @cached_property
    def tangent(self) -> Tangent:
        return self.space.tangent(self.points)

    @cached_property
    def reduced(self) -> Array:
        """(N, D′): centred, and rotated into at most N coordinates. Inner products are kept."""
        centred = self.tangent.vectors - self.tangent.vectors.mean(axis=0)
        if len(centred) >= min(centred.shape[1], MOST_ROTATED):
            return centred
        values, vectors = np.linalg.eigh(centred @ centred.T)
        real = values >= 1e-14 * values[-1]
        return vectors[:, real] * np.sqrt(values[real])

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached: the way back from a tangent space is a closure."""
        return {"space": self.space, "points": self.points}
