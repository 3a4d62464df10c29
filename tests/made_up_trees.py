"""Seeded trees, and exhaustive searches to compare with."""

from itertools import combinations, product

import numpy as np
import pandas as pd

from geomixed.spaces.trees.geodesics import Geodesic
from geomixed.spaces.trees.newick import write_tree
from geomixed.spaces.trees.splits import cross, is_interior, leaf_splits, rivals


def names(leaves):
    return [f"t{k:03}" for k in range(leaves)]


def random_edges(leaves, rng):
    """The interior edges of a tree that joins two branches at random until three are left."""
    loose, edges = leaf_splits(leaves)[1:], {}
    while len(loose) > 2:
        split = loose.pop(rng.integers(len(loose))) | loose.pop(rng.integers(len(loose)))
        loose.append(split)
        edges[split] = rng.uniform(0.1, 1)
    return edges


def as_newick(edges, leaves, rng):
    outer = {split: rng.uniform(0.5, 1) for split in leaf_splits(leaves)}
    return write_tree(outer | edges, names(leaves))


def random_trees(count, leaves, rng):
    trees = [as_newick(random_edges(leaves, rng), leaves, rng) for _ in range(count)]
    return np.array(trees, object)


def all_topologies(leaves):
    splits = [split for split in range(2, 2**leaves, 2) if is_interior(split, leaves)]
    return [
        chosen
        for chosen in combinations(splits, leaves - 3)
        if not any(cross(a, b) for a, b in combinations(chosen, 2))
    ]


def shortest_of_all_paths(x, y):
    """Each split that crosses gets a stage at which it leaves or arrives; all ways are tried."""
    a = [s for s in x if any(cross(s, other) for other in y)]
    b = [s for s in y if any(cross(s, other) for other in x)]
    rest = sum((x.get(s, 0) - y.get(s, 0)) ** 2 for s in x | y if s not in a + b)
    stages, best = range(min(len(a), len(b))), np.inf if a else 0
    for order in product(stages, repeat=len(a + b)):
        stage = dict(zip(a + b, order, strict=True))
        if any(cross(s, other) and stage[s] > stage[other] for s in a for other in b):
            continue
        leaving = np.sqrt([sum(x[s] ** 2 for s in a if stage[s] == k) for k in stages])
        arriving = np.sqrt([sum(y[s] ** 2 for s in b if stage[s] == k) for k in stages])
        if (np.diff(np.arctan2(leaving, arriving)) >= 0).all():
            best = min(best, np.sum((leaving + arriving) ** 2))
    return np.sqrt(best + rest)


def excess_of_five_leaves(mean, trees, weights, angles=60):
    """How far F(mean) lies above the least F on a fan of rays in each of the 15 topologies.

    The space is a cone, so along a unit tree u, F(r u) = F(0) − 2 r g + r², least at r = g.
    """

    def value(tree):
        return weights @ [Geodesic(tree, other).length ** 2 for other in trees]

    rays = (
        {split: x for split, x in zip(splits, (np.cos(a), np.sin(a)), strict=True) if x > 1e-12}
        for splits in all_topologies(5)
        for a in np.linspace(0, np.pi / 2, angles)
    )
    slope = max(0, (value({}) + 1 - min(map(value, rays))) / 2)
    return value(mean) - (value({}) - slope**2)


def jittered(edges, leaves, noise, rng):
    """Normal noise on each length. An edge that passes 0 comes out as one of its two rivals."""
    edges = {split: x + rng.normal(0, noise) for split, x in edges.items()}
    for split in [split for split in edges if edges[split] < 0]:
        rival = rivals(split, edges, leaves)[rng.integers(2)]
        edges[rival] = -edges.pop(split)
    return edges


def tree_study(subjects, visits, leaves, noise, rng, change=0.3):
    """The arguments of `fit`: noisy trees about one path, in two like arms."""
    start = random_edges(leaves, rng)
    path = Geodesic(start, jittered(start, leaves, change, rng))
    time = (np.arange(visits) + rng.random((subjects, visits))) / visits
    trees = []
    for own in time:
        seed = rng.integers(2**32)  # A subject departs from the path in the same way each time.
        for t in own:
            edges = jittered(path.at(t), leaves, noise, np.random.default_rng(seed))
            trees.append(as_newick(jittered(edges, leaves, noise, rng), leaves, rng))
    return {
        "objects": np.array(trees, object),
        "subject": np.arange(subjects).repeat(visits),
        "time": time.ravel(),
        "covariates": pd.DataFrame({"arm": np.resize(["control", "treated"], subjects)}),
    }
