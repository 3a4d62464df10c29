"""The lengths that minimise F(x) = Σ_j w_j d²(x, y_j) while the splits are fixed.

With the pairs (A, B) of each geodesic, and up to a constant,

    F(x) = ‖x‖² − 2 c·x + 2 Σ_A β_A ‖x_A‖,    c = Σ_j w_j y_j,    β_A = Σ_j w_j ‖B_j‖.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geomixed.arrays import Array
from geomixed.spaces.trees.geodesics import support, tangles, within
from geomixed.spaces.trees.splits import Edges, members

MAX_STEPS = 200
# Both are relative to the size of the trees, and grow with that of the weights.
SHORTEST, ROUNDING = 1e-11, 1e-14


class Forest:
    """Trees, by their interior edges, with weights that sum to 1."""

    def __init__(self, trees: list[Edges], weights: Array) -> None:
        self.trees, self.weights = trees, weights
        self.splits = sorted({split for tree in trees for split in tree})
        column = {split: k for k, split in enumerate(self.splits)}
        self.lengths = np.zeros((len(trees), len(self.splits)))
        for row, tree in zip(self.lengths, trees, strict=True):
            row[[column[split] for split in tree]] = list(tree.values())
        self.average = dict(zip(self.splits, (weights @ self.lengths).tolist(), strict=True))
        sizes = np.linalg.norm(self.lengths, axis=1)
        self.shortest = SHORTEST * np.abs(weights) @ sizes
        self.rounding = ROUNDING * np.abs(weights) @ sizes**2


class Minimum(NamedTuple):
    edges: Edges
    value: float
    converged: bool


class Expansion(NamedTuple):
    x: Array  # (E,)
    value: float
    groups: Array  # (G, E): the members of each A
    norms: Array  # (G,) ‖x_A‖
    pulls: Array  # (G,) β_A / ‖x_A‖


class Orthant:
    def __init__(self, splits: tuple[int, ...], forest: Forest) -> None:
        self.splits, self.forest = splits, forest
        self.average = np.array([forest.average.get(split, 0.0) for split in splits])
        self.fixed: dict[int, float] = defaultdict(float)  # β of the pairs that no x changes
        self.varying: list[tuple[float, dict[int, float]]] = []
        for tree, weight in zip(forest.trees, forest.weights.tolist(), strict=True):
            for tangle in tangles(splits, tuple(tree)):
                needs = {key: sum(tree[s] ** 2 for s in each) for key, each in tangle.items()}
                if len(needs) == 1:
                    ((key, need),) = needs.items()
                    self.fixed[key] += weight * need**0.5
                else:
                    self.varying.append((weight, needs))

    def descend(self, start: Array, careful_steps: int) -> Minimum:
        """Newton's method. A length that reaches 0 stays there.

        Short edges may pay only in the right proportions, so the first steps can be kept from
        ending them.
        """
        here, converged = self._expand(start), False
        for step in range(MAX_STEPS):
            newton = self._newton_step(here)
            if converged := np.abs(newton).max(initial=0) <= self.forest.shortest:
                break
            trials = map(self._expand, self._trials(here, newton, step < careful_steps))
            lower = (each for each in trials if each.value <= here.value + self.forest.rounding)
            if (there := next(lower, None)) is None:
                break
            here = there
        edges = {split: x for split, x in zip(self.splits, here.x.tolist(), strict=True) if x}
        return Minimum(edges, here.value, bool(converged))

    def _expand(self, x: Array) -> Expansion:
        x = np.where(x > self.forest.shortest, x, 0)
        alive, squares = sum(1 << k for k in np.flatnonzero(x).tolist()), (x * x).tolist()
        shares = within(self.fixed, alive)
        for weight, needs in self.varying:
            if needs := within(needs, alive):
                for key, need in support(squares, needs):
                    shares[key] = shares.get(key, 0) + weight * need**0.5
        groups, beta = members(list(shares), len(x)), np.array(list(shares.values()))
        norms = np.sqrt(groups @ (x * x))
        value = x @ (x - 2 * self.average) + 2 * beta @ norms
        return Expansion(x, value, groups, norms, beta / norms)

    def _newton_step(self, here: Expansion) -> Array:
        alive, step = here.x > 0, np.zeros(len(here.x))
        x, groups = here.x[alive], here.groups[:, alive]
        descent = self.average[alive] - x * (1 + here.pulls @ groups)
        # A group of one bends nothing, and would only add rounding errors.
        bends = here.pulls * (groups.sum(axis=1) > 1)
        units = groups * x / here.norms[:, None]
        values, axes = np.linalg.eigh(np.diag(1 + bends @ groups) - (units.T * bends) @ units)
        step[alive] = axes @ (descent @ axes / np.abs(values).clip(1e-3))
        return step

    def _trials(self, here: Expansion, newton: Array, careful: bool) -> Iterator[Array]:
        x = here.x
        if not careful or (x + newton >= 0).all():
            yield x + newton
            first_zero = np.min(x[newton < 0] / -newton[newton < 0], initial=1)
            yield x + min(first_zero, 0.5) * newton
        # This step bounds each norm by a parabola or a plane, so it leads downhill.
        pushed = self.average - x * (here.pulls.clip(max=0) @ here.groups)
        bounded = (x > 0) * pushed.clip(0) / (1 + here.pulls.clip(0) @ here.groups)
        for halvings in range(20):
            yield x + (bounded - x) / 2**halvings
