"""All that the estimators know about a space.

*Objects* are what users hold. *Points* are the same things as rows (N, D) in the space's chart,
where all computing is done.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse, sparray

from geomixed.arrays import Array, as_finite, as_floats
from geomixed.notes import InputError


@dataclass(frozen=True)
class LowRank:
    """The weights left @ right, (m, r) and (r, N), kept apart so that no (m, N) array is needed."""

    left: Array
    right: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), self.right.shape[1]

    def __getitem__(self, rows: slice) -> Array:
        return self.left[rows] @ self.right

    def __matmul__(self, points: Array) -> Array:
        return self.left @ (self.right @ points)


Weights: TypeAlias = Array | sparray | LowRank


def sparse_rows(weights: Weights, entries: int) -> Iterator[csr_array]:
    """The weights in batches of about so many entries, without those that are only rounding."""
    count, width = weights.shape
    if issparse(weights):
        weights = csr_array(weights)
        width = np.diff(weights.indptr).max()
    step = max(1, entries // width)
    for first in range(0, count, step):
        rows = weights[first : first + step]
        if not issparse(rows):  # scipy's own conversion takes several times as long
            columns, starts = np.tile(np.arange(width), len(rows)), np.arange(len(rows) + 1) * width
            rows = np.ravel(rows), columns, starts
        rows = csr_array(rows, copy=True)
        rows.data[np.abs(rows.data) < 1e-14] = 0
        rows.eliminate_zeros()
        yield rows


class Means(NamedTuple):
    points: Array
    projected: Array  # True where the edge of the space held the mean back


class Tangent(NamedTuple):
    """Linear coordinates of some points, in which lengths are distances, and the way back."""

    vectors: Array
    lift: Callable[[Array], Array]


class InvalidObject(InputError):
    """One object of many is not in the space. Readers turn `index` into a file and a line."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(f"The object at index {index} {problem}.")
        self.index, self.problem = index, problem


def require(valid: Array, problem: str) -> None:
    """Refuse the first object for which any entry of `valid` (N, ...) is false."""
    if not valid.all():
        raise InvalidObject(int(valid.reshape(len(valid), -1).all(axis=1).argmin()), problem)


