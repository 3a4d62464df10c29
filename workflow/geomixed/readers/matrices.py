"""Square matrices from files, with their variables kept in one order."""

from pathlib import Path

import numpy as np

from geomixed.arrays import Array
from geomixed.notes import InputError, listing
from geomixed.readers.limits import check_limit
from geomixed.readers.numeric import read_array
from geomixed.readers.settings import Dialect


def read_matrix(
    path: Path, dialect: Dialect, variable: str | None = None
) -> tuple[Array, list[str] | None]:
    """A matrix (K, K) whose rows are in the order of its columns, and their names if it has any."""
    matrix, columns, rows = read_array(path, dialect, variable)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{path} holds {matrix.shape} numbers, not a square matrix.")
    check_limit("regions", len(matrix), path)
    if columns and rows and sorted(columns) == sorted(rows):
        matrix = matrix[order_by_name(rows, columns, path)]
    return matrix, columns or rows


def order_by_name(names: list[str], reference: list[str], path: Path) -> Array:
    """Where each name of the reference stands in `names`."""
    if names == reference:
        return np.arange(len(names))
    if sorted(names) != sorted(reference) or len(set(names)) < len(names):
        odd = sorted(set(names) ^ set(reference)) or ["a repeated name"]
        raise InputError(
            f"{path} names its columns differently from the other files ({listing(odd)}). "
            "Use the same names in all."
        )
    return np.array([names.index(name) for name in reference])
