"""Clusters of entries that move together: connected edges, or runs of neighbours on a curve.

No threshold is tuned. Clusters are formed at each of a fixed ladder of them, and the ladder is
judged as a whole against the same draws.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geomixed.analysis._draws import Draws, share_from
from geomixed.arrays import Array


class _Rung(NamedTuple):
    largest: Array  # (1 + P,) the mass of each draw's heaviest cluster
    entries: Array  # those of the observed clusters
    cluster: Array  # of each of them
    mass: Array  # of its cluster


@dataclass(frozen=True)
class Clusters:
    """Entries touch if they share an end. A cluster's mass is the sum of its statistics.

    Where the term has one column, entries that rise and entries that fall form clusters apart.
    """

    draws: Draws
    ends: Array  # (E, 2) numbers of nodes

    @cached_property
    def statistic(self) -> Array:
        """(1 + P,): how rare each draw's heaviest cluster is, on the rung where it is rarest."""
        return np.max([self._rarity(rung, rung.largest) for rung in self._rungs], axis=0)

    def chosen(self) -> tuple[Array, Array]:
        """(E,), (E,): the number of each entry's cluster, from 1 for the clearest; and its p-value.

        Of clusters that lie within each other, the clearest counts, and of equals the widest. An
        entry outside all clusters gets 0 and 1.
        """
        number, p_values, candidates = np.zeros(len(self.ends), int), np.ones(len(self.ends)), []
        for step, rung in enumerate(self._rungs):
            found = share_from(self.statistic, self._rarity(rung, rung.mass))
            for first in np.unique(rung.cluster, return_index=True)[1]:
                members = rung.entries[rung.cluster == rung.cluster[first]]
                candidates.append(((found[first], step, -rung.mass[first]), members))
        count = 0
        for (p_value, *_), members in sorted(candidates, key=lambda each: each[0]):
            if p_value < 1 and not number[members].any():
                number[members], p_values[members] = (count := count + 1), p_value
        return number, p_values

    @cached_property
    def _rungs(self) -> list[_Rung]:
        (draw, entry, statistic, falls), nodes = self.draws.passing, self.ends.max() + 1
        own_ends = ((2 * draw + falls) * nodes)[:, None] + self.ends[entry]
        used, own_ends = np.unique(own_ends, return_inverse=True)
        rungs = []
        for limit in self.draws.limits:
            on = np.flatnonzero(statistic > limit)
            first, second = own_ends.reshape(-1, 2)[on].T
            graph = coo_array((np.ones(len(on)), (first, second)), (len(used), len(used)))
            cluster = connected_components(graph, directed=False)[1][first]
            mass, largest = (
                np.bincount(cluster, statistic[on])[cluster],
                np.zeros(len(self.draws.largest)),
            )
            np.maximum.at(largest, draw[on], mass)
            seen = draw[on] == 0
            rungs.append(_Rung(largest, entry[on][seen], cluster[seen], mass[seen]))
        return rungs

    @staticmethod
    def _rarity(rung: _Rung, mass: Array) -> Array:
        """One over the share of draws that reach a mass. Among equals, the mass itself decides."""
        heaviest = np.partition(rung.largest, -2)[-2:]
        return 1 / share_from(rung.largest, mass) + mass / (mass + heaviest[0] + 1e-300)
