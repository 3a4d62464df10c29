"""What a pilot tells of a term's effect and of the noise about it, once its chance is taken out.

All is in the units of the test's scores xᵀy, for orthonormal columns x (M, k): a row of the effect
(k, F) has the noise covariance Σ (F, F), and so has each whitened row of a new study.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import fdtr, ncfdtrinc, ndtri, stdtr, stdtrit

from geomixed.analysis._estimates import rounding_noise
from geomixed.analysis._testing import Posed
from geomixed.arrays import Array
from geomixed.model.population import block_products
from geomixed.model.shrinkage import _influence, _shares_kept

DOMINANT, BY_CHANCE = 0.1, 4  # an axis's least share of the noise; and that times ν
SPARED = 0.1  # a coordinate's sum of squared chance correlations that is left uncorrected
MOST_DIMENSIONS = 2000  # that a pilot's principal coordinates are widened to
THRESHOLDS = np.r_[0, np.geomspace(1e-5, 1, 80)]  # of the largest eigenvalue


@dataclass(frozen=True)
class Scores:
    """Of one outcome: its fitted effect, and residual scores with rowsᵀ rows = Σ̂."""

    fitted: Array  # (k, F)
    rows: Array  # (B k, F)
    freedom: float  # ν, of Σ̂

    @classmethod
    def of(cls, posed: Posed, outcome: Array) -> "Scores":
        """Residuals are raised for their leverage, by Bell and McCaffrey's rule."""
        x, block, white = posed.hypothesis.x, posed.hypothesis.block, posed.whiten(outcome)
        both, k = np.hstack([posed.hypothesis.null, x]), x.shape[1]
        weights = _influence(both.T, both, block)[:, -k:]
        scores = block_products(weights, white - both @ (both.T @ white), block)
        # Without noise, the covariance of the scores is C, and ν = (tr C)² / tr C².
        own, lost = block_products(weights, weights, block), block_products(weights, both, block)
        flat = lost.reshape(-1, both.shape[1])
        squares = np.sum(own**2) - 2 * np.vdot(lost, own @ lost) + np.sum((flat.T @ flat) ** 2)
        trace = np.einsum("bkk->", own) - np.sum(flat**2)
        rows = scores.reshape(len(flat), -1) / np.sqrt(trace)
        varies = np.linalg.norm(rows, axis=0) > rounding_noise(outcome)
        return cls(x.T @ white * varies, rows * varies, trace**2 / squares)

    def widened(self, rng: np.random.Generator) -> "Scores":
        """Turned at random into twice the noise's effective dimension, or more.

        Principal coordinates are no more than the pilot's samples, but new samples bring their own.
        """
        both = np.vstack([self.fitted, self.rows])
        values, axes = _eigen(both)
        wanted = int(min(2 * _dimension(self.rows, self.freedom), MOST_DIMENSIONS))
        turn = np.linalg.qr(rng.standard_normal((max(wanted, len(values)), len(values))))[0]
        fitted, rows = np.split(axes * np.sqrt(values) @ turn.T, [len(self.fitted)])
        return Scores(fitted, rows, self.freedom)

    def as_a_whole(self, chances: Array) -> Array:
        """(Q, k, F): the effect at each chance (Q,) that the true one is shorter.

        Along the r dominant axes of the noise its length is Hotelling's. What is left of it has
        the noise of a prediction from a regression on those, as in Rao's adjustment.
        """
        along, (k, width) = self._dominant.T @ self.rows, self.fitted.shape
        t, r = self.fitted @ np.linalg.pinv(along), len(along)
        found, freedom = np.zeros((len(chances), k, width)), self.freedom - r
        if r:
            law, inflation = (k * r, freedom + 1), self.freedom / (freedom + 1)
            found += t @ along * _kept(np.sum(t**2), inflation, law, chances)
        if self._rest.any():
            rest, count = self.fitted - t @ along, min(_dimension(self._rest, freedom), width - r)
            length = np.sum(rest**2) * count / np.sum(self._rest**2)
            inflation = (self.freedom + np.sum(t**2) / k) / freedom
            found += rest * _kept(length, inflation, (k * count, freedom * count), chances)
        return found

    def entry_by_entry(self, chances: Array) -> Array:
        """(Q, k, F): posterior means under a prior that the entries teach, and their limits."""
        t = self.fitted / _lengths(self.rows)
        normal = ndtri(stdtr(self.freedom, -np.abs(t)).clip(1e-300))
        shares = _shares_kept(normal, np.ones(t.shape[1]))
        lengths = np.linalg.norm(t, axis=0) + 1e-300
        moved = 1 + stdtrit(self.freedom, chances)[:, None, None] / lengths
        return self.fitted * shares * moved.clip(0)

    def factors(self) -> Array:
        """(r, B k): the combinations of the rows in which coordinates share more than by chance.

        A few rows make all coordinates seem correlated. So beside the dominant axes, the
        eigenvalues of the correlations are lowered by one amount, until the squared correlations
        sum to their unbiased estimate.
        """
        standard = self._rest / _lengths(self._rest)
        values, axes = _eigen(standard)
        squares, freedom = (axes.T @ standard) ** 2, self.freedom - self._dominant.shape[1]
        allowed = _unbiased_squares(values, freedom) - (1 - SPARED) * values.sum()
        for threshold in THRESHOLDS * values.max(initial=0):
            kept = (1 - threshold / values).clip(0)
            if np.sum((kept * values) ** 2) - np.sum((kept @ squares) ** 2) <= allowed:
                break
        return np.hstack([self._dominant, (axes * np.sqrt(kept))[:, kept > 0]]).T

    @cached_property
    def _dominant(self) -> Array:
        """(B k, r): the leading axes, while each has more of the noise left than chance gives."""
        values, axes = _eigen(self.rows)
        shares = (values / values.cumsum())[::-1][: int(self.freedom / 3)]
        count = np.cumprod(shares > min(max(DOMINANT, BY_CHANCE / self.freedom), 0.9)).sum()
        return axes[:, ::-1][:, :count]

    @cached_property
    def _rest(self) -> Array:
        """The rows less their dominant axes. Where those leave only rounding, 0."""
        rest = self.rows - self._dominant @ (self._dominant.T @ self.rows)
        return rest * (_lengths(rest) > 1e-6 * _lengths(self.rows))


