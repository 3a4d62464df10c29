"""Each entry's statistic: as observed, and in random draws under the null hypothesis."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from geomixed.arrays import Array

TIES = 1 - 1e-7
PART, FEWEST_ENTRIES = 2**19, 32  # values and entries that are worked on at once
STEPS = 512  # to one standard error, in which draws are counted
LAXEST = 0.05
LADDER = np.array([1, 1 / 3, 1 / 10, 1 / 30])  # the chance to join a cluster, over the laxest


class Part(NamedTuple):
    """Some entries in 1 + P draws, the observed one first. A statistic is ‖sums‖² / variance."""

    entries: Array  # (E′,)
    sums: Array  # (1 + P, k, E′)
    variance: Array | float  # (1 + P, E′)


class Passing(NamedTuple):
    """The statistics that could be part of a cluster."""

    draw: Array
    entry: Array
    statistic: Array
    falls: Array  # whether its sum is negative, if it has only one


@dataclass(frozen=True)
class Draws:
    """What is kept of them. An entry's statistic is about 1 without an effect."""

    observed: Array  # (E,); 0 for an entry without a test
    varies: Array  # (E,) whether it has one
    largest: Array  # (1 + P,) over the entries
    counts: Array  # of the roots of all statistics, in STEPS
    limits: Array  # the ladder of thresholds for clusters
    passing: Passing

    @classmethod
    def of(
        cls, parts: Iterable[Part], shape: tuple[int, int, int], rows: int, ends: Array | None
    ) -> "Draws":
        """`shape` is (1 + P, k, E), and the sums mix so many `rows`. `Clusters` has `ends`."""
        (draws, k, count), limits = shape, np.array([np.inf])
        if ends is not None:
            # With more than one passing edge at a node, chance alone would connect all nodes.
            chances = min(LAXEST, 1 / np.bincount(ends.ravel()).max()) * LADDER
            limits = rows / k * betaincinv(k / 2, max(rows - k, 1) / 2, 1 - chances)
        observed, varies, largest = np.zeros(count), np.zeros(count, bool), np.zeros(draws)
        counts, none = np.zeros(int(STEPS * rows**0.5) + 2), np.empty(0, int)
        passing = [Passing(none, none, np.empty(0), none)]
        for entries, sums, variance in parts:
            statistics = np.einsum("pke,pke->pe", sums, sums) / variance
            observed[entries], varies[entries] = statistics[0], True
            largest = np.maximum(largest, statistics.max(axis=1))
            counts += np.bincount(_steps(statistics, counts).ravel(), minlength=len(counts))
            draw, at = np.divmod(np.flatnonzero(statistics > limits[0]), len(entries))
            falls = (sums[draw, 0, at] < 0) & (k == 1)
            passing.append(Passing(draw, entries[at], statistics[draw, at], falls))
        joined = Passing(*map(np.concatenate, zip(*passing, strict=True)))
        return cls(observed, varies, largest, counts, limits, joined)

    def family_wise(self) -> Array:
        """(E,): how often the largest statistic of a draw reaches each entry's."""
        return share_from(self.largest, self.observed)

    def pooled(self) -> Array:
        """(E,): how often the statistic of any entry, in any draw, reaches each entry's.

        These p-values are as fine as the draws of all entries together, which the false discovery
        rate needs. They hold on average over the entries, and that is all that it asks of them.
        """
        reached = np.cumsum(self.counts[::-1])[::-1]
        return (reached[_steps(TIES * self.observed, self.counts)] + 1e-300) / (reached[0] + 1e-300)


def in_parts(entries: Array, values_each: int) -> list[Array]:
    step = max(FEWEST_ENTRIES, PART // values_each)
    return [entries[first : first + step] for first in range(0, len(entries), step)]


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


def _steps(statistics: Array, counts: Array) -> Array:
    return np.minimum(STEPS * np.sqrt(statistics), len(counts) - 1).astype(int)
