"""The variances of a layered covariance, by restricted maximum likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomixed.arrays import Array, blocks
from geomixed.model._layers import Grouped, Layer, Layers
from geomixed.notes import warn

SCORING_STEPS = 8
SEARCHES, FAR = 3, 10  # A search starts again if a root has grown by this factor.
LEAST_START, MOST_RATIO = 0.01, 1e8  # of a variance to the error's
MOST_ODDS = 14.0  # on the log odds of `sampling`
PART, FEWEST_COLUMNS = 2**20, 25  # values and columns of the outcome that are worked on at once


class Effect(NamedTuple):
    """A random part as a layer. The columns of z have a mean square of about 1."""

    z: Grouped
    crossed: bool  # if so, its columns are levels, which share one variance
    start: float = 1.0  # the root of G at which the search begins

    @property
    def width(self) -> int:
        return 1 if self.crossed else self.z.values.shape[1]

    def factor(self, lower: Array) -> Array:
        return lower * np.eye(self.z.values.shape[1]) if self.crossed else lower

    def pooled(self, by_columns: Array) -> Array:
        """A derivative by its own G, from that by the covariance of all its columns."""
        return np.trace(by_columns)[None, None] if self.crossed else by_columns


class Estimate(NamedTuple):
    factors: list[Array]  # for each effect, the lower triangular root of its G
    sampling: float  # the share of the average error variance that falls with size
    error: float


class _Slopes(NamedTuple):
    """The derivative of the criterion by a G is `expected` − `observed`."""

    expected: Array  # Σ_g Z_gᵀ P Z_g
    observed: Array  # Σ_g Z_gᵀ P Y Yᵀ P Z_g / σ²


class _Evaluated(NamedTuple):
    value: float
    error: float
    slopes: list[_Slopes]
    by_sampling: float  # the derivative
    curvature: float  # and about what the second one is expected to be


def layered(effects: list[Effect], factors: list[Array], precision: Array) -> Layers:
    layers = Layers(precision)
    for effect, lower in zip(effects, factors, strict=True):
        layers = layers.topped(effect.z, effect.factor(lower))
    return layers


def fixed_layer(design: Array, random: Layers) -> Layer:
    """The fixed effects of a design (N, p), as a layer of infinite variance above the others."""
    x = Grouped(design, np.zeros(len(design), int))
    solved = Grouped(random.solve(design), x.group)
    gram = x.sums(solved.values)
    return Layer(x, np.empty(0), solved, gram, np.linalg.inv(gram), np.linalg.slogdet(gram[0])[1])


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
        starts, share, first = self._start()
        for _ in range(SEARCHES):
            found, slope = self._search(starts, share, first)
            # Far above its start, a step is so short that the search takes any slope for none.
            pairs = zip(found.factors, starts, strict=True)
            if all(np.abs(new).max() < FAR * np.abs(old).max() for new, old in pairs):
                break
            starts = [_start_near(factor @ factor.T) for factor in found.factors]
            first = self._evaluate(starts, share)
        if any(np.abs(factor).max() ** 2 > MOST_RATIO / 10 for factor in found.factors):
            warn("The data have next to no noise. The fit stands, but not the variance components.")
        elif slope > 0.1:
            warn("The search for the variance components did not converge. Use fewer random parts.")
        return found

    def _search(
        self, starts: list[Array], share: float, first: _Evaluated
    ) -> tuple[Estimate, float]:
        """Also the steepest slope that is left."""
        from scipy.optimize import minimize  # slow to import

        lower = [np.tril_indices(len(start)) for start in starts]
        ends = np.cumsum([0, *(len(rows) for rows, _ in lower)])
        # Relative to the start and to its precision, all parameters have a like curvature.
        steps = [
            _steps(start, slopes.expected / levels, levels)[where]
            for start, slopes, levels, where in zip(
                starts, first.slopes, self._levels, lower, strict=True
            )
        ]
        odds_step = min(first.curvature**-0.5 / (share * (1 - share)), 2) if share else 1.0
        step = np.concatenate([*steps, [odds_step]])

        def unpacked(parameters: Array) -> tuple[list[Array], float]:
            changes, factors = step * parameters, []
            for k, start in enumerate(starts):
                change = np.eye(len(start))
                change[lower[k]] += changes[ends[k] : ends[k + 1]]
                factors.append(start @ change)
            return factors, share / (share + (1 - share) * np.exp(-changes[-1]))

        evaluated = {np.zeros(len(step)).tobytes(): first}

        def at(parameters: Array) -> _Evaluated:
            if (key := parameters.tobytes()) not in evaluated:
                evaluated[key] = self._evaluate(*unpacked(parameters))
            return evaluated[key]

        def criterion(parameters: Array) -> tuple[float, Array]:
            (factors, sampling), here = unpacked(parameters), at(parameters)
            by_factors = [
                (2 * start.T @ (slopes.expected - slopes.observed) @ factor)[where]
                for start, slopes, factor, where in zip(
                    starts, here.slopes, factors, lower, strict=True
                )
            ]
            by_odds = here.by_sampling * sampling * (1 - sampling)
            return here.value, step * np.concatenate([*by_factors, [by_odds]])

        reach = [MOST_RATIO**0.5 / np.abs(start).max() for start in starts]
        limits = np.r_[np.repeat(reach, np.diff(ends)), MOST_ODDS] / step
        found = minimize(
            criterion,
            np.zeros(len(step)),
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([-limits, limits]),
            options={"ftol": 1e-15, "gtol": 1e-3, "maxiter": 1000, "maxcor": 30},
        )
        return Estimate(*unpacked(found.x), at(found.x).error), np.abs(found.jac).max()

    def _start(self) -> tuple[list[Array], float, _Evaluated]:
        """A few steps of Fisher scoring, each as if all groups of a layer were alike."""
        factors = [effect.start * np.eye(effect.width) for effect in self.effects]
        share = 0.0 if self.smallness is None else 0.5
        here = self._evaluate(factors, share)
        for _ in range(SCORING_STEPS):
            moved = list(map(_scored, factors, here.slopes, self._levels))
            next_share = share and np.clip(share - here.by_sampling / here.curvature, 0.02, 0.98)
            pairs = zip(factors, moved, strict=True)
            near = all(np.abs(new - old).max() < 0.03 * np.abs(new).max() for old, new in pairs)
            if near and abs(next_share - share) < 0.03:
                break
            there = self._evaluate(moved, next_share)
            if there.value > here.value:
                break
            factors, share, here = moved, next_share, there
        return factors, share, here

    def _evaluate(self, factors: list[Array], sampling: float) -> _Evaluated:
        precision = 1.0 * self.rows
        if self.smallness is not None:
            precision *= error_precision(self.smallness, sampling)
        random = layered(self.effects, factors, precision)
        layers = [*random.layers, fixed_layer(self.x, random)]
        chains = [_Chain.of(layers[k:]) for k in range(len(self.effects))]
        total = float(precision @ self._squares)
        rss, observed, lengths = total, [0 * chain.expected for chain in chains], 0 * precision
        for number, residuals in enumerate(self._residuals):
            scores = [self._scores(layer.solved, number) for layer in layers]
            pulls = [layer.posterior @ each for layer, each in zip(layers, scores, strict=True)]
            rss -= sum(map(np.vdot, scores, pulls))
            for k, chain in enumerate(chains):
                own = chain.left(scores[k], pulls[k:])
                observed[k] += (own @ own.mT).sum(axis=0)
            if self.smallness is not None:
                left = precision[:, None] * residuals
                for layer, pull in zip(layers, pulls, strict=True):
                    left -= layer.solved.times(pull)
                lengths += np.einsum("jd,jd->j", left, left)
        rss = max(rss, 0) + 1e-14 * total + 1e-300
        value = random.log_determinant + layers[-1].log_determinant + self._freedom * np.log(rss)
        error = rss / self._freedom
        slopes = [
            _Slopes(effect.pooled(chain.expected), effect.pooled(each) / error)
            for effect, chain, each in zip(self.effects, chains, observed, strict=True)
        ]
        if self.smallness is None:
            return _Evaluated(value, error, slopes, 0, 1)
        diagonal = precision - sum(
            np.vecdot(layer.solved.times(layer.posterior), layer.solved.values) for layer in layers
        )
        by_variance = diagonal - lengths / error
        change = self.smallness - 1
        curvature = np.sum((diagonal * change) ** 2) - (diagonal @ change) ** 2 / self._freedom
        return _Evaluated(value, error, slopes, by_variance @ change, max(curvature, 1e-12))

    def _scores(self, solved: Grouped, number: int) -> Array:
        """SᵀY (B, q, D′) of one part of the columns. An unweighted first layer's never change."""
        unchanged = self.effects and solved is self.effects[0].z
        return self._first_scores[number] if unchanged else solved.sums(self._residuals[number])

    @cached_property
    def _first_scores(self) -> list[Array]:
        return [self.effects[0].z.sums(each) for each in self._residuals]

    @cached_property
    def _residuals(self) -> list[Array]:
        """Taking off a first fit changes no PY, and keeps the differences of squares exact.

        They come in parts of the columns, so that no temporary array is large.
        """
        x = self.x * self.rows[:, None]
        first = np.linalg.solve(x.T @ x, x.T @ self.outcome)
        parts = blocks(self.outcome.T, max(PART, FEWEST_COLUMNS * len(x)))
        return [self.outcome[:, some] - self.x @ first[:, some] for some in parts]

    @cached_property
    def _squares(self) -> Array:
        return np.sum([np.einsum("jd,jd->j", each, each) for each in self._residuals], axis=0)

    @cached_property
    def _freedom(self) -> int:
        return int(self.rows.sum()) - self.x.shape[1]

    @cached_property
    def _levels(self) -> list[int]:
        return [
            int(np.sum((self.rows @ z.values if crossed else np.bincount(z.group, self.rows)) != 0))
            for z, crossed, _ in self.effects
        ]


