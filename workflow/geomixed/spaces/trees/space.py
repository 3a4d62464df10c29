"""Trees as a space: Newick strings for users, and rows of numbers for the estimators."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.spaces.base import InvalidObject, Means, Space, Tangent, Weights, sparse_rows
from geomixed.spaces.trees.geodesics import Geodesic
from geomixed.spaces.trees.newick import BadTree, Tree, read_tree, write_tree
from geomixed.spaces.trees.orthant import Forest
from geomixed.spaces.trees.search import Search
from geomixed.spaces.trees.splits import Edges, cross, crossing, is_interior, leaf_splits, members

WORD = 48  # bits of a split that one float holds exactly
BATCH_WEIGHTS = 2**16
UNSEEN = (
    "A fit or a resample, carried past the point where an edge vanishes, holds a split that none "
    "of the trees behind it has. Another such split may fit as well, so read it as no finding."
)
BOUNDARY = (
    "A fit or a resample rests on a boundary of tree space: an edge is held at length 0, as when "
    "the trees disagree on a split. Small changes in the data leave it there, so bands and "
    "intervals can be too narrow. The tests of terms and of splits are not affected."
)


@dataclass(frozen=True)
class Trees(Space):
    """Unrooted trees on one set of leaves, as Newick strings (N,), with the BHV distance.

    A mean counts as projected if it holds an edge at length 0, or has a split that none of its
    trees has. A point has a slot for each edge that a tree can have: its length, then the words of
    its split.

    Parameters
    ----------
    leaf_edges : bool, default True
        False gives the paper's distance, over interior edges only.
    leaves : tuple of str
        The names of the leaves, which a fit learns from its trees.
    splits : tuple of int
        The splits that were observed, as bit masks. A fit learns these too.

    Examples
    --------
    >>> from geomixed.spaces import Trees
    >>> first, second = "((a:1,b:1):2,c:1,d:1);", "((a:1,c:1):3,b:1,d:1);"
    >>> float(Trees().distance(first, second))
    5.0
    """

    leaf_edges: bool = True
    leaves: tuple[str, ...] = field(default=(), repr=False)
    splits: tuple[int, ...] = field(default=(), repr=False)
    name = "trees"
    object_ndim = 0

    def __post_init__(self) -> None:
        # A stored space comes back with lists.
        object.__setattr__(self, "leaves", tuple(sorted(self.leaves)))
        object.__setattr__(self, "splits", tuple(self.splits))

    def for_objects(self, objects: ArrayLike) -> Self:
        trees = self._read(self.as_array(objects).ravel())
        splits = {split for tree in trees for split in tree.edges}
        return replace(self, leaves=trees[0].leaves, splits=tuple(sorted(splits)))

    def as_array(self, objects: ArrayLike) -> Array:
        return np.asarray(objects, object)

    def chart(self, objects: Array) -> Array:
        trees = self._read(objects)
        for remark in sorted({remark for tree in trees for remark in tree.remarks}):
            assumed(remark)
        space = replace(self, leaves=trees[0].leaves)
        return space._points([tree.edges for tree in trees], objects.shape)

    def from_chart(self, points: Array) -> Array:
        texts = [write_tree(edges, self.leaves, self.leaf_edges) for edges in self._edges(points)]
        return np.array(texts, object).reshape(points.shape[:-1])[()]

    def distance(self, a: ArrayLike, b: ArrayLike) -> Array:
        return Space.distance(self._with_leaves_of(a), a, b)

    def geodesic(self, start: ArrayLike, end: ArrayLike, t: ArrayLike) -> Array:
        return Space.geodesic(self._with_leaves_of(start), start, end, t)

    def means(self, weights: Weights, points: Array) -> Means:
        trees, found = self._edges(points), []
        for rows in sparse_rows(weights, BATCH_WEIGHTS):
            for row in np.split(np.arange(rows.nnz), rows.indptr[1:-1]):
                found.append(self._mean([trees[k] for k in rows.indices[row]], rows.data[row]))
        means, projected = zip(*found, strict=True)
        return Means(self._points(list(means), (len(means),)), np.array(projected))

    def point_distance(self, a: Array, b: Array) -> Array:
        return np.vectorize(lambda path: path.length, [float])(self._geodesics(a, b))[()]

    def point_geodesic(self, start: Array, end: Array, t: Array) -> Array:
        pairs = np.broadcast(self._geodesics(start, end), t)
        return self._points([path.at(float(moment)) for path, moment in pairs], pairs.shape)

    def tangent(self, points: Array) -> Tangent:
        """The length of each split, or 0. On the way back, splits that cross cancel each other."""
        trees = self._edges(points)
        splits = sorted({split for tree in trees for split in tree} or leaf_splits(self._size))
        sides = members(splits, self._size)

        def lift(vectors: Array) -> Array:
            lengths = vectors.reshape(-1, len(splits)).clip(0)
            lengths -= lengths @ crossing(sides, sides)
            least = 1e-12 * lengths.max(initial=0)
            trees = [{splits[k]: row[k] for k in np.flatnonzero(row > least)} for row in lengths]
            return self._points(trees, vectors.shape[:-1])

        return Tangent(np.array([[tree.get(s, 0.0) for s in splits] for tree in trees]), lift)

    def describe(self) -> dict[str, Any]:
        """Splits can be too large for numpy's integers."""
        return {"name": self.name, **asdict(self)}

    def _mean(self, trees: list[Edges], weights: Array) -> tuple[Edges, bool]:
        """Leaf edges cross nothing, so they are averaged."""
        outer, known = leaf_splits(self._size), set(self.splits)
        lengths = np.array([[tree.get(split, 0.0) for split in outer] for tree in trees])
        average, least = weights @ lengths, 1e-12 * np.abs(weights) @ lengths.max(axis=1)
        inner = [{s: x for s, x in tree.items() if is_interior(s, self._size)} for tree in trees]
        forest = Forest(inner, weights)
        edges, _, converged = Search(forest, self._size, known).mean()
        if not converged:
            warn("Some means of trees did not converge. The best tree found is used.")
        if unseen := not forest.average.keys() >= edges.keys():
            warn(UNSEEN)
        held_at_zero = (average < -least).any() or any(
            abs(pull) > forest.shortest and not any(cross(split, other) for other in edges)
            for split, pull in forest.average.items()
            if split not in edges
        )
        if held_at_zero:
            warn(BOUNDARY)
        edges |= {split: x for split, x in zip(outer, average.tolist(), strict=True) if x > least}
        return edges, bool(unseen or held_at_zero)

    def _read(self, texts: Array) -> list[Tree]:
        trees: list[Tree] = []
        for index, text in enumerate(texts):
            if not isinstance(text, str):
                raise InvalidObject(index, f"is a {type(text).__name__}; give a Newick string")
            try:
                trees.append(read_tree(text, self.leaf_edges))
            except BadTree as error:
                raise InvalidObject(index, str(error)) from None
            if trees[-1].leaves != (wanted := self.leaves or trees[0].leaves):
                raise InvalidObject(index, _other_leaves(set(trees[-1].leaves), set(wanted)))
        if not trees:
            raise InputError("There are no trees. Give a Newick string for each visit.")
        return trees

    def _with_leaves_of(self, objects: ArrayLike) -> Self:
        return self if self.leaves else self.for_objects(self.as_array(objects).ravel()[:1])

    @property
    def _size(self) -> int:
        if not self.leaves:
            raise InputError("Trees learns its leaves from a fit. Use the model's space_.")
        return len(self.leaves)

    @property
    def _slots(self) -> tuple[int, int]:
        return 2 * self._size - 3, 2 + self._size // WORD

    def _points(self, trees: list[Edges], shape: tuple[int, ...]) -> Array:
        slots = np.zeros((len(trees), *self._slots))
        for tree, own in zip(trees, slots, strict=True):
            splits = sorted(tree)
            own[: len(tree), 0] = [tree[split] for split in splits]
            for word in range(own.shape[1] - 1):
                own[: len(tree), 1 + word] = [(split >> WORD * word) % 2**WORD for split in splits]
        return slots.reshape(*shape, np.prod(self._slots))

    def _edges(self, points: Array) -> list[Edges]:
        slots = points.reshape(-1, *self._slots)
        words = slots[..., 1:].astype(np.int64).astype(object)
        splits = sum(words[..., word] << WORD * word for word in range(words.shape[-1]))
        return [
            {split: x for split, x in zip(own, lengths, strict=True) if x > 0}
            for own, lengths in zip(np.asarray(splits), slots[..., 0].tolist(), strict=True)
        ]

    def _geodesics(self, start: Array, end: Array) -> Array:
        ends = [np.array(self._edges(each)).reshape(each.shape[:-1]) for each in (start, end)]
        return np.vectorize(Geodesic, [object])(*ends)


def _other_leaves(found: set[str], wanted: set[str]) -> str:
    differences = [
        f"{verb} {listing(map(repr, sorted(names)))}"
        for verb, names in (("has", found - wanted), ("lacks", wanted - found))
        if names
    ]
    return (
        f"differs in its leaves from the first tree: it {' and '.join(differences)}; "
        "spell the names alike, and prune all trees to the leaves that they share"
    )
