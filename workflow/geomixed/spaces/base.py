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
        return self.left.shape[0], self.right.shape[1]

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
    """Fréchet means, as `Space.means` returns them.

    Parameters
    ----------
    points : array (m, D)
        The means, in the space's chart.
    projected : array (m,) of bool
        True where the edge of the space held the mean back.

    Examples
    --------
    >>> from geomixed.spaces import Means
    >>> import numpy as np
    >>> Means(np.array([[0.0, 1.0]]), np.array([False])).points.shape
    (1, 2)
    """

    points: Array
    projected: Array


class Tangent(NamedTuple):
    """Linear coordinates of some points, in which lengths are distances, and the way back.

    Parameters
    ----------
    vectors : array (N, D′)
        The coordinates of each point.
    lift : callable
        Maps coordinates (..., D′) back to points (..., D).

    Examples
    --------
    >>> from geomixed.spaces import Tangent
    >>> import numpy as np
    >>> tangent = Tangent(np.array([[2.0], [4.0]]), lambda vectors: vectors / 2)
    >>> tangent.lift(tangent.vectors).tolist()
    [[1.0], [2.0]]
    """

    vectors: Array
    lift: Callable[[Array], Array]


class InvalidObject(InputError):
    """One object of many is not in the space. Readers turn `index` into a file and a line."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(f"The object at index {index} {problem}.")
        self.index, self.problem = index, problem


def require(valid: Array, problem: str) -> None:
    """Refuse the first object that a space cannot take.

    Parameters
    ----------
    valid : array (N, ...) of bool
        An object is refused if any of its entries is false.
    problem : str
        The end of the sentence "The object at index 3 …", with the mend.

    Raises
    ------
    InputError
        In the workflow, it names the file and the line in place of the index.

    Examples
    --------
    >>> from geomixed.spaces import require
    >>> import numpy as np
    >>> require(np.array([[1, 2], [3, 0]]) > 0, "has an amount of zero")
    Traceback (most recent call last):
    geomixed.spaces.base.InvalidObject: The object at index 1 has an amount of zero.
    """
    if not valid.all():
        raise InvalidObject(int(valid.reshape(len(valid), -1).all(axis=1).argmin()), problem)


@dataclass(frozen=True)
class Space(ABC):
    """A metric space with geodesics, and the base class of a curved space of your own.

    Give it a `name`, and define `chart`, `means`, `point_distance`, `point_geodesic` and `tangent`.
    Override `from_chart` if points differ from objects, and set `object_ndim` if an object is not a
    vector. A space with parameters is a frozen dataclass. `FlatSpace` needs much less.

    Examples
    --------
    >>> from geomixed.spaces import Space, Sphere
    >>> isinstance(Sphere(), Space), Sphere.name, Sphere.object_ndim
    (True, 'sphere', 1)
    """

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
        """Map objects to points. A space defines this, and callers use `to_chart`.

        Parameters
        ----------
        objects : array (N, *shape)
            They are not changed. `require` refuses any that lie outside the space.

        Returns
        -------
        array (N, D)
            A new array of points.

        Examples
        --------
        >>> from geomixed.spaces import Euclidean
        >>> import numpy as np
        >>> Euclidean(scale=[1, 10]).chart(np.array([[1.0, 50.0]])).tolist()
        [[1.0, 5.0]]
        """

    @abstractmethod
    def means(self, weights: Weights, points: Array) -> Means:
        """argmin_μ Σ_j w_kj d²(μ, y_j), for each row k of the weights.

        Parameters
        ----------
        weights : array (m, N)
            Signed, with rows that sum to 1. The estimators also give sparse arrays,
            and products of two thin arrays. All three allow `weights @ points` and `weights[a:b]`.
        points : array (N, D)
            The y_j.

        Returns
        -------
        Means
            `points` (m, D), and `projected` (m,).

        Examples
        --------
        >>> from geomixed.spaces import Sphere
        >>> import numpy as np
        >>> Sphere().means(np.array([[0.5, 0.5]]), np.eye(2)).points.round(3).tolist()
        [[0.707, 0.707]]
        """

    @abstractmethod
    def point_distance(self, a: Array, b: Array) -> Array:
        """The distances between points.

        Parameters
        ----------
        a, b : array (..., D)
            Their leading axes broadcast.

        Returns
        -------
        array (...)

        Examples
        --------
        >>> from geomixed.spaces import Euclidean
        >>> import numpy as np
        >>> Euclidean().point_distance(np.zeros(2), np.array([[3.0, 4.0]])).tolist()
        [5.0]
        """

    @abstractmethod
    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        """The points γ(t) of the geodesics with γ(0) = start and γ(1) = end.

        Parameters
        ----------
        start, end : array (..., D)
        t : array (...)
            It may lie outside [0, 1]. The leading axes of all three broadcast.

        Returns
        -------
        array (..., D)

        Examples
        --------
        >>> from geomixed.spaces import Euclidean
        >>> import numpy as np
        >>> Euclidean().point_geodesic(np.zeros(1), np.ones(1), np.array([0.5, 2])).tolist()
        [[0.5], [2.0]]
        """

    @abstractmethod
    def tangent(self, points: Array) -> Tangent:
        """Linear coordinates for variance components and tests.

        Parameters
        ----------
        points : array (N, D)
            All observations. A curved space takes its tangent at their mean.

        Returns
        -------
        Tangent
            `vectors` (N, D′), and `lift` for the way back.

        Examples
        --------
        >>> from geomixed.spaces import Sphere
        >>> import numpy as np
        >>> vectors, lift = Sphere().tangent(np.eye(2))
        >>> np.allclose(lift(vectors), np.eye(2))
        True
        """

    def for_objects(self, objects: ArrayLike) -> Self:
        """The space in which these observations are fitted, with what it must learn from them."""
        return self

    def as_array(self, objects: ArrayLike) -> Array:
        """A caller's objects as the array that `chart` takes."""
        return as_floats(objects, "objects")

    def from_chart(self, points: Array) -> Array:
        """Map points back to objects.

        Parameters
        ----------
        points : array (..., D)

        Returns
        -------
        array (..., *shape)

        Examples
        --------
        >>> from geomixed.spaces import Euclidean
        >>> import numpy as np
        >>> Euclidean(scale=[1, 10]).from_chart(np.array([1.0, 5.0])).tolist()
        [1.0, 50.0]
        """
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
        """Check objects, and map them to the points on which all computing is done.

        Parameters
        ----------
        objects : array (N, *shape)

        Returns
        -------
        array (N, D)
            Of a symmetric matrix, a point may hold one half alone.

        Examples
        --------
        >>> from geomixed.spaces import PowerSPD
        >>> PowerSPD().to_chart([[[4, 0], [0, 9]]]).shape
        (1, 3)
        """
        array = self.as_array(objects)
        if array.ndim != self.object_ndim + 1 or array.size == 0:
            shape = ("(N,)", "(N, D)", "(N, K, K)")[self.object_ndim]
            raise InputError(f"{type(self).__name__} takes objects {shape}, not {array.shape}.")
        return self.chart(np.ascontiguousarray(array))

    def distance(self, a: ArrayLike, b: ArrayLike) -> Array:
        """The distances between objects.

        Parameters
        ----------
        a, b : array (..., *shape)
            Single objects, or stacks of them whose leading axes broadcast.

        Returns
        -------
        array (...)

        Examples
        --------
        >>> from geomixed.spaces import Euclidean
        >>> Euclidean().distance([0, 0], [[3, 4], [0, 1]]).tolist()
        [5.0, 1.0]
        """
        return self.point_distance(*self._pair(a, b))

    def geodesic(self, start: ArrayLike, end: ArrayLike, t: ArrayLike) -> Array:
        """The objects on the shortest way from one object to another.

        Parameters
        ----------
        start, end : array (..., *shape)
            The objects at t = 0 and at t = 1.
        t : float or array (...)
            Outside [0, 1] the way is extended, as far as the space allows. The leading axes of all
            three broadcast.

        Returns
        -------
        array (..., *shape)

        Examples
        --------
        >>> from geomixed.spaces import Wasserstein
        >>> Wasserstein().geodesic([0, 1, 2], [2, 5, 8], 0.5).tolist()
        [1.0, 3.0, 5.0]
        """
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

    def _require_objects(self, what: str) -> None:  # noqa: B027  (most have nothing to refuse)
        """Refuse what needs the objects, if only their distances are known."""

    def _means_of_subjects(self, weights: Weights, points: Array, subject: Array) -> Means:
        """`means`, given each point's subject (N,). Only the circle makes use of that."""
        return self.means(weights, points)

    def _tangent_of_subjects(self, points: Array, subject: Array) -> Tangent:
        return self.tangent(points)

    def _pair(self, *objects: ArrayLike) -> list[Array]:
        self._require_objects("A distance or a geodesic")
        points = []
        for array in map(self.as_array, objects):
            split = array.ndim - self.object_ndim
            lead, shape = array.shape[:split], array.shape[split:]
            points.append(self.to_chart(array.reshape(-1, *shape)).reshape(*lead, -1))
        if points[0].shape[-1] != points[1].shape[-1]:
            raise InputError("The two objects differ in size. Put them on the same grid.")
        return points