def _scored(factor: Array, slopes: _Slopes, levels: int) -> Array:
    inverse = np.linalg.pinv(slopes.expected, 1e-9, hermitian=True)
    step = levels * inverse @ (slopes.observed - slopes.expected) @ inverse
    return _start_near(factor @ factor.T + step)


def _start_near(covariance: Array) -> Array:
    """The root of one that is neither singular nor at the bound."""
    values, axes = np.linalg.eigh(covariance)
    return np.linalg.cholesky((axes * values.clip(LEAST_START, MOST_RATIO / 2)) @ axes.T)


def _steps(factor: Array, precision: Array, levels: int) -> Array:
    """(q, q): about a standard error of each relative change of a root, for such groups."""
    reliability = np.diag(factor.T @ precision @ factor).clip(0.1)
    return (levels * np.outer(reliability, reliability) * (2 + 2 * np.eye(len(factor)))) ** -0.5


class _Chain(NamedTuple):
    """A layer and those above it, which give its Z_gᵀPZ_g and Z_gᵀPY."""

    across: list[Array]  # Z_gᵀ S (B, q, q′) with the layer itself, and with each above it
    parents: list[Array]  # (B,) the group of each of those in which a group lies
    expected: Array  # Σ_g Z_gᵀ P Z_g

    @classmethod
    def of(cls, layers: list[Layer]) -> "_Chain":
        z, across, parents = layers[0].z, [layers[0].gram], []
        expected = (across[0] - across[0] @ layers[0].posterior @ across[0]).sum(axis=0)
        for layer in layers[1:]:
            parents.append(np.empty(z.count, int))
            parents[-1][z.group] = layer.z.group
            across.append(z.sums(layer.solved.values))
            expected -= (_times(across[-1], layer.posterior, parents[-1]) @ across[-1].mT).sum(
                axis=0
            )
        return cls(across, parents, expected)

    def left(self, scores: Array, pulls: list[Array]) -> Array:
        """Z_gᵀPY (B, q, D), from the layer's SᵀY, and the W SᵀY of it and those above it."""
        left = self.across[0] @ pulls[0]
        np.subtract(scores, left, out=left)
        for across, pull, parent in zip(self.across[1:], pulls[1:], self.parents, strict=True):
            left -= _times(across, pull, parent)
        return left


def _times(own: Array, above: Array, parent: Array) -> Array:
    """Each group's matrix (B, q, q′) times its parent's (B′, q′, k)."""
    if len(above) > 1:
        return own @ above[parent]
    return (own.reshape(-1, own.shape[2]) @ above[0]).reshape(*own.shape[:2], -1)
