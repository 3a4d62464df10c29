"""The search over topologies for a Fréchet mean under signed weights.

From the consensus, it tries new splits wherever the tree is unresolved, and in place of each edge
and each two adjacent edges, until none lowers F. With positive weights F is convex, and nothing
needs to be replaced. With negative ones F can have several minima, so further starts are tried.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, combinations_with_replacement, compress

import numpy as np

from geomixed.arrays import Array
from geomixed.spaces.trees.geodesics import Geodesic
from geomixed.spaces.trees.orthant import Forest, Minimum, Orthant
from geomixed.spaces.trees.splits import Edges, branches, cross, crossing, members

MAX_MOVES = 500
SEEDS, COMPLETIONS = 10, 15  # All splits of five leaves, and all their topologies.
WORTH = 0.1  # the share of the least squared length given up that new splits must promise to gain
CAREFUL_STEPS = 4
WIDEST_NODE = 30  # branches, of which any two are tried as a split


class Search:
    """Of equally good splits, those in `known` are preferred."""

    def __init__(self, forest: Forest, leaves: int, known: Collection[int]) -> None:
        self.forest, self.leaves, self.known = forest, leaves, known
        self.members = members(forest.splits, leaves)
        self.positive, self.negative = forest.weights.clip(0), -forest.weights.clip(max=0)

    def mean(self) -> Minimum:
        average = self.forest.average
        ranked = sorted((s for s in average if average[s] > 0), key=lambda s: -average[s])
        best = self._settle(self._descend({s: average[s] for s in _compatible(ranked)}, 0))
        if self.negative.any():
            other = self._descend(self._extrapolated(), 0)
            if other.value < best.value - self.forest.rounding:
                return self._settle(other)
        return best

    def _extrapolated(self) -> Edges:
        """On from the tree of the lowest weight through that of the highest.

        If the trees lie on one geodesic and the weights are a line's, this is a mean.
        """
        trees, weights = self.forest.trees, self.forest.weights
        paths = [Geodesic(trees[weights.argmin()], tree) for tree in trees]
        path = paths[weights.argmax()]
        t = weights @ [each.length for each in paths] / (path.length or 1)
        return path.prolonged(max(t, 1), self.leaves, self.known)

    def _settle(self, best: Minimum) -> Minimum:
        for _ in range(MAX_MOVES):
            if (better := self._improved(best)) is None:
                return best
            best = better
        return best._replace(converged=False)

    def _descend(self, start: Edges, careful_steps: int) -> Minimum:
        splits = tuple(sorted(start))
        lengths = np.array([start[split] for split in splits])
        return Orthant(splits, self.forest).descend(lengths, careful_steps)

    def _improved(self, best: Minimum) -> Minimum | None:
        found = (self._descend(start, CAREFUL_STEPS) for start in self._neighbours(best.edges))
        return next(
            (each for each in found if each.value < best.value - self.forest.rounding), None
        )

    def _neighbours(self, edges: Edges) -> Iterator[Edges]:
        crossed = crossing(self.members, members(list(edges), self.leaves))
        for dropped in self._droppable(edges):
            kept = {split: x for split, x in edges.items() if split not in dropped}
            free = ~crossed[:, [split in kept for split in edges]].any(axis=1)
            loss = min((edges[split] ** 2 for split in dropped), default=0)
            least = max(WORTH * loss, self.forest.rounding)
            for added in self._additions(kept, dropped, np.flatnonzero(free), least):
                yield kept | added
                if kept and not dropped:
                    # The slopes hold only while the new edges are short beside the others.
                    share = min(1, min(kept.values()) / max(added.values())) / 20
                    yield kept | {split: share * x for split, x in added.items()}
        # F can have several minima in one orthant, if a split of negative weight crosses two edges.
        repelling = crossed[(self.negative @ self.forest.lengths > 0) & (crossed.sum(axis=1) > 1)]
        for split in compress(edges, repelling.any(axis=0)):
            yield edges | {split: edges[split] / 10}

    def _droppable(self, edges: Edges) -> Iterator[tuple[int, ...]]:
        yield ()
        if self.negative.any():
            yield from combinations(edges, 1)
            for node, below in branches(edges, self.leaves).items():
                yield from combinations([each for each in (node, *below) if each in edges], 2)

    def _additions(
        self, kept: Edges, dropped: tuple[int, ...], free: Array, least: float
    ) -> Iterator[Edges]:
        """Splits to add, with first lengths, that may lower F by more than `least`.

        `free` are the forest's splits that cross none of those kept. At first only they hold a new
        edge back, or, under negative weights, push it out.
        """
        room = self.leaves - 3 - len(kept)
        if not room:
            return
        splits = [self.forest.splits[k] for k in free]
        if self.negative.any():
            splits += self._resolutions(kept)
        splits = [split for split in dict.fromkeys(splits) if split not in kept]
        crossed = crossing(self.members[free], members(splits, self.leaves))
        squares = self.forest.lengths[:, free] ** 2
        against = np.sqrt(squares @ crossed)
        push = [self.forest.average.get(split, 0) for split in splits] + self.negative @ against
        held = self.positive @ against
        new = np.array([split not in dropped for split in splits], bool)
        if room * np.max((push - held / room**0.5)[new], initial=0) ** 2 <= least:
            return
        slope = np.round((push - held) / self.forest.shortest)
        order = np.lexsort(([split not in self.known for split in splits], -slope))
        position = {splits[k]: k for k in order if push[k] > 0}
        for chosen in _completions(list(position)):
            columns = [position[split] for split in chosen]
            gains = self._gains(push[columns], squares, crossed[:, columns])
            if np.sum(gains[new[columns]] ** 2) > least:
                yield dict(zip(chosen, gains.clip(gains.max() / 20).tolist(), strict=True))

    def _gains(self, push: Array, squares: Array, crossed: Array) -> Array:
        """(P,): bounds on the slopes at which P new edges together lower F.

        However each squared length that they cross is shared out among them, the root of an edge's
        share bounds from below how that tree holds it back. A few rounds even the shares out.
        """
        claims, found = np.ones(len(push)), []
        for _ in range(1 if len(push) == 1 else 5):
            shares = crossed * claims / (crossed @ claims).clip(1e-300)[:, None]
            held = self.positive @ np.sqrt(squares @ shares)
            found.append((push - held).clip(0))
            claims = claims * (push / held.clip(push / 10)) ** 2
        return min(found, key=lambda gains: gains @ gains)

    def _resolutions(self, kept: Edges) -> list[int]:
        """The splits that join two branches of an unresolved node, whether observed or not."""
        found = []
        for node, below in branches(kept, self.leaves).items():
            if 2 < len(below) < WIDEST_NODE:
                found += [a | b for a, b in combinations(below, 2)]
                found += [node ^ each for each in below]
        return found


def _compatible(ranked: Iterable[int]) -> list[int]:
    """Each split in turn, unless it crosses one that was taken."""
    taken: list[int] = []
    for split in ranked:
        if split not in taken and not any(cross(split, other) for other in taken):
            taken.append(split)
    return taken


def _completions(ranked: list[int]) -> Iterator[list[int]]:
    """Distinct full sets of compatible splits, each built around two of the best."""
    seen = set[frozenset[int]]()
    for seeds in combinations_with_replacement(ranked[:SEEDS], 2):
        if not cross(*seeds) and not any(each.issuperset(seeds) for each in seen):
            chosen = _compatible([*seeds, *ranked])
            seen.add(frozenset(chosen))
            yield chosen
            if len(seen) == COMPLETIONS:
                return
