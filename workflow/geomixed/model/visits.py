"""Who was seen when, and the weights that follow from that alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from geomixed.arrays import Array

ENDS = np.array([0.0, 1.0])


@dataclass(frozen=True)
class Visits:
    subject: Array  # (N,) numbers 0 … n − 1, in any order
    time: Array  # (N,) on the scale where the study runs from 0 to 1
    size: int  # n

    def total(self, values: Array | None = None) -> Array:
        """The sum over each subject's visits: (N,) to (n,)."""
        return np.bincount(self.subject, values, self.size)

    @cached_property
    def counts(self) -> Array:
        return self.total()

    @cached_property
    def mean_time(self) -> Array:
        # Measured from one of the subject's own times, so that equal times centre to exactly 0.
        anchor = np.zeros(self.size)
        anchor[self.subject] = self.time
        return anchor + self.total(self.time - anchor[self.subject]) / self.counts

    @cached_property
    def centred(self) -> Array:
        once = self.time - self.mean_time[self.subject]
        # Close visits have huge weights, which sum to 1 only if this sums to 0 very exactly.
        return once - (self.total(once) / self.counts)[self.subject]

    @cached_property
    def spread(self) -> Array:
        """S_i = Σ_j (t_ij − t̄_i)²; zero for a subject with one distinct time."""
        return self.total(self.centred**2)

    @property
    def basis(self) -> Array:
        """(N, 2): the rows (1 − t, t)."""
        return np.column_stack([1 - self.time, self.time])

    def line_weights(self, ddof: int = 0) -> Array:
        """(N, 2): w(t_ij, k)/n_i = 1/n_i + (t_ij − t̄_i)(k − t̄_i)/S_i at k = 0 and 1."""
        rate = (self.counts - ddof) / self.counts / self.spread
        slope = self.centred * rate[self.subject]
        at_start = (1 / self.counts)[self.subject] - slope * self.mean_time[self.subject]
        return np.column_stack([at_start, at_start + slope])

    def noise_gain(self) -> Array:
        """(n, 2): the variance of each subject's line at 0 and 1, over that of one observation."""
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = (ENDS - self.mean_time[:, None]) ** 2 / self.spread[:, None]
        return 1 / self.counts[:, None] + np.nan_to_num(reach, posinf=np.inf)

    def operator(self, weights: Array) -> csc_array:
        """Weights (N, 2) as a (2n, N) matrix, whose rows 2i and 2i + 1 belong to subject i."""
        first = (2 * self.subject).astype(np.int32)
        rows = np.column_stack([first, first + 1])
        starts = np.arange(0, weights.size + 1, 2, np.int32)
        return csc_array((weights.ravel(), rows.ravel(), starts), (2 * self.size, len(weights)))

    def reach(self, among: Array | slice = slice(None)) -> tuple[float, float]:
        """The first and last time that enough of the subjects reach: a tenth, and three or more.

        Of fewer than six subjects, half are enough.
        """
        times = pd.Series(self.time).groupby(self.subject)
        first, last = np.sort(times.min().to_numpy()[among]), np.sort(times.max().to_numpy()[among])
        enough = max(-(-len(first) // 10), min(3, -(-len(first) // 2)))
        return float(first[enough - 1]), float(last[-enough])

    def shuffled(self, rng: np.random.Generator) -> "Visits":
        """The same visits, with each subject's times dealt out again at random."""
        time = np.empty_like(self.time)
        random_order = np.lexsort((rng.random(len(time)), self.subject))
        time[np.argsort(self.subject, kind="stable")] = self.time[random_order]
        return Visits(self.subject, time, self.size)
