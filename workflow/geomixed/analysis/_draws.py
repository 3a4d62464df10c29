"""Each entry's statistic: as observed, and in random draws under the null hypothesis."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from geomixed.arrays import Array

TIES = 1 - 1e-7
PART, FEWEST_ENTRIES = 2**18, 64  # values and entries that are worked on at once


@dataclass(frozen=True)
class Draws:
    """The statistic of an entry is the squared length of k sums, and is about 1 without an effect.

    The first of the 1 + P draws is the observed one.
    """

    sums: Callable[[slice], Array]  # (1 + P, k, E′) for some of the entries
    varies: Array  # (E,); the other entries have no test
    shape: tuple[int, int]  # 1 + P, and k
    rows: int  # how many numbers the sums mix

    @cached_property
    def observed(self) -> Array:
        """(E,)."""
        return self._first_and_largest[0]

    @cached_property
    def largest(self) -> Array:
        """(1 + P,): over the entries."""
        return self._first_and_largest[1]

    def family_wise(self) -> Array:
        """(E,): how often the largest statistic of a draw reaches each entry's."""
        return share_from(self.largest, self.observed)

    def pooled(self) -> Array:
        """(E,): how often the statistic of any entry, in any draw, reaches each entry's.

        These p-values are as fine as the draws of all entries together, which the false discovery
        rate needs. They hold on average over the entries, and that is all that it asks of them.
        """
        order = np.argsort(self.observed)
        limits, reached = TIES * self.observed[order], np.zeros(len(order))
        for some, sums in self._parts():
            drawn = np.sort(_squared(sums[..., self.varies[some]]), axis=None)
            reached[order] += len(drawn) - np.searchsorted(drawn, limits)
        return np.where(self.varies, reached / (self.shape[0] * max(self.varies.sum(), 1)), 1)

    def limit(self, chance: Array) -> Array:
        """The statistic that normal data pass with this chance."""
        k = self.shape[1]
        return self.rows / k * betaincinv(k / 2, max(self.rows - k, 1) / 2, 1 - chance)

    def above(self, limit: float) -> tuple[Array, Array, Array, Array]:
        """Of all that pass a limit: the draw, the entry, the statistic, and if one sum is < 0."""
        found = []
        for some, sums in self._parts():
            squares = _squared(sums)
            draw, entry = np.divmod(np.flatnonzero(squares > limit), squares.shape[1])
            falls = (sums[draw, 0, entry] < 0) & (self.shape[1] == 1)
            found.append((draw, some.start + entry, squares[draw, entry], falls))
        draw, entry, statistic, falls = map(np.concatenate, zip(*found, strict=True))
        return draw, entry, statistic, falls

    @cached_property
    def _first_and_largest(self) -> tuple[Array, Array]:
        first, largest = np.zeros(len(self.varies)), np.zeros(self.shape[0])
        for some, sums in self._parts():
            squares = _squared(sums)
            first[some], largest = squares[0], np.maximum(largest, squares.max(axis=1))
        return first, largest

    def _parts(self) -> Iterator[tuple[slice, Array]]:
        step = max(FEWEST_ENTRIES, PART // (self.shape[0] * self.shape[1]))
        for first in range(0, len(self.varies), step):
            some = slice(first, first + step)
            yield some, self.sums(some)


def share_from(drawn: Array, values: Array) -> Array:
    """The share of the drawn numbers that reach each of the values."""
    return (len(drawn) - np.searchsorted(np.sort(drawn), TIES * values)) / len(drawn)


def jointly(statistics: Array) -> Array:
    """(V, 1 + P): how rare each of V statistics is in each draw, as one over its p-value.

    The sum over the V joins them, as Cauchy's rule does, without its penalty for p-values near 1.
    Ranks cannot say how far out the largest draw lies, so that one follows an exponential tail.
    """
    rarity = 1 / np.array([share_from(each, each) for each in statistics])
    tail = np.sort(np.sqrt(statistics), axis=1)[:, -max(3, statistics.shape[1] // 10) :]
    if tail.shape[1] >= 3:
        usual = np.mean(tail[:, 1:-1] - tail[:, :1], axis=1) + 1e-6 * tail[:, -1] + 1e-300
        beyond = np.minimum((tail[:, -1] - tail[:, -2]) / usual, 500)
        rarity *= np.where(rarity == rarity.shape[1], np.maximum(np.exp(beyond)[:, None] / 2, 1), 1)
    return rarity


def _squared(sums: Array) -> Array:
    return sums[:, 0] ** 2 if sums.shape[1] == 1 else np.einsum("pke,pke->pe", sums, sums)