class FlatSpace(Space):
    """A part of a linear chart with a Euclidean distance: a mean is an average, then projected.

    For a space of your own, give it a `name`, `chart` and `from_chart`. Override `project` if an
    average can leave the space.

    Examples
    --------
    >>> from geomixed.spaces import FlatSpace, require
    >>> import numpy as np
    >>> class Amounts(FlatSpace):
    ...     name = "amounts"
    ...
    ...     def chart(self, objects):
    ...         require(objects > 0, "has an amount that is not positive")
    ...         return np.log(objects)
    ...
    ...     def from_chart(self, points):
    ...         return np.exp(points)
    >>> Amounts().geodesic([1], [100], 0.5).round(6).tolist()
    [10.0]
    """

    convex: ClassVar[bool] = True

    def project(self, points: Array) -> Means:
        """Bring averages back into the space.

        Parameters
        ----------
        points : array (m, D)
            Rows of the chart, which may be overwritten.

        Returns
        -------
        Means
            The `points` (m, D) in the space, and which of them were `projected` (m,).

        Examples
        --------
        >>> from geomixed.spaces import Wasserstein
        >>> import numpy as np
        >>> points, projected = Wasserstein().project(np.array([[3.0, 1.0, 5.0]]))
        >>> points.tolist(), projected.tolist()
        ([[2.0, 2.0, 5.0]], [True])
        """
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