class Noise(NamedTuple):
    """Σ = sharedᵀ shared + diag(own²)."""

    shared: Array  # (r, F)
    own: Array  # (F,)

    @classmethod
    def of(cls, scores: Scores, factors: Array) -> "Noise":
        shared = factors @ scores.rows
        left = np.sum(scores.rows**2, axis=0) - np.sum(shared**2, axis=0)
        return cls(shared, np.sqrt(left.clip(0)))


def _kept(length: float, inflation: float, law: tuple[float, float], chances: Array) -> Array:
    """(Q, 1, 1): the factors that take an effect to the quantiles of its true length.

    Its squared `length` over `inflation` and over the first of the degrees of freedom in `law` is a
    noncentral F. The true squared length is that F's noncentrality.
    """
    ratio, true = length / inflation / law[0], np.full(len(chances), length / inflation)
    if length < 1e5:  # Beyond it the function fails, and chance no longer matters.
        true = np.where(fdtr(*law, ratio) > 1 - chances, ncfdtrinc(*law, 1 - chances, ratio), 0)
    return np.sqrt(true / (length + 1e-300))[:, None, None]


def _lengths(rows: Array) -> Array:
    """(F,): of the columns, with 1 for one that is 0."""
    lengths = np.linalg.norm(rows, axis=0)
    return np.where(lengths > 0, lengths, 1)


def _eigen(rows: Array) -> tuple[Array, Array]:
    """The eigenvalues (r,) of rows rowsᵀ that are not 0, and their axes (m, r)."""
    is_wide = len(rows) <= rows.shape[1]
    values, axes = np.linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    real = values > 1e-12 * abs(values[-1])
    values, axes = values[real], axes[:, real]
    return values, axes if is_wide else rows @ axes / np.sqrt(values)


def _dimension(rows: Array, freedom: float) -> float:
    """(tr Σ)² / tr Σ²: the number of independent coordinates with such noise."""
    values = _eigen(rows)[0]
    return 1 / np.clip(_unbiased_squares(values / values.sum(), freedom), 1e-12, 1)


def _unbiased_squares(values: Array, freedom: float) -> float:
    """tr Σ², from the eigenvalues of a normal sample's covariance."""
    excess = np.sum(values**2) - values.sum() ** 2 / freedom
    return float(excess * freedom**2 / ((freedom - 1) * (freedom + 2)))
