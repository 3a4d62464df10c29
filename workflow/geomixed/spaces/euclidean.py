from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geomixed.arrays import Array, as_finite, as_floats
from geomixed.notes import InputError
from geomixed.spaces.base import FlatSpace, require


@dataclass(frozen=True)
class Euclidean(FlatSpace):
    """Vectors (N, D) with d(a, b) = ‖(a − b) / scale‖. Scalars (N,) count as (N, 1).

    Parameters
    ----------
    scale : array (D,), optional
        Standardises the coordinates for the distance. Fits stay in their own units.

    Examples
    --------
    >>> from geomixed.spaces import Euclidean
    >>> float(Euclidean(scale=[1, 10]).distance([0, 0], [3, 40]))
    5.0
    """

    scale: ArrayLike | None = None
    name = "euclidean"

    def __post_init__(self) -> None:
        if self.scale is not None:
            scale = as_finite(self.scale, "scale").reshape(-1)
            if (scale <= 0).any():
                raise InputError("Every scale must be positive. Leave out constant coordinates.")
            object.__setattr__(self, "scale", tuple(scale.tolist()))

    def to_chart(self, objects: ArrayLike) -> Array:
        array = as_floats(objects, "objects")
        return super().to_chart(array[:, None] if array.ndim == 1 else array)

    def chart(self, objects: Array) -> Array:
        require(np.isfinite(objects), "has a value that is not finite")
        if self.scale is None:
            return objects.copy()
        if np.shape(self.scale) != objects.shape[1:]:
            raise InputError(f"Give one scale for each of the {objects.shape[1]} coordinates.")
        return objects / np.array(self.scale)

    def from_chart(self, points: Array) -> Array:
        return points if self.scale is None else points * np.array(self.scale)
