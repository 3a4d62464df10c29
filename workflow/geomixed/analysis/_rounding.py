"""Telling rounding errors from effects."""

import numpy as np

from geomixed.arrays import Array

ROUNDING = 1e-11  # of the range of the values


def rounding_noise(values: Array) -> Array:
    """(S,): how far rounding may move a fit of values (N, S)."""
    low, high = values.min(axis=0), values.max(axis=0)
    return ROUNDING * (high - low) + 1e-15 * np.maximum(-low, high)


def without_noise(values: Array, noise: Array) -> Array:
    return np.where(np.abs(values) <= noise, 0.0, values)
