from dataclasses import dataclass

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed
from geomixed.spaces.base import Means, Space, Tangent, Weights, require
from geomixed.spaces.sphere import _along_arc, _angle_between
from geomixed.spaces.sphere_means import batches

SCATTERED = 0.2  # the length of the mean unit vector below which angles have no clear mean


def nearest_turn(angles: Array, reference: Array, period: float | Array) -> Array:
    """The same angles, moved by whole turns to within half a turn of the reference."""
    return angles - period * np.round((angles - reference) / period)


def _about_own_means(angles: Array, subject: Array, period: float) -> tuple[Array, Array]:
    """Angles (N,) as the mean of their subject, and the turn from there.

    A subject whose angles stray over a quarter turn has no clear mean: each stands for itself.
    """
    units = np.exp(2j * np.pi * angles / period)
    sums = np.bincount(subject, units.real) + 1j * np.bincount(subject, units.imag)
    turns = np.angle(units * sums[subject].conj()) * period / (2 * np.pi)
    strays = np.bincount(subject, np.abs(turns) > period / 4) > 0
    turns = np.where(strays[subject], 0, turns)
    return angles - turns, turns


@dataclass(frozen=True)
class Circle(Space):
    """Angles or times of day (N,), with the shorter way round as the distance, in their own unit.

    Points are unit vectors in the plane. Fits lie in [0, period). A mean that negative weights
    bring to rest opposite an observation counts as projected.

    Parameters
    ----------
    period : float, default 360
        One whole turn, such as 24 for hours.

    Examples
    --------
    >>> from geomixed.spaces import Circle
    >>> float(Circle(period=24).distance(23, 2).round(6))
    3.0
    """

    period: float = 360
    name = "circle"
    object_ndim = 0

    def __post_init__(self) -> None:
        if not 0 < self.period < np.inf:
            raise InputError(f"The period must be a positive number, not {self.period}.")

    @property
    def radius(self) -> float:
        return self.period / (2 * np.pi)

    def chart(self, objects: Array) -> Array:
        require(np.isfinite(objects), "is not a finite angle")
        if beyond := int(np.sum((objects < -self.period / 2) | (objects > self.period))):
            assumed(f"{beyond} angles lie outside the period of {self.period:g}, and are wrapped.")
        return self._unit_vectors(objects)

    def from_chart(self, points: Array) -> Array:
        angles = np.arctan2(points[..., 1], points[..., 0]) * self.radius
        # Rounding must not turn 0 into a whole turn.
        return np.where(angles < -1e-12 * self.period, angles + self.period, np.abs(angles))

    def means(self, weights: Weights, points: Array) -> Means:
        angles, on_antipode = np.empty(weights.shape[0]), np.empty(weights.shape[0], bool)
        antipodes = np.arctan2(-points[:, 1:], -points[:, :1])
        for rows, w, a in batches(weights, antipodes):
            angles[rows], on_antipode[rows] = _exact_means(w, a[:, 0])
        return Means(self._unit_vectors(angles * self.radius), on_antipode)

    def point_distance(self, a: Array, b: Array) -> Array:
        return self.radius * _angle_between(a, b)

    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        return _along_arc(start, end, t)

    def tangent(self, points: Array) -> Tangent:
        return self._tangent_of_subjects(points, np.arange(len(points)))

    def near(self, objects: Array, reference: Array) -> Array:
        return nearest_turn(objects, reference, self.period)

    def doubts(self, points: Array, subject: Array, time: Array) -> list[str]:
        found = []
        if np.linalg.norm(points.mean(axis=0)) < SCATTERED:
            found.append(
                "The angles are spread around the whole circle, so their mean is unstable, and "
                "so are the fit and its tests."
            )
        drifts = np.abs(self._drifts(points, subject, time))
        if np.sum(drifts > self.period / 2) >= max(1, len(drifts) / 10):
            found.append(
                f"{np.sum(drifts > self.period / 2)} of {len(drifts)} subjects drift by more than "
                "half a turn over the time range. A fitted path takes the shorter way round, so it "
                "may run backwards. Shorten the time range, or unwrap the angles and fit them as "
                "plain numbers."
            )
        return found

    def _means_of_subjects(self, weights: Weights, points: Array, subject: Array) -> Means:
        """A steady subject lies on one side of the mean's antipode, with all of their visits.

        If the antipode ran between those, a turn of a few degrees would count as a whole one.
        """
        own, turns = _about_own_means(self.from_chart(points), subject, self.period)
        means, on_antipode = self.means(weights, self._unit_vectors(own))
        return Means(self._unit_vectors(self.from_chart(means) + weights @ turns), on_antipode)

    def _tangent_of_subjects(self, points: Array, subject: Array) -> Tangent:
        mean, turns = self._about_the_mean(self.from_chart(points), subject)
        return Tangent(turns[:, None], lambda moves: self._unit_vectors(mean + moves[..., 0]))

    def _about_the_mean(self, angles: Array, subject: Array) -> tuple[Array, Array]:
        """The Fréchet mean (1,), and the turns from there (N,), which all tests and sizes share."""
        alike, points = np.full((1, len(angles)), 1 / len(angles)), self._unit_vectors(angles)
        mean = self.from_chart(self._means_of_subjects(alike, points, subject).points)
        own, turns = _about_own_means(angles, subject, self.period)
        return mean, nearest_turn(own - mean, np.zeros(1), self.period) + turns

    def _drifts(self, points: Array, subject: Array, time: Array) -> Array:
        """Each subject's slope in unit time, with every step taken the shorter way round."""
        rows = pd.DataFrame({"subject": subject, "time": time, "angle": self.from_chart(points)})
        rows = rows.sort_values(["subject", "time"])
        rows["angle"] = np.unwrap(rows["angle"], period=self.period)
        centred = rows[["time", "angle"]] - rows.groupby("subject").transform("mean")
        sums = centred.mul(centred["time"], axis=0).groupby(rows["subject"]).sum()
        moving = sums[sums["time"] > 1e-20]
        return (moving["angle"] / moving["time"]).to_numpy()

    def _unit_vectors(self, angles: Array) -> Array:
        return np.stack([np.cos(angles / self.radius), np.sin(angles / self.radius)], axis=-1)


def _exact_means(weights: Array, antipodes: Array) -> tuple[Array, Array]:
    """Minimise F(μ) = Σ_j w_j ∠(μ, y_j)² for weights and antipodes (m, L), in radians.

    Between two neighbouring antipodes, each y_j is nearest as a_j + π if its antipode a_j was
    passed and as a_j − π if not. So F is a parabola there, and the lowest of them all is taken.
    Also returns whether that lies on an antipode.
    """
    order = np.argsort(antipodes, axis=1)
    w, low = (np.take_along_axis(each, order, axis=1) for each in (weights, antipodes))
    high = np.column_stack([low[:, 1:], low[:, 0] + 2 * np.pi])
    vertex = np.vecdot(w, low - np.pi)[:, None] + 2 * np.pi * np.cumsum(w, axis=1)
    best = vertex.clip(low, high)
    value = best * (best - 2 * vertex) + 4 * np.pi * np.cumsum(w * low, axis=1)
    lowest = np.arange(len(w)), value.argmin(axis=1)
    return best[lowest], np.abs(best - vertex)[lowest] > 1e-9
