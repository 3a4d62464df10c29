"""Each entry's statistic under flips of the signs of whole blocks' residuals."""

from collections.abc import Iterator

import numpy as np

from geomixed.analysis._draws import Part, in_parts
from geomixed.analysis._rounding import rounding_noise
from geomixed.analysis._skewness import for_skewness
from geomixed.analysis._testing import Posed
from geomixed.analysis.flips import Hypothesis, centring
from geomixed.arrays import Array
from geomixed.large import release
from geomixed.model._own_variances import OwnVariances, need_own_variances
from geomixed.model.estimators import Estimator, Whitening
from geomixed.model.population import block_products

SLIGHT = 0.005  # of a variance: what a direction of the null design may take from it, unheeded


def flipped_entries(
    posed: Posed, values: Array, signs: Array, estimator: Estimator | None
) -> Iterator[Part]:
    """Of values (N, E). Given the estimator, entries are weighed by variances of their own."""
    for which, hypothesis, whiten in _classes(posed, values, estimator):
        flips = _Flips(hypothesis, whiten, signs)
        for some in hypothesis.column_blocks(values[:, : len(which)]):
            yield from flips.of(np.asarray(values.take(which[some], axis=1), float), which[some])
            release(values)


def _classes(
    posed: Posed, values: Array, estimator: Estimator | None
) -> Iterator[tuple[Array, Hypothesis, Whitening]]:
    """Entries that share their variances, which are found without the tested columns.

    Sites and waves are weighed against the variances of the model, so there all entries keep them.
    """
    hypothesis, (null, columns) = posed.hypothesis, posed.at_visits
    if (
        estimator is None
        or estimator.points.shape[1] == 1
        or estimator.population.covariance.shared(hypothesis.block)
        or not need_own_variances(estimator)
    ):
        yield np.arange(values.shape[1]), hypothesis, posed.whiten
        return
    for which, covariance in OwnVariances(estimator, null).classes(values):
        white = covariance.whiten(null), covariance.whiten(columns)
        yield which, Hypothesis.of(*white, hypothesis.block), centring(covariance.whiten)


class _Flips:
    """An entry's statistic is ‖Σ_b u_b‖² / v, for the scores u_b = x_bᵀe_b (k,) of its blocks.

    v is the larger of two variances Σ_b w_b ‖u_b‖². With w = 1 it allows for blocks that differ in
    noise, but rests on those that weigh most: a rare taxon that a small group lacks by chance has
    none there. So in the other, every block's noise counts alike.

    Flipped residuals are fitted by the null design U again, as the observations were. That gives
    the scores s_b u_b − O_b c, with O_b = x_bᵀU_b and c = Σ_b s_b U_bᵀe_b. They sum to Σ_b s_b u_b,
    with the variance Σ_b w_b ‖u_b‖² + cᵀ(Qc − 2 Σ_b s_b w_b O_bᵀu_b), where Q = Σ_b w_b O_bᵀO_b.
    """

    def __init__(self, hypothesis: Hypothesis, whiten: Whitening, signs: Array) -> None:
        self.hypothesis, self.whiten, self.signs = hypothesis, whiten, signs
        x, block = hypothesis.x, hypothesis.block
        self.leverage = block_products(x, x, block)
        shares = np.bincount(block, np.sum(x**2, axis=1)) / x.shape[1]
        counts = shares > 1e-6 * shares.mean()
        alike = counts / np.where(counts, shares, 1) / counts.sum()
        self.weights = np.vstack([np.ones(len(alike)), alike][: 1 if np.allclose(alike, 1) else 2])

        overlap = block_products(x, hypothesis.null, block)
        q = np.einsum("wb,bpq->wpq", self.weights, overlap.mT @ overlap)
        taken, axes = np.linalg.eigh(q.mean(axis=0) / x.shape[1])
        # The slight directions cost time, and their mean effect is enough.
        self.kept = np.r_[1, np.full(len(signs) - 1, 1 - taken[taken <= SLIGHT].sum())][:, None]
        axes = axes[:, taken > SLIGHT]
        self.null, self.overlap, self.q = hypothesis.null @ axes, overlap @ axes, axes.T @ q @ axes

    def of(self, values: Array, which: Array) -> Iterator[Part]:
        x, (width, count) = self.hypothesis.x, (self.null.shape[1], len(self.weights))
        residuals = self.hypothesis.residuals(self.whiten(values))
        scores = block_products(np.hstack([x, self.null]), residuals, self.hypothesis.block)
        u, fits = np.split(scores, [x.shape[1]], axis=1)
        variances = self.weights @ np.einsum("bke,bke->be", u, u)
        # Scores that are rounding noise would look as large as any, once they are studentised.
        varies = np.sqrt(variances[0]) > np.sqrt(len(values)) * rounding_noise(values)
        skewed = variances[0].copy()
        skewed[varies] *= for_skewness(u[..., varies], self.leverage)
        places, size = np.flatnonzero(varies), len(self.signs) * (scores.shape[1] + count * width)
        for some in in_parts(places, size):
            across = 2 * self.overlap.mT @ u[..., some]
            pulls = [
                q @ fits[..., some] - w[:, None, None] * across
                for q, w in zip(self.q, self.weights, strict=True)
            ]
            flipped = np.tensordot(self.signs, np.hstack([scores[..., some], *pulls]), 1)
            sums, c, *pulls = np.split(flipped, x.shape[1] + width * np.arange(count + 1), axis=1)
            refitted = [
                own + np.einsum("pre,pre->pe", c, pull)
                for own, pull in zip(variances[:, some], pulls, strict=True)
            ]
            variance = np.maximum(np.maximum(refitted[0], refitted[-1]), 1e-9 * variances[0, some])
            variance[0] = np.maximum(variance[0], skewed[some])
            yield Part(which[some], sums, variance * self.kept)
