"""Spaces of symmetric positive (semi-)definite matrices (N, K, K)."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy.linalg.lapack import dpotrf

from geomixed.arrays import Array, blocks
from geomixed.large import in_blocks
from geomixed.notes import InputError
from geomixed.spaces.base import FlatSpace, Means, require
from geomixed.spaces.halves import from_halves, to_halves

# Enough for matrices saved as text with four decimals.
ENTRY_TOLERANCE = 1e-4


class SymmetricChart(FlatSpace):
    """A space whose points are the halves of symmetric matrices."""

    object_ndim = 2

    def from_format_1(self, points: Array) -> Array:
        whole = as_matrices(points).reshape(-1, *as_matrices(points).shape[-2:])
        return in_blocks(to_halves, whole).reshape(*points.shape[:-1], -1)

    def principal(self, mean: Array) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """UᵀAU, where U holds the eigenvectors of the mean."""
        axes = np.linalg.eigh(from_halves(mean))[1]

        def turned(by: Array) -> Callable[[Array], Array]:
            return lambda vectors: _mapped(lambda matrices: by.T @ matrices @ by, vectors)

        return turned(axes), turned(axes.T)


@dataclass(frozen=True)
class PowerSPD(SymmetricChart):
    """Semi-definite matrices (N, K, K) with d(A, B) = ‖A^α − B^α‖_F / α.

    A mean is the average of the powers, with negative eigenvalues set to zero, mapped back.

    Parameters
    ----------
    alpha : float, default 0.5
        The positive power α. With 1, this is the Frobenius distance.

    Examples
    --------
    >>> from geomixed.spaces import PowerSPD
    >>> PowerSPD().geodesic([[1, 0], [0, 1]], [[9, 0], [0, 1]], 0.5).round(6).tolist()
    [[4.0, 0.0], [0.0, 1.0]]
    """

    alpha: float = 0.5
    name = "power_spd"

    def __post_init__(self) -> None:
        if not 0 < self.alpha < np.inf:
            raise InputError(f"alpha must be a positive number, not {self.alpha}.")

    def unit_length(self, dimension: int) -> float:
        return 1 / self.alpha

    def chart(self, objects: Array) -> Array:
        scale, smallest = check_symmetric(objects), []

        def powers(matrices: Array) -> Array:
            found, lowest = _power(matrices, self.alpha)
            smallest.append(lowest)
            return to_halves(found)

        points = in_blocks(powers, objects)
        # Rounding each entry by ε moves an eigenvalue by about ε√K.
        require(
            np.concatenate(smallest) >= -ENTRY_TOLERANCE * np.sqrt(objects.shape[1]) * scale,
            "has a negative eigenvalue, so it is not positive semi-definite; "
            "give matrices that are not thresholded or coarsely rounded",
        )
        return points

    def project(self, points: Array) -> Means:
        projected = np.zeros(len(points), bool)
        for block in blocks(points):
            matrices = from_halves(points[block])
            # A Cholesky factor proves definiteness at a twentieth of the cost of the eigenvalues.
            outside = np.array([dpotrf(matrix.T, clean=False)[1] != 0 for matrix in matrices])
            if outside.any():
                matrices[outside], smallest = _power(matrices[outside], 1)
                largest = np.einsum("nkk->nk", matrices)[outside].max(axis=1)
                projected[block][outside] = smallest < -1e-7 * largest
            points[block] = to_halves(self._rescaled(matrices))
        return Means(points, projected)

    def from_chart(self, points: Array) -> Array:
        return _objects(self._unpowered, points)

    def _rescaled(self, powers: Array) -> Array:
        return powers

    def _unpowered(self, powers: Array) -> Array:
        return powers @ powers.mT if self.alpha == 0.5 else _power(powers, 1 / self.alpha)[0]


@dataclass(frozen=True)
class Correlation(PowerSPD):
    """Correlation matrices (N, K, K), with the distance of `PowerSPD`.

    Means and geodesics are rescaled to a unit diagonal: D^-½ S D^-½.

    Parameters
    ----------
    alpha : float, default 0.5
        The positive power α. With 1, this is the Frobenius distance.

    Examples
    --------
    >>> from geomixed.spaces import Correlation
    >>> Correlation().geodesic([[1, 0], [0, 1]], [[1, 0.8], [0.8, 1]], 0.5).round(2).tolist()
    [[1.0, 0.45], [0.45, 1.0]]
    """

    name = "correlation"
    convex = False

    def chart(self, objects: Array) -> Array:
        _check_square(objects)
        require(
            in_blocks(_are_correlations, objects),
            "is not a correlation matrix, which is finite with a unit diagonal and entries in "
            "[-1, 1]; turn Fisher z values back with tanh, and use PowerSPD for covariances",
        )
        return super().chart(objects)

    def path_objects(self, ends: Array, t: Array) -> Array:
        # from_chart rescales anyway, so no power of a rescaled matrix is taken only to be undone.
        return self.from_chart(PowerSPD(self.alpha).paths(ends, t))

    def _rescaled(self, powers: Array) -> Array:
        return _power(self._unpowered(powers), self.alpha)[0]

    def _unpowered(self, powers: Array) -> Array:
        return unit_diagonal(super()._unpowered(powers))


class LogCholesky(FlatSpace):
    """Definite matrices LLᵀ (N, K, K), flat in the strict lower part of L and its log diagonal.

    Examples
    --------
    >>> from geomixed.spaces import LogCholesky
    >>> LogCholesky().geodesic([[1, 0], [0, 1]], [[16, 0], [0, 1]], 0.5).round(6).tolist()
    [[4.0, 0.0], [0.0, 1.0]]
    """

    name = "log_cholesky"
    object_ndim = 2

    def chart(self, objects: Array) -> Array:
        _check_definite(objects, "LogCholesky")
        factors = np.linalg.cholesky(objects)
        diagonal = np.einsum("nkk->nk", factors)
        np.log(diagonal, out=diagonal)
        return factors.reshape(len(objects), -1)

    def from_chart(self, points: Array) -> Array:
        factors = as_matrices(points).copy()
        diagonal = np.einsum("...kk->...k", factors)
        np.exp(diagonal, out=diagonal)
        return factors @ factors.mT


class LogEuclidean(SymmetricChart):
    """Definite matrices (N, K, K) with d(A, B) = ‖log A − log B‖_F.

    Examples
    --------
    >>> from geomixed.spaces import LogEuclidean
    >>> LogEuclidean().geodesic([[1, 0], [0, 4]], [[100, 0], [0, 1]], 0.5).round(6).tolist()
    [[10.0, 0.0], [0.0, 2.0]]
    """

    name = "log_euclidean"

    def chart(self, objects: Array) -> Array:
        _check_definite(objects, "LogEuclidean")
        points = in_blocks(lambda matrices: to_halves(_logarithms(matrices)), objects)
        require(
            in_blocks(lambda rows: np.isfinite(rows).all(axis=1), points),
            "has variances too far apart for its logarithm; rescale the variables",
        )
        return points

    def from_chart(self, points: Array) -> Array:
        return _objects(_exponentials, points)


def unit_diagonal(matrices: Array) -> Array:
    """D^-½ S D^-½ for (..., K, K). A variable without variance correlates with nothing."""
    variance = np.einsum("...kk->...k", matrices)
    scale = np.where(variance > 0, variance, np.inf) ** -0.5
    scaled = matrices * (scale[..., :, None] * scale[..., None, :])
    np.einsum("...kk->...k", scaled)[...] = 1
    return scaled


def as_matrices(points: Array) -> Array:
    size = isqrt(points.shape[-1])
    return points.reshape(*points.shape[:-1], size, size)


def _objects(function: Callable[[Array], Array], points: Array) -> Array:
    """A function of stacks (N, K, K), applied to the matrices of points (..., D)."""
    rows = points.reshape(-1, points.shape[-1])
    matrices = in_blocks(lambda halves: function(from_halves(halves)), rows)
    return matrices.reshape(*points.shape[:-1], *matrices.shape[1:])


def _mapped(function: Callable[[Array], Array], points: Array) -> Array:
    """The same for points (N, D), and as points again."""
    return in_blocks(lambda halves: to_halves(function(from_halves(halves))), points)


def _power(matrices: Array, exponent: float) -> tuple[Array, Array]:
    """U max(Λ, 0)^exponent Uᵀ (N, K, K), and each smallest eigenvalue (N,)."""
    values, vectors = np.linalg.eigh(matrices)
    smallest = values[:, 0].copy()
    # A root would blow the rounding error of a zero eigenvalue up from 1e-16 to 1e-8.
    values[values < 4 * np.finfo(float).eps * np.abs(values[:, -1:])] = 0
    vectors *= values[:, None, :] ** (exponent / 2)
    return vectors @ vectors.mT, smallest


def _logarithms(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.log(np.where(values > 0, values, np.nan))[:, None, :]) @ vectors.mT


def _exponentials(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    roots = vectors * np.exp(values / 2)[:, None, :]
    return roots @ roots.mT


def _are_correlations(matrices: Array) -> Array:
    unit = (np.abs(np.einsum("nkk->nk", matrices) - 1) <= ENTRY_TOLERANCE).all(axis=1)
    return unit & ~(np.abs(matrices).max(axis=(1, 2)) > 1 + ENTRY_TOLERANCE)


def _check_square(matrices: Array) -> None:
    if matrices.shape[1] != matrices.shape[2]:
        raise InputError(f"Matrices must be square, (N, K, K), not {matrices.shape}.")


def _check_definite(matrices: Array, space: str) -> None:
    check_symmetric(matrices)
    values = in_blocks(lambda block: np.linalg.eigvalsh(unit_diagonal(block)), matrices)
    require(
        (values[:, 0] > 1e-12) & (np.einsum("nkk->nk", matrices) > 0).all(axis=1),
        f"is not positive definite, as {space} needs; PowerSPD and Correlation accept singular "
        "matrices",
    )


def check_symmetric(matrices: Array) -> Array:
    """Refuse what is not square, finite and symmetric; return each largest diagonal entry."""
    _check_square(matrices)
    with np.errstate(invalid="ignore"):
        scale, skew = in_blocks(_scale_and_skew, matrices).T
    require(np.isfinite(skew), "has an entry that is not finite")
    require(skew <= ENTRY_TOLERANCE * scale, "is not symmetric; give both halves")
    return scale


def _scale_and_skew(matrices: Array) -> Array:
    """(N, 2). An entry that is not finite leaves the skew so."""
    scale = np.abs(np.einsum("nkk->nk", matrices)).max(axis=1)
    return np.column_stack([scale, (matrices - matrices.mT).max(axis=(1, 2))])
