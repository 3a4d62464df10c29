"""The array type, how a caller's numbers become one, and how it is cut into blocks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geomixed.notes import InputError

Array = NDArray[Any]


def as_floats(values: ArrayLike, what: str) -> Array:
    """Float64 without a needless copy. Dates, complex and masked values are refused, not cast."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mMc" or np.ma.is_masked(values):
            raise TypeError(f"got {'masked values' if np.ma.is_masked(values) else array.dtype}")
        return array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of real numbers: {error}.") from None


def as_finite(values: ArrayLike, what: str) -> Array:
    array = as_floats(values, what)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0, 0]
        raise InputError(f"{what} is not finite at index {place}. Remove or fill in that entry.")
    return array


def blocks(stack: Array, values: int = 2**16) -> list[slice]:
    """Slices of the first axis; by default small enough for temporaries to stay in the cache."""
    step = max(1, values // stack[:1].size) if stack.size else 1
    return [slice(start, start + step) for start in range(0, len(stack), step)]
