"""Matrices that come ready, as correlations or as Fisher z values."""

from pathlib import Path

import numpy as np

from geomixed.arrays import Array
from geomixed.notes import InputError
from geomixed.spaces.base import InvalidObject
from geomixed.spaces.matrices import ENTRY_TOLERANCE, Correlation, check_symmetric, unit_diagonal


def as_correlations(matrix: Array, values: str, path: Path) -> Array:
    """With a unit diagonal. `values` is the setting `matrix_values`."""
    unit = (np.abs(np.diag(matrix) - 1) <= ENTRY_TOLERANCE).all()
    off_diagonal = np.where(np.eye(len(matrix), dtype=bool), 0, matrix)
    largest = np.abs(off_diagonal).max()
    if values == "fisher_z":
        if unit and largest <= 1:
            raise InputError(f"{path} holds correlations. Set fmri.matrix_values to correlation.")
        off_diagonal = np.tanh(off_diagonal)
    elif largest > 1 + ENTRY_TOLERANCE or not (unit or values == "correlation"):
        raise InputError(
            f"{path} has entries beyond ±1 or no unit diagonal, as Fisher z values do. "
            "Set fmri.matrix_values to fisher_z, or to correlation to ignore the diagonal."
        )
    return off_diagonal + np.eye(len(matrix))


def semidefinite(matrix: Array, most: float, path: Path) -> tuple[Array, float]:
    """The matrix without negative eigenvalues, and the largest change that this made to an entry.

    Means of Fisher z values, and correlations over differing volumes, have small negative ones.
    They are set to zero, and the diagonal is scaled back to 1.
    """
    try:
        check_symmetric(matrix[None])
    except InvalidObject as error:
        raise InputError(f"{path} {error.problem}.") from None
    try:
        Correlation().to_chart(matrix[None])
        return matrix, 0.0
    except InvalidObject:
        eigenvalues, vectors = np.linalg.eigh(matrix)
    repaired = unit_diagonal((vectors * eigenvalues.clip(0) @ vectors.T)[None])[0]
    change = float(np.abs(repaired - matrix).max())
    if change > most:
        raise InputError(
            f"{path} is not positive semi-definite: it has a negative eigenvalue of "
            f"{eigenvalues[0]:.2g}, and a repair would move an entry by {change:.2f}. Give "
            "matrices that are not thresholded, or raise fmri.quality.max_repair."
        )
    return repaired, change
