"""The one test engine: flips of the signs of whole subjects' scores."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from geomixed.analysis._draws import TIES, Draws
from geomixed.analysis._verdict import Verdict
from geomixed.arrays import Array, blocks
from geomixed.large import BLOCK
from geomixed.model._fit import Fit
from geomixed.model._units import resampled
from geomixed.model.estimators import Whitening
from geomixed.model.population import block_products
from geomixed.notes import InputError
from geomixed.seeds import stream

LEVERAGE_STEPS = 100


class _Judge(Protocol):
    """A second test, for columns that flips of the blocks alone would wrongly find."""

    @property
    def can_judge(self) -> bool: ...

    def p_value(self, y: Array, signs: Array) -> float: ...

    def statistics(self, y: Array, signs: Array) -> list[Array]: ...

    def entry_draws(self, values: Array, signs: Array, ends: Array | None) -> list[Draws]: ...


class Moments(NamedTuple):
    """Of some coordinates' residuals. Those of others add to them."""

    by_block: Array  # (B, p + k, p + k): W_bᵀ G_b W_b, with W = [U, x]
    squares: float


@dataclass(frozen=True)
class Hypothesis:
    """That some columns have no effect beside a null design; all in whitened rows.

    `null` U (M, p) and `x` (M, k) are orthonormal, and orthogonal to each other. With M = I − UUᵀ,
    e = My and G = eeᵀ, the statistic is tr(xᵀGx) / tr(xᵀMSMx). S is the block-diagonal matrix for
    which MSM has the diagonal blocks of G: unlike G's own, its blocks are not biased by leverage,
    and with thousands of coordinates that bias would decide the test. A flip replaces x by MDx,
    where D holds a sign for each block. Nothing here is of size M × M.
    """

    null: Array
    x: Array
    block: Array  # (M,)
    judges: tuple[_Judge, ...] = ()  # The p-value is the largest of theirs and the flips'.

    @classmethod
    def of(cls, null: Array, columns: Array, block: Array) -> "Hypothesis":
        both = np.linalg.qr(np.hstack([null, columns]))[0]
        return cls(both[:, : null.shape[1]], both[:, null.shape[1] :], block)

    def residuals(self, y: Array) -> Array:
        return y - self.null @ (self.null.T @ y)

    def test(self, y: Array, signs: Array, whiten: Whitening = np.asarray) -> Verdict:
        """Of an outcome (N, D). The first row of `signs` (1 + P, B) flips nothing."""
        statistics = self._statistics(y, signs, whiten)
        p_values = [judge.p_value(y, signs) for judge in self.judges]
        p_value = np.max([np.mean(statistics >= TIES * statistics[0]), *p_values])
        return Verdict(float(np.nan if np.isnan(p_value) else statistics[0]), float(p_value))

    def column_blocks(self, y: Array) -> list[slice]:
        """Of an outcome (N, D), so that neither it nor its scores are large."""
        return blocks(y.T, BLOCK * len(y) // max(len(y), self._overlap[..., 0].size))

    def moments(self, residuals: Array) -> Moments:
        scores = block_products(np.hstack([self.null, self.x]), residuals, self.block)
        return Moments(scores @ scores.mT, float(np.vdot(residuals, residuals)))

    def expected(self, moments: list[Moments], signs: Array) -> Array:
        """(1 + P,): tr(x*ᵀ S x*) for x* = MDx = Dx − Ua, where a = UᵀDx."""
        width = self.null.shape[1]
        scatter = self._scatter(np.sum([each.by_block for each in moments], axis=0))
        a = np.tensordot(signs, self._overlap[:, width:].mT, 1)
        across = np.tensordot(signs, scatter[:, :width, width:], 1)
        own = np.einsum("bkk->", scatter[:, width:, width:])
        expected = own + np.sum(
            a * (scatter[:, :width, :width].sum(axis=0) @ a - 2 * across), (1, 2)
        )
        # S is an estimate, and with one coordinate and few blocks it need not be positive.
        typical = sum(each.squares for each in moments) / max(len(self.x) - width, 1)
        left = self.x.shape[1] - np.sum(a**2, axis=(1, 2))
        return np.maximum(expected, typical * (1e-3 * left + 1e-9) + 1e-300)

    def _statistics(self, y: Array, signs: Array, whiten: Whitening) -> Array:
        """(1 + P,)."""
        explained, moments = np.zeros(len(signs)), []
        for columns in self.column_blocks(y):
            residuals = self.residuals(whiten(y[:, columns]))
            moments.append(self.moments(residuals))
            scores = block_products(self.x, residuals, self.block).reshape(signs.shape[1], -1)
            if scores.shape[1] > len(scores):
                explained += np.vecdot(signs @ (scores @ scores.T), signs)
            else:
                explained += np.sum((signs @ scores) ** 2, axis=1)
        return explained.clip(0) / self.expected(moments, signs)

    @cached_property
    def _overlap(self) -> Array:
        """(B, p + k, p): W_bᵀU_b, with W = [U, x]."""
        return block_products(np.hstack([self.null, self.x]), self.null, self.block)

    def _scatter(self, observed: Array) -> Array:
        """(B, p + k, p + k): W_bᵀ S_b W_b, by iterating S += blockdiag(G − MSM)."""
        width, overlap = self.null.shape[1], self._overlap
        scatter, tolerance = observed, 1e-7 * np.abs(observed).max()
        for _ in range(LEVERAGE_STEPS):
            total = scatter[:, :width, :width].sum(axis=0)
            half = overlap @ (scatter[:, :width] - total @ overlap.mT / 2)
            before, scatter = scatter, observed + half + half.mT
            if np.abs(scatter - before).max() <= tolerance:
                break
        return scatter


def centring(whiten: Whitening) -> Whitening:
    """Beside an intercept this changes no test, and a large mean then costs no precision."""
    return lambda values: whiten(values - values.mean(axis=0))


def random_signs(model: Fit, permutations: int, seed: int) -> Array:
    """(1 + permutations, B), of which the first row is all ones."""
    if permutations < 1:
        raise InputError("A test needs at least one permutation.")
    return _signs(resampled(model).count, permutations, seed)


def _signs(count: int, permutations: int, seed: int) -> Array:
    flips = stream(seed, "flips").choice([-1.0, 1.0], (permutations, count))
    return np.vstack([np.ones_like(flips[0]), flips])
