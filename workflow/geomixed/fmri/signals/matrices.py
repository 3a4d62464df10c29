"""Matrices that come ready, as correlations, Fisher z values or other edges."""

import re
from pathlib import Path

import numpy as np

from geomixed.arrays import Array
from geomixed.fmri._edges import EDGES
from geomixed.fmri.finding.bids import entities
from geomixed.notes import InputError, assumed, warn
from geomixed.spaces.base import InvalidObject
from geomixed.spaces.matrices import ENTRY_TOLERANCE, Correlation, check_symmetric, unit_diagonal

_MOST_PARTIAL = 1.2  # of the largest eigenvalue: 1, with room for means of z values
_OTHER_EDGES = (
    "If these are no correlation matrices, set fmri.edges to partial, fisher_z, weights or signed, "
    "to fit them entry by entry."
)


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
            "Set fmri.matrix_values to fisher_z, or to correlation to ignore the diagonal. "
            + _OTHER_EDGES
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
            f"{eigenvalues[0]:.2g}, and a repair would move an entry by {change:.2f}. "
            f"{_OTHER_EDGES} Otherwise give matrices that are not thresholded, or raise "
            "fmri.quality.max_repair."
        )
    return repaired, change


def _as_edges(matrix: Array, edges: str, values: str, path: Path) -> Array:
    """With a diagonal of 0. `edges` and `values` are the settings `edges` and `matrix_values`."""
    unit = (np.abs(np.diag(matrix) - 1) <= ENTRY_TOLERANCE).all()
    if edges == "partial":
        _refuse_other_measures(np.diag(matrix), values, path)
    matrix = np.where(np.eye(len(matrix), dtype=bool), 0, matrix)
    if np.triu(matrix).any() != np.tril(matrix).any():
        assumed("One half of it is all zeros, and is filled from the other.")
        matrix = matrix + matrix.T
    if edges == "partial" and values == "fisher_z":
        matrix = np.tanh(matrix)
    elif edges == "fisher_z" and values == "correlation":
        matrix = _fisher_z(matrix)
    elif edges == "fisher_z" and values == "auto" and unit and np.abs(matrix).max() <= 1:
        raise InputError(
            f"{path} has a unit diagonal and no entry beyond ±1, as correlations do. Set "
            "fmri.matrix_values to correlation to turn them into z values, or else to fisher_z."
        )
    space = EDGES[edges].space
    assert space
    try:
        matrix = space.from_chart(space.to_chart(matrix[None]))[0]
    except InvalidObject as error:
        mend = " To allow that, set fmri.edges to signed." * ("bounds" in error.problem)
        raise InputError(f"{path} {error.problem}.{mend}") from None
    # For partial correlations P, I − P is a scaled precision matrix, and so is definite.
    if edges == "partial" and np.linalg.eigvalsh(matrix)[-1] > _MOST_PARTIAL:
        warn(
            "No covariance has these partial correlations, so they may be plain ones. Ready "
            "matrices are not converted: give their series, or correct fmri.edges."
        )
    return matrix


def _refuse_other_measures(diagonal: Array, values: str, path: Path) -> None:
    """What its name or its diagonal shows to be no matrix of partial correlations."""
    named = " ".join(entities(path).get(key, "") for key in ("desc", "stat", "measure")).lower()
    other = re.search("pearson|correlation|covariance|precision", named)
    known = diagonal[np.isfinite(diagonal)]
    is_scaled = not known.size or (
        np.ptp(known) <= ENTRY_TOLERANCE
        and (values == "fisher_z" or abs(known[0]) <= 1 + ENTRY_TOLERANCE)
    )
    if (other and "partial" not in named) or not is_scaled:
        sign = "its diagonal, as of a covariance or precision" if not is_scaled else "its name"
        raise InputError(
            f"{path} holds no partial correlations, by {sign}. Ready matrices are not converted: "
            "give their series, or correct fmri.edges."
        )


def _fisher_z(correlations: Array) -> Array:
    """With a diagonal of 0."""
    edges = np.where(np.eye(len(correlations), dtype=bool), 0, correlations)
    if np.abs(edges).max() > 1 - 1e-12:
        raise InputError(
            "A correlation reaches ±1, so it has no Fisher z value. Look for a region that is "
            "given twice, and check fmri.matrix_values."
        )
    return np.arctanh(edges)


def _has_matrix_shape(values: Array, named_so: bool) -> bool:
    """Square, and symmetric or a half. If it is named so, one will do: it may be cut short."""
    block = values[: min(values.shape), : min(values.shape)]
    known = block[np.isfinite(block)]
    rounding = ENTRY_TOLERANCE * np.ptp(known) if known.size else 0
    is_half = np.triu(block, 1).any() != np.tril(block, -1).any()
    is_symmetric = is_half or np.allclose(block, block.T, 0, rounding, equal_nan=True)
    signs = block.shape == values.shape, is_symmetric
    return any(signs) if named_so else all(signs)
