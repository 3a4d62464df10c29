"""The variances of a layered covariance, by restricted maximum likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomixed.arrays import Array
from geomixed.model._layers import Grouped, Layer, Layers
from geomixed.notes import warn

SCORING_STEPS = 8
LEAST_START, MOST_RATIO = 0.01, 1e8  # of a variance to the error's
MOST_ODDS = 14.0  # on the log odds of `sampling`


class Effect(NamedTuple):
    """A random part as a layer. The columns of z have a mean square of about 1."""

    z: Grouped
    crossed: bool  # if so, its columns are levels, which share one variance

    @property
    def width(self) -> int:
        return 1 if self.crossed else self.z.values.shape[1]

    def factor(self, lower: Array) -> Array:
        return lower * np.eye(self.z.values.shape[1]) if self.crossed else lower


class Estimate(NamedTuple):
    factors: list[Array]  # for each effect, the lower triangular root of its G
    sampling: float  # the share of the average error variance that falls with size
    error: float


class _Slopes(NamedTuple):
    """The derivative of the criterion by a G is `expected` − `observed`."""

    expected: Array  # Σ_g Z_gᵀ P Z_g
    observed: Array  # Σ_g Z_gᵀ P Y Yᵀ P Z_g / σ²
    levels: int


def layered(effects: list[Effect], factors: list[Array], precision: Array) -> Layers:
    layers = Layers(precision)
    for effect, lower in zip(effects, factors, strict=True):
        layers = layers.topped(effect.z, effect.factor(lower))
    return layers


def error_precision(smallness: Array, sampling: float) -> Array:
    """1 / (a + b / size), for `smallness` = 1 / size over its mean."""
    return 1 / (1 - sampling + sampling * smallness)


@dataclass(frozen=True)
class Likelihood:
    """log |V| + log |XᵀV⁻¹X| + (N − p) log tr(YᵀPY), with P = V⁻¹ − V⁻¹X (XᵀV⁻¹X)⁻¹ XᵀV⁻¹.

    The fixed effects act as a last layer of infinite variance, so that P = diag(d) − Σ_k S_k W_k
    S_kᵀ. One evaluation reads the outcome once for each layer.
    """

    effects: list[Effect]
    smallness: Array | None  # (N,) if the errors depend on size
    x: Array  # (N, p)
    outcome: Array  # (N, D)
    rows: Array  # (N,) those that count

    def best(self) -> Estimate:
        from scipy.optimize import minimize  # slow to import

        starts, sampling = self._start()
        lower = [np.tril_indices(len(start)) for start in starts]
        # Relative to the start and to its precision, all parameters have a like curvature.
        steps = [(2 * slopes.levels) ** -0.5 for slopes in self._evaluate(starts, sampling)[2]]
        ends, odds_step = np.cumsum([0, *(len(i) for i, _ in lower)]), 5 / self._freedom**0.5

        def unpacked(parameters: Array) -> tuple[list[Array], float]:
            factors = []
            for k, start in enumerate(starts):
                change = np.eye(len(start))
                change[lower[k]] += steps[k] * parameters[ends[k] : ends[k + 1]]
                factors.append(start @ change)
            weighs = self.smallness is not None
            return factors, 1 / (1 + np.exp(-odds_step * parameters[-1])) if weighs else 0.0

        def criterion(parameters: Array) -> tuple[float, Array]:
            factors, share = unpacked(parameters)
            value, _, slopes, by_share = self._evaluate(factors, share)
            gradient = [
                step * (2 * start.T @ (each.expected - each.observed) @ factor)[where]
                for step, start, each, factor, where in zip(
                    steps, starts, slopes, factors, lower, strict=True
                )
            ]
            return value, np.concatenate([*gradient, [by_share * share * (1 - share) * odds_step]])

        reach = [MOST_RATIO**0.5 / np.abs(s).max() / k for s, k in zip(starts, steps, strict=True)]
        limits = np.r_[np.repeat(reach, np.diff(ends)), MOST_ODDS / odds_step]
        found = minimize(
            criterion,
            np.zeros(len(limits)),
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([-limits, limits]),
            options={"ftol": 1e-15, "gtol": 1e-4, "maxiter": 1000, "maxcor": 30},
        )
        factors, sampling = unpacked(found.x)
        if any(np.abs(factor).max() ** 2 > MOST_RATIO / 10 for factor in factors):
            warn("The data have next to no noise. The fit stands, but not the variance components.")
        elif np.abs(found.jac).max() > 0.1:
            warn("The search for the variance components did not converge. Use fewer random parts.")
        return Estimate(factors, sampling, self._evaluate(factors, sampling)[1])

    def _start(self) -> tuple[list[Array], float]:
        """A few steps of Fisher scoring, each as if all groups of a layer were alike."""
        factors = [np.eye(effect.width) for effect in self.effects]
        sampling = 0.0 if self.smallness is None else 0.5
        for _ in range(SCORING_STEPS):
            before, factors = factors, []
            for factor, slopes in zip(before, self._evaluate(before, sampling)[2], strict=True):
                inverse = np.linalg.pinv(slopes.expected, 1e-9, hermitian=True)
                step = slopes.levels * inverse @ (slopes.observed - slopes.expected) @ inverse
                values, axes = np.linalg.eigh(factor @ factor.T + step)
                values = values.clip(LEAST_START, MOST_RATIO / 2)
                factors.append(np.linalg.cholesky((axes * values) @ axes.T))
            pairs = zip(before, factors, strict=True)
            if all(np.abs(new - old).max() < 0.05 * np.abs(new).max() for old, new in pairs):
                break
        return factors, sampling

    def _evaluate(
        self, factors: list[Array], sampling: float
    ) -> tuple[float, float, list[_Slopes], float]:
        """The criterion, the error variance, and the derivatives by each G and by `sampling`."""
        precision = 1.0 * self.rows
        if self.smallness is not None:
            precision *= error_precision(self.smallness, sampling)
        random = layered(self.effects, factors, precision)
        layers = [*random.layers, self._fixed(random)]
        scores = [self._scores(layer.solved) for layer in layers]
        pulls = [layer.posterior @ each for layer, each in zip(layers, scores, strict=True)]
        total = float(precision @ self._squares)
        rss = max(total - sum(map(np.vdot, scores, pulls)), 0) + 1e-14 * total + 1e-300
        value = random.log_determinant + layers[-1].log_determinant + self._freedom * np.log(rss)
        error = rss / self._freedom
        slopes = [
            _slopes(effect, layers[k:], scores[k], pulls[k:], error, self._levels[k])
            for k, effect in enumerate(self.effects)
        ]
        if self.smallness is None:
            return value, error, slopes, 0.0
        left, diagonal = precision[:, None] * self._residuals, precision.copy()
        for layer, pull in zip(layers, pulls, strict=True):
            left -= layer.solved.times(pull)
            diagonal -= np.vecdot(layer.solved.times(layer.posterior), layer.solved.values)
        by_variance = diagonal - np.einsum("jd,jd->j", left, left) / error
        return value, error, slopes, float(by_variance @ (self.smallness - 1))

    def _fixed(self, random: Layers) -> Layer:
        x = Grouped(self.x, np.zeros(len(self.x), int))
        solved = Grouped(random.solve(self.x), x.group)
        gram = x.sums(solved.values)
        return Layer(
            x, np.empty(0), solved, gram, np.linalg.inv(gram), np.linalg.slogdet(gram[0])[1]
        )

    def _scores(self, solved: Grouped) -> Array:
        """SᵀY (B, q, D). Those of an unweighted first layer never change."""
        unchanged = self.effects and solved is self.effects[0].z
        return self._first_scores if unchanged else solved.sums(self._residuals)

    @cached_property
    def _first_scores(self) -> Array:
        return self.effects[0].z.sums(self._residuals)

    @cached_property
    def _residuals(self) -> Array:
        """Taking off a first fit changes no PY, and keeps the differences of squares exact."""
        x = self.x * self.rows[:, None]
        fitted = self.x @ np.linalg.solve(x.T @ x, x.T @ self.outcome)
        return np.subtract(self.outcome, fitted, out=fitted)

    @cached_property
    def _squares(self) -> Array:
        return np.einsum("jd,jd->j", self._residuals, self._residuals)

    @cached_property
    def _freedom(self) -> int:
        return int(self.rows.sum()) - self.x.shape[1]

    @cached_property
    def _levels(self) -> list[int]:
        return [
            int(z.values[self.rows].any(axis=0).sum()) if crossed else len(set(z.group[self.rows]))
            for z, crossed in self.effects
        ]


def _slopes(
    effect: Effect,
    layers: list[Layer],
    scores: Array,
    pulls: list[Array],
    error: float,
    levels: int,
) -> _Slopes:
    """Of the first of `layers`, which are it and those above it; `pulls` are their W SᵀY."""
    own = layers[0]
    width = own.gram.shape[1]
    expected = (own.gram - own.gram @ own.posterior @ own.gram).sum(axis=0)
    left = scores - own.gram @ pulls[0]
    for layer, pull in zip(layers[1:], pulls[1:], strict=True):
        across = own.z.sums(layer.solved.values)
        if layer.z.count == 1:
            flat = across.reshape(-1, across.shape[-1])
            left -= (flat @ pull[0]).reshape(left.shape)
            weighted = (flat @ layer.posterior[0]).reshape(across.shape)
        else:
            parent = np.empty(own.z.count, int)
            parent[own.z.group] = layer.z.group
            left -= across @ pull[parent]
            weighted = across @ layer.posterior[parent]
        expected -= (weighted @ across.mT).sum(axis=0)
    if effect.crossed or width == 1:
        return _Slopes(
            np.trace(expected)[None, None], np.vdot(left, left)[None, None] / error, levels
        )
    return _Slopes(expected, (left @ left.mT).sum(axis=0) / error, levels)
