"""One step of Fisher scoring for each of many columns, from variance ratios that they share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geomixed.arrays import Array
from geomixed.large import release
from geomixed.model._layers import Layer
from geomixed.model._likelihood import Effect, _Chain, fixed_layer, layered
from geomixed.model._ratios import Ratios, root_of

NUDGE, INSIDE = 1e-6, 1e-4  # changes of the ratios: for a derivative, and to stay off the boundary
LEAST_ERROR = 0.02  # of the anchor's error variance, so that no step makes it negative
LARGEST = 1e7  # of a ratio
PART, FEWEST_COLUMNS = 2**17, 32  # values and columns that are worked on at once


@dataclass(frozen=True)
class Problem:
    """All that the columns share."""

    effects: list[Effect]
    precision: Array  # (N,) of the errors
    x: Array  # (N, p)
    layout: Ratios

    @property
    def levels(self) -> Array:
        return np.array([e.z.count * e.z.values.shape[1] // e.width for e in self.effects])

    def factors(self, ratios: Array) -> list[Array]:
        return [*map(root_of, self.layout.matrices(ratios))]

    def layers(self, ratios: Array) -> tuple[list[Layer], list[_Chain]]:
        """The random parts under these ratios (m,), with the fixed effects on top."""
        random = layered(self.effects, self.factors(ratios), self.precision)
        layers = [*random.layers, fixed_layer(self.x, random)]
        return layers, [_Chain.of(layers[k:]) for k in range(len(self.effects))]

    def expected(self, chains: list[_Chain]) -> list[Array]:
        """For each part (q, q): Σ_g Z_gᵀPZ_g."""
        return [e.pooled(chain.expected) for e, chain in zip(self.effects, chains, strict=True)]


class Step(NamedTuple):
    ratios: Array  # (E, m)
    coefficients: Array  # (p, E) at those ratios, to first order
    missed: Array  # (E,) about how far they may be from the best fit, in standard errors


class Anchor:
    """Around V, a column's covariance is written sV + Σ_k Δ_k V_k, with the V_k of its parts.

    With t_k = tr PV_k, q_k = yᵀPV_kPy / σ², I_kl = tr PV_kPV_l and f = N − p, Fisher scoring gives
    Δ = (I − ttᵀ/f)⁻¹ (q − t) and s = 1 − tᵀΔ/f. The ratios move by Δ/s, and the coefficients by
    −H⁻¹XᵀV⁻¹ (Σ_k Δ_k V_k / s) Py. The V_k are scaled so that I is about the identity.
    """

    def __init__(self, problem: Problem, ratios: Array) -> None:
        self.problem, layout, levels = problem, problem.layout, problem.levels
        self.freedom = len(problem.x) - problem.x.shape[1]
        self.ratios = ratios + INSIDE * layout.packed([*map(np.eye, layout.widths)])
        self.layers, self.chains = problem.layers(self.ratios)
        roots = [*map(_inverse_root, problem.expected(self.chains), levels)]
        # (m, m): what one unit of each Δ_k adds to the ratios; and (m,) its relative size.
        self.units = layout.packed([r @ b @ r for r, b in zip(roots, layout.bases, strict=True)])
        self.relative = np.repeat(levels**-0.5, [q * (q + 1) // 2 for q in layout.widths])
        self.traces = self._traces(self.chains)
        nudges = NUDGE / self.relative
        nudged = (problem.layers(self.ratios + each)[1] for each in nudges[:, None] * self.units)
        information = (self.traces - np.array([*map(self._traces, nudged)])) / nudges[:, None]
        profiled = np.outer(self.traces, self.traces) / self.freedom
        self.metric = (information + information.T) / 2 - profiled

    def step(self, series: Array, which: Array) -> Step:
        """For some rows of series (E, N), each of which is one column less its mean."""
        width = max(FEWEST_COLUMNS, PART // series.shape[1])
        parts = np.split(which, range(width, len(which), width))
        read = zip(*(self._read(series[some]) for some in parts), strict=True)
        coefficients, slopes, squares, error = (np.concatenate(each, axis=-1) for each in read)
        release(series)

        gradient = squares.T / error[:, None] - self.traces
        change = gradient @ np.linalg.pinv(self.metric, 1e-3, hermitian=True)
        change /= (1 - change @ self.traces / self.freedom).clip(LEAST_ERROR)[:, None]
        here = np.linalg.solve(self.units.T, self.ratios)
        there = self.problem.layout.nearest(here + change, self.metric)
        change, ratios = there - here, there @ self.units
        ratios /= (np.abs(ratios).max(axis=1, keepdims=True) / LARGEST).clip(1)

        # Scoring misses by the square of its step, and by the chance in its curvature.
        root, moved = root_of(self.layers[-1].gram[0]), np.einsum("pme,em->pe", slopes, change)
        could_move = np.sum(np.tensordot(root, slopes / self.relative[:, None], 1) ** 2, (0, 1))
        distance = np.linalg.norm(change * self.relative, axis=1)
        size = np.linalg.norm(root @ moved, axis=0) + 0.3 * distance * np.sqrt(could_move)
        missed = size / np.sqrt(error) * (distance + 1.5 * self.relative.max())
        return Step(ratios, coefficients + moved, missed)

    def _traces(self, chains: list[_Chain]) -> Array:
        return self.units @ self.problem.layout.packed(self.problem.expected(chains))

    def _read(self, series: Array) -> tuple[Array, Array, Array, Array]:
        """Coefficients (p, E), their derivatives (p, m, E), the σ² q_k (m, E), and σ² (E,)."""
        problem, fixed = self.problem, self.layers[-1]
        y, total = series.T.copy(), np.vecdot(series * problem.precision, series)
        scores = [layer.solved.sums(y) for layer in self.layers]
        pulls = [layer.posterior @ each for layer, each in zip(self.layers, scores, strict=True)]
        rss = total - sum(np.einsum("bqe,bqe->e", s, p) for s, p in zip(scores, pulls, strict=True))
        squares, moved = [], []
        for k, (effect, chain) in enumerate(zip(problem.effects, self.chains, strict=True)):
            left = chain.left(scores[k], pulls[k:]).reshape(-1, effect.width, y.shape[1])
            across = chain.across[-1].reshape(len(left), effect.width, -1)
            squares.append(np.einsum("gae,gbe->abe", left, left).T)
            moved.append(np.tensordot(across, left, (0, 0)).transpose(1, 3, 0, 2))
        slopes = -np.tensordot(fixed.posterior[0], problem.layout.packed(moved) @ self.units.T, 1)
        error = (rss.clip(0) + 1e-13 * total + 1e-300) / self.freedom
        return pulls[-1][0], slopes.mT, self.units @ problem.layout.packed(squares).T, error


def _inverse_root(expected: Array, levels: int) -> Array:
    """R, for which R² is the change of a part's ratios that adds about one unit of information."""
    values, axes = np.linalg.eigh(expected / levels**0.5)
    return (axes / np.sqrt(values.clip(1e-9 * values[-1] + 1e-12))) @ axes.T
