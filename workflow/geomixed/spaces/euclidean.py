import numpy as np
from numpy.typing import ArrayLike

from geomixed.arrays import Array, as_floats
from geomixed.spaces.base import FlatSpace, require


class Euclidean(FlatSpace):
    """Vectors (N, D) with d(a, b) = ‖a − b‖. Scalars (N,) count as (N, 1)."""

    name = "euclidean"

    def to_chart(self, objects: ArrayLike) -> Array:
        array = as_floats(objects, "objects")
        return super().to_chart(array[:, None] if array.ndim == 1 else array)

    def chart(self, objects: Array) -> Array:
        require(np.isfinite(objects), "has a value that is not finite")
        return objects.copy()
