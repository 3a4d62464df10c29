"""Spaces of symmetric positive (semi-)definite matrices (N, K, K)."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy.linalg.lapack import dpotrf

from geomixed.arrays import Array, blocks
from geomixed.notes import InputError
from geomixed.spaces.base import FlatSpace, Means, require

# Enough for matrices saved as text with four decimals.
ENTRY_TOLERANCE = 1e-4


class SymmetricChart(FlatSpace):
    """A space whose points are symmetric matrices themselves."""

    object_ndim = 2

    def principal(self, mean: Array) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The upper half of UᵀAU, where U holds the eigenvectors of the mean."""
        axes = np.linalg.eigh(as_matrices(mean))[1]
        rows, columns = np.triu_indices(len(axes))

        def back(halves: Array) -> Array:
            matrices = np.empty((len(halves), *axes.shape))
            matrices[:, rows, columns] = matrices[:, columns, rows] = halves
            return (axes @ matrices @ axes.T).reshape(len(halves), -1)

        return (lambda vectors: (axes.T @ as_matrices(vectors) @ axes)[:, rows, columns]), back


@dataclass(frozen=True)
class PowerSPD(SymmetricChart):
    """Semi-definite matrices with d(A, B) = ‖A^α − B^α‖_F / α; α = 1 is the Frobenius distance.

    A mean is the average of the powers, with negative eigenvalues set to zero, mapped back.
    """

    alpha: float = 0.5
    name = "power_spd"

    def __post_init__(self) -> None:
        if not 0 < self.alpha < np.inf:
            raise InputError(f"alpha must be a positive number, not {self.alpha}.")

    def unit_length(self, dimension: int) -> float:
        return 1 / self.alpha

    def chart(self, objects: Array) -> Array:
        scale = check_symmetric(objects)
        powers, smallest = _power(objects, self.alpha)
        # Rounding each entry by ε moves an eigenvalue by about ε√K.
        require(
            smallest >= -ENTRY_TOLERANCE * np.sqrt(objects.shape[1]) * scale,
            "has a negative eigenvalue, so it is not positive semi-definite; "
            "give matrices that are not thresholded or coarsely rounded",
        )
        return powers.reshape(len(objects), -1)

    def project(self, points: Array) -> Means:
        matrices = as_matrices(points)
        # A Cholesky factor proves definiteness at a twentieth of the cost of the eigenvalues.
        rows = np.flatnonzero([dpotrf(matrix.T, clean=False)[1] != 0 for matrix in matrices])
        projected = np.zeros(len(points), bool)
        if rows.size:
            matrices[rows], smallest = _power(matrices[rows], 1)
            projected[rows] = smallest < -1e-7 * np.einsum("nkk->nk", matrices)[rows].max(axis=1)
        return Means(matrices.reshape(points.shape), projected)

    def from_chart(self, points: Array) -> Array:
        matrices = as_matrices(points)
        if self.alpha == 0.5:
            return matrices @ matrices.mT
        stack = matrices.reshape(-1, *matrices.shape[-2:])
        return _power(stack, 1 / self.alpha)[0].reshape(matrices.shape)


@dataclass(frozen=True)
class Correlation(PowerSPD):
    """`PowerSPD`, with means and geodesics rescaled to a unit diagonal: D^-½ S D^-½."""

    name = "correlation"
    convex = False

    def chart(self, objects: Array) -> Array:
        _check_square(objects)
        require(
            (np.abs(np.einsum("nkk->nk", objects) - 1) <= ENTRY_TOLERANCE).all(axis=1)
            & ~(np.abs(objects).max(axis=(1, 2)) > 1 + ENTRY_TOLERANCE),
            "is not a correlation matrix, which is finite with a unit diagonal and entries in "
            "[-1, 1]; turn Fisher z values back with tanh, and use PowerSPD for covariances",
        )
        return super().chart(objects)

    def project(self, points: Array) -> Means:
        points, projected = super().project(points)
        for block in blocks(points):
            powers = _power(self.from_chart(points[block]), self.alpha)[0]
            points[block] = powers.reshape(len(powers), -1)
        return Means(points, projected)

    def from_chart(self, points: Array) -> Array:
        return unit_diagonal(super().from_chart(points))


class LogCholesky(FlatSpace):
    """Definite matrices LLᵀ, flat in the strict lower part of L and the log of its diagonal."""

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
    """Definite matrices with d(A, B) = ‖log A − log B‖_F."""

    name = "log_euclidean"

    def chart(self, objects: Array) -> Array:
        _check_definite(objects, "LogEuclidean")
        values, vectors = np.linalg.eigh(objects)
        require(values > 0, "has variances too far apart for its logarithm; rescale the variables")
        return ((vectors * np.log(values)[:, None, :]) @ vectors.mT).reshape(len(objects), -1)

    def from_chart(self, points: Array) -> Array:
        values, vectors = np.linalg.eigh(as_matrices(points))
        roots = vectors * np.exp(values / 2)[..., None, :]
        return roots @ roots.mT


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


def _power(matrices: Array, exponent: float) -> tuple[Array, Array]:
    """U max(Λ, 0)^exponent Uᵀ (N, K, K), and each smallest eigenvalue (N,)."""
    powers, smallest = np.empty_like(matrices), np.empty(len(matrices))
    for block in blocks(matrices):
        values, vectors = np.linalg.eigh(matrices[block])
        smallest[block] = values[:, 0]
        # A root would blow the rounding error of a zero eigenvalue up from 1e-16 to 1e-8.
        values[values < 4 * np.finfo(float).eps * np.abs(values[:, -1:])] = 0
        vectors *= values[:, None, :] ** (exponent / 2)
        np.matmul(vectors, vectors.mT, out=powers[block])
    return powers, smallest


def _check_square(matrices: Array) -> None:
    if matrices.shape[1] != matrices.shape[2]:
        raise InputError(f"Matrices must be square, (N, K, K), not {matrices.shape}.")


def _check_definite(matrices: Array, space: str) -> None:
    check_symmetric(matrices)
    values = np.linalg.eigvalsh(unit_diagonal(matrices))
    require(
        (values[:, 0] > 1e-12) & (np.einsum("nkk->nk", matrices) > 0).all(axis=1),
        f"is not positive definite, as {space} needs; PowerSPD and Correlation accept singular "
        "matrices",
    )


def check_symmetric(matrices: Array) -> Array:
    """Refuse what is not square, finite and symmetric; return each largest diagonal entry."""
    _check_square(matrices)
    require(np.isfinite(matrices), "has an entry that is not finite")
    scale = np.abs(np.einsum("nkk->nk", matrices)).max(axis=1)
    skew = [(matrices[b] - matrices[b].mT).max(axis=(1, 2)) for b in blocks(matrices)]
    require(np.concatenate(skew) <= ENTRY_TOLERANCE * scale, "is not symmetric; give both halves")
    return scale
