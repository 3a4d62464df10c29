"""An unrooted tree as the lengths of its edges.

An edge splits the leaves in two. A *split* is the side without the first leaf, as an integer with
a bit for each leaf. Two splits fit into one tree if they are nested or apart; others *cross*.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from geomixed.arrays import Array

Edges: TypeAlias = dict[int, float]  # the positive length of each split


def bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def all_but_first(leaves: int) -> int:
    return 2**leaves - 2


def leaf_splits(leaves: int) -> list[int]:
    """Of the edges that end in a leaf."""
    return [all_but_first(leaves), *(1 << leaf for leaf in range(1, leaves))]


def is_interior(split: int, leaves: int) -> bool:
    return 1 < split.bit_count() < leaves - 1


def cross(a: int, b: int) -> bool:
    return a & b not in (0, a, b)


def members(masks: Sequence[int], size: int) -> Array:
    """(len(masks), size): the bits of each mask, as 0.0 or 1.0."""
    width = size // 8 + 1
    packed = np.frombuffer(b"".join(mask.to_bytes(width, "little") for mask in masks), np.uint8)
    return np.unpackbits(packed.reshape(-1, width), 1, size, "little").astype(float)


def crossing(first: Array, second: Array) -> Array:
    """(a, b): which splits cross, given their `members` (a, leaves) and (b, leaves)."""
    shared = first @ second.T
    return (shared > 0) & (shared < first.sum(axis=1)[:, None]) & (shared < second.sum(axis=1))


def branches(interior: Iterable[int], leaves: int) -> dict[int, list[int]]:
    """For each inner node, the splits that leave it, away from the first leaf.

    A node is named by the split that leads to it, and comes after the nodes below it.
    """
    loose, nodes = leaf_splits(leaves)[1:], {}
    for split in [*sorted(interior), all_but_first(leaves)]:
        nodes[split] = [each for each in loose if each & split]
        loose = [each for each in loose if not each & split] + [split]
    return {node: sorted(below, key=lambda split: split & -split) for node, below in nodes.items()}


def rivals(split: int, interior: Iterable[int], leaves: int) -> list[int]:
    """Splits that cross this edge of a tree, and none of its others: two, if the tree is binary."""
    nodes = branches(interior, leaves)
    (siblings,) = (below for below in nodes.values() if split in below)
    return [sibling | child for sibling in siblings if sibling != split for child in nodes[split]]