@dataclass(frozen=True)
class Space(ABC):
    registry: ClassVar[dict[str, type["Space"]]] = {}
    name: ClassVar[str]
    object_ndim: ClassVar[int] = 1

    def __init_subclass__(cls) -> None:
        # A user's space may share its name with one of ours, but does not take its place.
        if "name" in vars(cls):
            holder = Space.registry.get(cls.name)
            if not (holder and holder.__module__.startswith("geomixed.")):
                Space.registry[cls.name] = cls

    @abstractmethod
    def chart(self, objects: Array) -> Array:
        """A new array of points (N, D) for objects; `InvalidObject` for any outside."""

    @abstractmethod
    def means(self, weights: Weights, points: Array) -> Means:
        """argmin_μ Σ_j w_kj d²(μ, y_j) for each row k of (m, N) signed weights that sum to 1."""

    @abstractmethod
    def point_distance(self, a: Array, b: Array) -> Array:
        """Distances (...) between points (..., D)."""

    @abstractmethod
    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        """γ(t) with γ(0) = start and γ(1) = end; (..., D), (..., D) and (...) broadcast."""

    @abstractmethod
    def tangent(self, points: Array) -> Tangent:
        """Linear coordinates for variance components and tests."""

    def for_objects(self, objects: ArrayLike) -> Self:
        """The space in which these observations are fitted, with what it must learn from them."""
        return self

    def as_array(self, objects: ArrayLike) -> Array:
        """A caller's objects as the array that `chart` takes."""
        return as_floats(objects, "objects")

    def from_chart(self, points: Array) -> Array:
        """Objects (..., *shape) of points (..., D)."""
        return points

    def from_format_1(self, points: Array) -> Array:
        """The points (..., D) of those that a file of format 1 holds."""
        return points

    def principal(self, mean: Array) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """Into linear coordinates in which effects tend to be sparse, given the mean; and back."""
        return np.asarray, np.asarray

    def near(self, objects: Array, reference: Array) -> Array:
        """The objects, written as near to the reference as can be. Only angles have a choice."""
        return objects

    def doubts(self, points: Array, subject: Array, time: Array) -> list[str]:
        """Reasons why one geodesic from time 0 to 1 may not suit these subjects' points."""
        return []

    def to_chart(self, objects: ArrayLike) -> Array:
        """Check objects (N, *shape) and map them to points (N, D)."""
        array = self.as_array(objects)
        if array.ndim != self.object_ndim + 1 or array.size == 0:
            shape = ("(N,)", "(N, D)", "(N, K, K)")[self.object_ndim]
            raise InputError(f"{type(self).__name__} takes objects {shape}, not {array.shape}.")
        return self.chart(np.ascontiguousarray(array))

    def distance(self, a: ArrayLike, b: ArrayLike) -> Array:
        """Distance between objects; leading axes broadcast."""
        return self.point_distance(*self._pair(a, b))

    def geodesic(self, start: ArrayLike, end: ArrayLike, t: ArrayLike) -> Array:
        """The object at t on the way from start (t = 0) to end (t = 1); leading axes broadcast."""
        first, last = self._pair(start, end)
        return self.from_chart(self.point_geodesic(first, last, as_finite(t, "t")))

    def paths(self, ends: Array, t: Array) -> Array:
        """Points (m, T, D) between endpoints (m, 2, D), at t (T,) or (m, T)."""
        return self.point_geodesic(ends[:, :1], ends[:, 1:], t)

    def path_objects(self, ends: Array, t: Array) -> Array:
        """The objects (m, T, *shape) of `paths`."""
        return self.from_chart(self.paths(ends, t))

    def describe(self) -> dict[str, Any]:
        parameters = {k: np.asarray(v).tolist() for k, v in asdict(self).items()}
        return {"name": self.name, **parameters}

    def _pair(self, *objects: ArrayLike) -> list[Array]:
        points = []
        for array in map(self.as_array, objects):
            split = array.ndim - self.object_ndim
            lead, shape = array.shape[:split], array.shape[split:]
            points.append(self.to_chart(array.reshape(-1, *shape)).reshape(*lead, -1))
        if points[0].shape[-1] != points[1].shape[-1]:
            raise InputError("The two objects differ in size. Put them on the same grid.")
        return points


class FlatSpace(Space):
    """A part of a linear chart with a Euclidean distance: a mean is an average, then projected."""

    convex: ClassVar[bool] = True

    def project(self, points: Array) -> Means:
        """Bring rows (m, D) of the chart back into the space. May overwrite them."""
        return Means(points, np.zeros(len(points), bool))

    def unit_length(self, dimension: int) -> float:
        """The distance that one unit of the chart stands for."""
        return 1.0

    def means(self, weights: Weights, points: Array) -> Means:
        return self.project(weights @ points)

    def point_distance(self, a: Array, b: Array) -> Array:
        gap = a - b
        return self.unit_length(gap.shape[-1]) * np.sqrt(np.einsum("...d,...d->...", gap, gap))

    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        start, end = np.broadcast_arrays(start, end)
        points = (1 - t)[..., None] * start
        points += t[..., None] * end
        return self._kept_inside(points, t)

    def paths(self, ends: Array, t: Array) -> Array:
        return self._kept_inside(np.stack([1 - t, t], axis=-1) @ ends, t)

    def _kept_inside(self, points: Array, t: Array) -> Array:
        may_leave = (t < 0) | (t > 1) if self.convex else (t != 0) & (t != 1)
        if may_leave.any():
            may_leave = np.broadcast_to(may_leave, points.shape[:-1])
            points[may_leave] = self.project(points[may_leave]).points
        return points

    def tangent(self, points: Array) -> Tangent:
        unit = self.unit_length(points.shape[1])
        return Tangent(points * unit, lambda vectors: vectors / unit)
