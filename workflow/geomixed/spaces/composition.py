"""Compositions: the shares of a whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse
from scipy.special import softmax

from geomixed.arrays import Array
from geomixed.notes import InputError, listing, warn
from geomixed.spaces._distances import DISSIMILARITIES, Distances
from geomixed.spaces.base import FlatSpace, Means, Space, Tangent, Weights, require
from geomixed.spaces.sphere import Sphere
from geomixed.spaces.sphere_means import norm

MAX_STEPS = 1000
BATCH_VALUES = 2**20


class LogRatios(FlatSpace):
    """Aitchison's geometry, which is flat in the centred logarithms."""

    def chart(self, objects: Array) -> Array:
        require(
            objects > 0,
            "has a share of zero, which the aitchison metric cannot take; use the metric sqrt, "
            "merge rare parts, or replace the zeros by a small share",
        )
        logs = np.log(objects)
        return logs - logs.mean(axis=1, keepdims=True)

    def from_chart(self, points: Array) -> Array:
        return softmax(points, axis=-1)


class Roots(Space):
    """Square roots, which lie on the part of the unit sphere without negative coordinates."""

    def chart(self, objects: Array) -> Array:
        return np.sqrt(objects)

    def from_chart(self, points: Array) -> Array:
        return points**2 / np.sum(points**2, axis=-1, keepdims=True)

    def means(self, weights: Weights, points: Array) -> Means:
        if issparse(weights):
            weights = csr_array(weights)
        step = weights.shape[0] if issparse(weights) else max(1, BATCH_VALUES // points.size)
        batches = [
            _constrained_means(csr_array(weights[first : first + step]), points)
            for first in range(0, weights.shape[0], step)
        ]
        return Means(*map(np.concatenate, zip(*batches, strict=True)))

    def point_distance(self, a: Array, b: Array) -> Array:
        return Sphere().point_distance(a, b)

    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        return _positive_part(Sphere().point_geodesic(start, end, t))

    def tangent(self, points: Array) -> Tangent:
        base = self.means(np.full((1, len(points)), 1 / len(points)), points).points[0]
        vectors, lift = Sphere().tangent_at(base, points)
        return Tangent(vectors, lambda vectors: _positive_part(lift(vectors)))


METRICS: dict[str, Space] = {"sqrt": Roots(), "aitchison": LogRatios()}
METRICS |= {metric: Distances(metric=metric) for metric in DISSIMILARITIES}


@dataclass(frozen=True)
class Composition(Space):
    """Shares, per cents or counts (N, D). Each row is divided by its sum, and fits sum to 1.

    Parameters
    ----------
    metric : {"sqrt", "aitchison", "bray_curtis", "jaccard"}, default "sqrt"
        "sqrt" has d(p, q) = arccos Σ √(p_k q_k), and takes zeros. "aitchison" has the Euclidean
        distance of the centred logarithms. The other two are fitted as `Distances`, and give no
        fitted shares.

    Examples
    --------
    >>> from geomixed.spaces import Composition
    >>> Composition("aitchison").geodesic([50, 50], [90, 10], 0.5).round(6).tolist()
    [0.75, 0.25]
    """

    metric: str = "sqrt"
    name = "composition"

    def __post_init__(self) -> None:
        if self.metric not in METRICS:
            raise InputError(f"The metric must be one of {listing(METRICS)}, not {self.metric!r}.")

    def for_objects(self, objects: ArrayLike) -> Any:
        return METRICS[self.metric] if self.metric in DISSIMILARITIES else self

    def _require_objects(self, what: str) -> None:
        METRICS[self.metric]._require_objects(what)

    def chart(self, objects: Array) -> Array:
        if objects.shape[1] < 2:
            raise InputError("A composition needs two or more parts. Give a column for each.")
        require(np.isfinite(objects), "has a share that is not finite")
        require(objects >= 0, "has a negative share; correct it")
        totals = objects.sum(axis=1, keepdims=True)
        require(totals > 0, "has only zeros, so it has no shares; remove it")
        return METRICS[self.metric].chart(objects / totals)

    def from_chart(self, points: Array) -> Array:
        return METRICS[self.metric].from_chart(points)

    def means(self, weights: Weights, points: Array) -> Means:
        return METRICS[self.metric].means(weights, points)

    def point_distance(self, a: Array, b: Array) -> Array:
        return METRICS[self.metric].point_distance(a, b)

    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        return METRICS[self.metric].point_geodesic(start, end, t)

    def tangent(self, points: Array) -> Tangent:
        return METRICS[self.metric].tangent(points)


def _positive_part(vectors: Array) -> Array:
    """The nearest unit vectors without negative coordinates."""
    kept = vectors.clip(0)
    corner = vectors == vectors.max(axis=-1, keepdims=True)
    kept = np.where(kept.any(axis=-1, keepdims=True), kept, corner)
    return kept / norm(kept)[..., None]


def _constrained_means(weights: csr_array, points: Array) -> Means:
    """Minimise Σ_j w_j θ_j², θ_j = ∠(μ, y_j), over the positive part, for each row of weights.

    A minimum has μ ∝ g₊ with g = Σ_j w_j (θ_j / sin θ_j) y_j. So step to (g + λμ)₊, with a
    damping λ that grows whenever a step does not descend.
    """

    def expand(w: csr_array, mean: Array) -> tuple[Array, Array]:
        row = np.repeat(np.arange(len(mean)), np.diff(w.indptr))
        angle = 2 * np.arcsin(norm(mean[row] - points[w.indices]) / 2)
        pull = csr_array((w.data / np.sinc(angle / np.pi), w.indices, w.indptr), w.shape)
        return np.bincount(row, w.data * angle**2, len(mean)), pull @ points

    rounding = 1e-15 * abs(weights).sum(axis=1)
    mean, damping = _positive_part(weights @ points), np.zeros(weights.shape[0])
    (value, pull), rows = expand(weights, mean), np.arange(len(mean))
    for _ in range(MAX_STEPS):
        trial = _positive_part(pull[rows] + damping[rows, None] * mean[rows])
        moving = norm(trial - mean[rows]) > 1e-12 + rounding[rows]
        rows, trial = rows[moving], trial[moving]
        if not rows.size:
            break
        new_value, new_pull = expand(weights[rows], trial)
        # A step that ends uphill has overshot, even where the values are too close to tell.
        onward = np.vecdot(
            new_pull - trial * np.vecdot(new_pull, trial)[:, None], trial - mean[rows]
        )
        reach = np.vecdot(pull[rows], mean[rows]) + damping[rows]
        overshot = onward < -0.5 * np.abs(reach) * norm(trial - mean[rows]) ** 2
        better = (new_value <= value[rows] + rounding[rows]) & ~overshot
        damping[rows] = np.where(better, damping[rows], 2 * damping[rows] + 1)
        taken = rows[better]
        mean[taken], value[taken], pull[taken] = trial[better], new_value[better], new_pull[better]
    else:
        warn(f"{rows.size} means of compositions did not converge. The best point found is used.")
    return Means(mean, (pull < -1e-9 - rounding[:, None]).any(axis=1))
