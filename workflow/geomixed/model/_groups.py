"""Columns and means for rows that are labelled by group, as by site or wave."""

import numpy as np
from scipy.sparse import csr_array

from geomixed.arrays import Array


def marks(labels: Array) -> Array:
    """(N, q): 1 where a row has a label, for the distinct labels (N,) in order."""
    return 1.0 * (labels[:, None] == np.unique(labels))


def between_groups(columns: Array, group: Array) -> Array:
    """(q, k): each group's mean of the columns (N, k), times the root of its size.

    Its squares sum to the part of the columns' squares that lies between the groups 0 … q − 1.
    """
    weights = np.bincount(group)[group] ** -0.5
    return csr_array((weights, (group, np.arange(len(group))))) @ columns
