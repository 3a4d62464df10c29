"""The views of an object in which a term is sought. Its kind fixes them, not the data."""

from dataclasses import dataclass

import numpy as np

from geomixed.analysis._testing import Posed
from geomixed.analysis.summaries import UNNAMED, _observed_entries
from geomixed.arrays import Array, blocks
from geomixed.kinds import kind_of
from geomixed.large import BLOCK, release
from geomixed.model._fit import Fit
from geomixed.model._units import resampled
from geomixed.model.population import block_products, block_sums

SUM, LARGEST, CLUSTER, PATTERN = "sum", "largest entry", "cluster", "pattern"
MOST_NOISE = 2  # in one direction, over the mean of as many directions as there are scores
ROUNDS = 2  # Strong common noise swells that mean, and so survives the first.


@dataclass(frozen=True)
class Views:
    entries: Array | None  # (N, E), if they are looked at one by one
    ends: Array | None  # (E, 2), if their clusters are
    numbers: dict[str, Array]  # (N, 1) each

    @classmethod
    def of(cls, model: Fit) -> "Views":
        kind = kind_of(model.space)
        if not kind._has_entries:
            return cls(None, None, {})
        values = _observed_entries(model, kind, kind.with_entries_of(model.space_, UNNAMED))
        block = resampled(model).of_rows(model.estimator_.visits.subject)
        return cls.of_entries(model, values, block)

    @classmethod
    def of_entries(cls, model: Fit, values: Array, block: Array) -> "Views":
        """Of any entries (N, E) of the model's kind, in these blocks (N,)."""
        kind, shape = kind_of(model.space), model.shape_
        numbers = {
            name: _by_others(values, weights, block) if by_mean else values @ weights[:, None]
            for name, (weights, by_mean) in kind._views(
                model.space_, shape, values.shape[1]
            ).items()
        }
        ends = kind._ends(shape, UNNAMED) if len(shape) == 2 else None
        return cls(kind._as_tested(values) if values.size else None, ends, numbers)


def without_common_noise(posed: Posed, y: Array) -> Array:
    """The outcome (N, D), shrunk in the directions whose noise would drown all others.

    They are the leading axes of the blocks' scores, which no flip of signs changes. Each block
    counts alike there, since a few noisy subjects are no noise that the coordinates share.
    """
    hypothesis = posed.hypothesis
    parts = (hypothesis.residuals(posed.whiten(y[:, some])) for some in hypothesis.column_blocks(y))
    scores = np.dstack([block_products(hypothesis.x, each, hypothesis.block) for each in parts])
    for _ in range(ROUNDS):
        axes, shrinkage = _noisiest(scores)
        y, scores = (each - (each @ axes * shrinkage) @ axes.T for each in (y, scores))
    return y


def _noisiest(scores: Array) -> tuple[Array, Array]:
    """Of scores (B, k, D): the axes (D, r) of too much noise, and the share (r,) to take off."""
    lengths = np.linalg.norm(scores, axis=(1, 2))
    counts = lengths > 1e-9 * lengths.max()
    rows = (scores[counts] / lengths[counts, None, None]).reshape(-1, scores.shape[2])
    is_wide = len(rows) < rows.shape[1]
    noise, axes = np.linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    most = MOST_NOISE * noise.sum() / max(len(rows), 1)
    noise, axes = noise[noise > most], axes[:, noise > most]
    return rows.T @ axes / np.sqrt(noise) if is_wide else axes, 1 - np.sqrt(most / noise)


def _by_others(values: Array, weights: Array, block: Array) -> Array:
    """(N, 1): Σ_e w_e m_e y_e, where m is the mean of all blocks but the observation's own.

    With its own block in m, a subject with more visits or more noise would score higher.
    """
    totals, counts = block_sums(np.ones((len(block), 1)), block), np.bincount(block)
    found = np.zeros(len(values))
    for some in blocks(values.T, BLOCK // 8):
        sums = totals @ values[:, some]
        others = (sums.sum(axis=0) - sums) / np.maximum(len(block) - counts, 1)[:, None]
        found += np.vecdot((others * weights[some])[block], values[:, some])
        release(values)
    return found[:, None]
