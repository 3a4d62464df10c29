"""Symmetric matrices (..., K, K) as their upper halves (..., K(K + 1)/2).

Entries off the diagonal are multiplied by √2, so a half is as long as its matrix's Frobenius norm.
"""

from functools import cache
from math import isqrt

import numpy as np

from geomixed.arrays import Array


def to_halves(matrices: Array) -> Array:
    size = matrices.shape[-1]
    upper, _, scale = _layout(size)
    halves = matrices.reshape(*matrices.shape[:-2], size * size).take(upper, axis=-1)
    halves *= scale
    return halves


def from_halves(halves: Array) -> Array:
    _, places, scale = _layout(isqrt(2 * halves.shape[-1]))
    return (halves / scale).take(places, axis=-1)


@cache
def _layout(size: int) -> tuple[Array, Array, Array]:
    """Where each entry of a half lies in the matrix, the reverse, and its factor."""
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows * size + columns, places, np.where(rows == columns, 1, np.sqrt(2))
