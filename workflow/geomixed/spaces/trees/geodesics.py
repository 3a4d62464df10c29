"""Exact geodesics, by the algorithm of Owen and Provan (2011).

The splits that cross fall into pairs (A_i, B_i). Along the way, the splits A_i of the first tree
shrink to nothing together, and then the splits B_i of the second grow. All other edges change
linearly, so d² = Σ_i (‖A_i‖ + ‖B_i‖)² + Σ_e (x_e − y_e)².
"""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

from geomixed.spaces.trees.splits import Edges, bits, cross, rivals

# The second tree's splits, keyed by the first tree's that they cross (a bit for each position).
Tangle = dict[int, list[int]]


class Geodesic:
    def __init__(self, start: Edges, end: Edges) -> None:
        own = tuple(split for split in start if split not in end)
        squares = [start[split] ** 2 for split in own]
        self.pairs: list[tuple[Edges, Edges]] = []
        for tangle in tangles(own, tuple(split for split in end if split not in start)):
            needs = {key: sum(end[split] ** 2 for split in each) for key, each in tangle.items()}
            gone = 0
            for leaving, _ in support(squares, needs):
                freed = [key for key in tangle if key & leaving and not key & ~(gone | leaving)]
                arriving = {split: end[split] for key in freed for split in tangle[key]}
                self.pairs.append(({own[k]: start[own[k]] for k in bits(leaving)}, arriving))
                gone |= leaving
        crossed = {split for pair in self.pairs for side in pair for split in side}
        self.straight = {
            split: (start.get(split, 0.0), end.get(split, 0.0))
            for split in start | end
            if split not in crossed
        }

    @property
    def length(self) -> float:
        turning = (_norm(leaving) + _norm(arriving) for leaving, arriving in self.pairs)
        return math.hypot(*turning, *(y - x for x, y in self.straight.values()))

    def at(self, t: float) -> Edges:
        """Beyond the ends, lengths go on changing at the same rate, and stop at 0."""
        edges = {split: (1 - t) * x + t * y for split, (x, y) in self.straight.items()}
        for leaving, arriving in self.pairs:
            left = (1 - t) * _norm(leaving) - t * _norm(arriving)
            side = leaving if left > 0 else arriving
            share = abs(left) / _norm(side)
            edges |= {split: share * length for split, length in side.items()}
        least = 1e-14 * max(edges.values(), default=0)
        return {split: length for split, length in edges.items() if length > max(least, 0)}

    def prolonged(self, t: float, leaves: int, preferred: Collection[int]) -> Edges:
        """Interior edges at t > 1 on one of the geodesics that go on from this one.

        Where an edge vanishes, a split that crosses it grows at the same rate.
        """
        rates = {split: y - x for split, (x, y) in self.straight.items()}
        end = {split: y for split, (_, y) in self.straight.items()}
        for leaving, arriving in self.pairs:
            rates |= {s: x * (1 + _norm(leaving) / _norm(arriving)) for s, x in arriving.items()}
            end |= arriving
        edges = {split: end[split] + (t - 1) * rates[split] for split in end}
        for split in sorted((s for s in edges if edges[s] < 0), key=lambda s: end[s] / -rates[s]):
            rival = max(rivals(split, edges, leaves), key=lambda other: other in preferred)
            edges[rival] = -edges.pop(split)
        return edges


@lru_cache(maxsize=2**14)
def tangles(first: tuple[int, ...], second: tuple[int, ...]) -> list[Tangle]:
    """The connected parts of the graph of crossings, each of which is a problem of its own."""
    crossed: Tangle = {}
    for split in set(second).difference(first):
        key = sum(1 << k for k, other in enumerate(first) if cross(split, other))
        if key:
            crossed.setdefault(key, []).append(split)
    parts: dict[int, Tangle] = {}
    for key, splits in crossed.items():
        reach, part = key, {key: splits}
        for other in [other for other in parts if other & key]:
            reach |= other
            part |= parts.pop(other)
        parts[reach] = part
    return list(parts.values())


def support(squares: Sequence[float], needs: dict[int, float]) -> Iterator[tuple[int, float]]:
    """The pairs in their order: A_i as bits of positions in `squares`, and ‖B_i‖².

    `squares` are the first tree's squared lengths. `needs` holds the second's, summed by the splits
    that must leave before they can arrive. A pair is cut in two for as long as that is shorter.
    """
    waiting = [needs]
    while waiting:
        needs, leaving = waiting.pop(), 0
        for key in needs:
            leaving |= key
        early = _leaving_early(squares, needs, leaving) if len(needs) > 1 else 0
        if early in (0, leaving):
            yield leaving, sum(needs.values())
        else:
            waiting.append(within(needs, ~early))
            waiting.append({key: need for key, need in needs.items() if not key & ~early})


def within(needs: dict[int, float], remaining: int) -> dict[int, float]:
    """The needs that are left when only these splits of the first tree remain."""
    left: dict[int, float] = {}
    for key, need in needs.items():
        if key & remaining:
            left[key & remaining] = left.get(key & remaining, 0) + need
    return left


def _leaving_early(squares: Sequence[float], needs: dict[int, float], leaving: int) -> int:
    """The first tree's part of a lightest vertex cover, with each side's weights summing to 1.

    A greatest flow from the needs to the splits that they cross finds it: it is what the needs
    that are not met can still reach.
    """
    room = {k: squares[k] for k in bits(leaving)}
    ratio = sum(room.values()) / sum(needs.values())
    flows: dict[int, dict[int, float]] = {k: {} for k in room}
    full = 0
    for key in sorted(needs, key=int.bit_count):
        unmet = needs[key] * ratio
        while unmet > 0:
            path, reached = _path(key, room, flows, full)
            if not path:
                full = reached
                break
            last = path[0][1]
            undone = [(path[i][0], path[i + 1][1]) for i in range(len(path) - 1)]
            amount = min(unmet, room[last], *(flows[k][need] for need, k in undone))
            for need, k in path:
                flows[k][need] = flows[k].get(need, 0) + amount
            for need, k in undone:
                flows[k][need] -= amount
            room[last] -= amount
            unmet -= amount
    return full


def _path(
    key: int, room: dict[int, float], flows: dict[int, dict[int, float]], reached: int
) -> tuple[list[tuple[int, int]], int]:
    """A shortest chain of (need, split) from a split with room back to `key`; and what was seen."""
    queue: list[tuple[int, list[tuple[int, int]]]] = [(key, [])]
    for need, behind in queue:
        for k in bits(need & ~reached):
            path = [(need, k), *behind]
            if room[k] > 0:
                return path, reached
            queue += [(other, path) for other, flow in flows[k].items() if flow > 0]
        reached |= need
    return [], reached


def _norm(edges: Edges) -> float:
    return math.hypot(*edges.values())
