"""Going through a run (x, y, z, time) a part at a time, so that its length costs no memory."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from geomixed.arrays import Array

PIECE = 2**25  # values


class Volumes(Protocol):
    """An array, or a file from which `[..., start:stop]` reads some volumes."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, key: Any, /) -> Array: ...


def pieces(shape: tuple[int, ...], axis: int = 3) -> list[tuple[slice, ...]]:
    """Indices that cut an array along one axis."""
    step = max(1, PIECE * shape[axis] // int(np.prod(shape)))
    before = (slice(None),) * axis
    return [(*before, slice(start, start + step)) for start in range(0, shape[axis], step)]


@dataclass(frozen=True)
class Survey:
    mean: Array  # (x, y, z); 0 where not finite
    finite: Array  # (x, y, z): in every volume that is not blank
    varies: Array  # (x, y, z)
    never_zero: Array  # (x, y, z)
    blank: Array  # (T,): volumes that show nothing


def survey(data: Volumes) -> Survey:
    grid = data.shape[:3]
    total, low, high = np.zeros(grid), np.full(grid, np.inf), np.full(grid, -np.inf)
    never_zero, blank = np.ones(grid, bool), []
    for piece in pieces(data.shape):
        for volume in np.moveaxis(data[piece], 3, 0):
            blank.append(not np.fmax.reduce(volume, None) > np.fmin.reduce(volume, None))
            if not blank[-1]:
                with np.errstate(invalid="ignore"):
                    total += volume
                low, high = np.minimum(low, volume), np.maximum(high, volume)
                never_zero &= volume != 0
    finite = np.isfinite(total)
    mean = np.where(finite, total, 0) / max(1, blank.count(False))
    return Survey(
        mean.astype(np.float32), finite, finite & (high > low), never_zero, np.array(blank)
    )
