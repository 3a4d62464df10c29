"""A covariance built in layers: V_0 = diag(1 / d), and V_k = V_k−1 + Z_k G_k Z_kᵀ in each group.

The groups of a layer contain those of the layers before it, so V_k−1 is block diagonal in them,
and Woodbury's identity works group by group:

    V_k⁻¹ = V_k−1⁻¹ − S_k W_k S_kᵀ,    S_k = V_k−1⁻¹ Z_k,    W_k = (G_k⁻¹ + Z_kᵀ S_k)⁻¹.

A factor that crosses the others is a layer of one group, with a column for each of its levels.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack, vstack

from geomixed.arrays import Array
from geomixed.model.population import block_sums
from geomixed.spaces.base import LowRank


@dataclass(frozen=True)
class Grouped:
    """A matrix (N, B q) with a block for each group, held as each row's q values."""

    values: Array  # (N, q)
    group: Array  # (N,) numbers 0 … B − 1

    @cached_property
    def count(self) -> int:
        return int(self.group.max()) + 1

    @cached_property
    def transposed(self) -> csc_array:
        matrix = block_sums(self.values, self.group).copy()
        matrix.eliminate_zeros()
        return matrix

    def sums(self, other: Array) -> Array:
        """(B, q, k): each group's block, transposed, times its rows of other (N, k)."""
        if self.count == 1:
            return (self.values.T @ other)[None]
        return (self.transposed @ other).reshape(self.count, self.values.shape[1], -1)

    def times(self, effects: Array) -> Array:
        """(N, k): each group's block times its effects (B, q, k)."""
        if self.count == 1:
            return self.values @ effects[0]
        return self.transposed.T @ effects.reshape(-1, effects.shape[-1])


class Layer(NamedTuple):
    z: Grouped
    factor: Array  # L (q, q), with G = LLᵀ
    solved: Grouped  # S
    gram: Array  # (B, q, q) ZᵀS
    posterior: Array  # W (B, q, q)
    log_determinant: float  # log |V_k| − log |V_k−1|


class Target(NamedTuple):
    """One layer at the places where a prediction is wanted."""

    z: Array  # (M, q)
    group: Array  # (M,); −1 for a group without observations


@dataclass(frozen=True)
class Layers:
    precision: Array  # d (N,); 0 leaves a row out
    layers: tuple[Layer, ...] = ()

    def topped(self, z: Grouped, factor: Array) -> "Layers":
        solved = replace(z, values=self.solve(z.values)) if self.layers or self._weighs else z
        gram = z.sums(solved.values)
        inner = np.eye(len(factor)) + factor.T @ gram @ factor
        inverse, log_determinant = _inverted(inner)
        layer = Layer(z, factor, solved, gram, factor @ inverse @ factor.T, log_determinant)
        return Layers(self.precision, (*self.layers, layer))

    @property
    def log_determinant(self) -> float:
        of_errors = -np.log(self.precision[self.precision > 0]).sum()
        return float(of_errors + sum(layer.log_determinant for layer in self.layers))

    def solve(self, values: Array) -> Array:
        """V⁻¹ values (N, k)."""
        solved = self.precision[:, None] * values
        for layer in self.layers:
            solved -= layer.solved.times(layer.posterior @ layer.solved.sums(values))
        return solved

    def whiten(self, values: Array) -> Array:
        """T values (N, k), where T = R_K ⋯ R_1 diag(√d) has a symmetric root for each layer."""
        return _through(self._roots, np.sqrt(self.precision)[:, None] * values)

    def onto_visits(self, weights: Array) -> Array:
        """Tᵀ weights (N, k)."""
        return np.sqrt(self.precision)[:, None] * _through(self._roots[::-1], weights)

    def predictor(self, targets: list[Target], count: int) -> tuple[LowRank, Array]:
        """The gains (M, N) that predict Σ_k z_kᵀ b_k from residuals, and what stays unknown (M,).

        Given the layers above it, b_k has the mean W_k S_kᵀ (residuals less those layers) and the
        covariance W_k. So each layer passes its dependence on those above up to them.
        """
        left, unknown = [csr_array((count, 0))], np.zeros(count)
        loadings = [np.array(target.z, float) for target in targets]
        for k, (layer, (_, group)) in enumerate(zip(self.layers, targets, strict=True)):
            z, known = loadings[k], group >= 0
            pull = _rows_times(z, layer.posterior, group) * known[:, None]
            unknown += np.where(known, np.vecdot(pull, z), np.sum((z @ layer.factor) ** 2, axis=1))
            for above, other in zip(loadings[k + 1 :], self.layers[k + 1 :], strict=True):
                above -= _rows_times(pull, layer.solved.sums(other.z.values), group)
            placed = csr_array(block_sums(pull, group.clip(0)).T)
            placed.resize(count, layer.z.count * z.shape[1])
            left.append(placed)
        right = [csr_array((0, len(self.precision)))]
        right += [layer.solved.transposed for layer in self.layers]
        gains = csr_array(hstack(left))
        used = np.unique(gains.indices)
        return LowRank(gains[:, used], csr_array(vstack(right))[used]), unknown

    @cached_property
    def _weighs(self) -> bool:
        return bool((self.precision != 1).any())

    @cached_property
    def _roots(self) -> list[tuple[Grouped, Array]]:
        """(I + AAᵀ)^-½ = I − A f(AᵀA) Aᵀ, with f(λ) = 1 / (1 + λ + √(1 + λ)); so A and f(AᵀA)."""
        roots: list[tuple[Grouped, Array]] = []
        for layer in self.layers:
            scaled = np.sqrt(self.precision)[:, None] * (layer.z.values @ layer.factor)
            a = replace(layer.z, values=_through(roots, scaled))
            values, axes = np.linalg.eigh(a.sums(a.values))
            f = 1 / (1 + values + np.sqrt(1 + values))
            roots.append((a, (axes * f[:, None, :]) @ axes.mT))
        return roots


def _through(roots: list[tuple[Grouped, Array]], values: Array) -> Array:
    for a, inner in roots:
        values = values - a.times(inner @ a.sums(values))
    return values


def _rows_times(rows: Array, matrices: Array, group: Array) -> Array:
    """(M, b): each row (M, a) times its group's matrix (B, a, b)."""
    if len(matrices) == 1:
        return rows @ matrices[0]
    return np.einsum("ma,mab->mb", rows, matrices[group])


def _inverted(matrices: Array) -> tuple[Array, float]:
    """The inverses of matrices I + AAᵀ (B, q, q), and the sum of their log determinants."""
    if matrices.shape[1] == 1:
        return 1 / matrices, float(np.log(matrices).sum())
    if matrices.shape[1] == 2:  # LAPACK takes ten times as long for each.
        (a, b), (_, d) = matrices.transpose(1, 2, 0)
        determinant = np.maximum(a * d - b * b, a + d - 1)
        inverse = np.array([[d, -b], [-b, a]]) / determinant
        return inverse.transpose(2, 0, 1).copy(), float(np.log(determinant).sum())
    return np.linalg.inv(matrices), float(np.linalg.slogdet(matrices)[1].sum())
