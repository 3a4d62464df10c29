"""The days of pooled readings, and how much of each the readings cover."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geomixed.arrays import Array

MINUTES = 24 * 60


@dataclass(frozen=True)
class Coverage:
    """Of D days, from the minutes at which each has readings."""

    hours: Array  # (D,) 24 less the longest gap, which may run from the day's end to its start
    usual: float  # the hours of a whole day
    unevenness: float  # in hours: how much the other gaps of a typical day vary
    moments: float  # how many distinct minutes a typical day has

    @classmethod
    def of(cls, day: Array, minute: Array, follows: Array) -> "Coverage":
        """From each reading's day (N,) and minute of the day (N,).

        `follows` (D,) marks the days that come straight after the one before, of the same subject.
        """
        day, minute = np.divmod(np.sort(pd.unique(day * MINUTES + minute)), MINUTES)
        first = np.flatnonzero(np.diff(day, prepend=-1))
        last = np.r_[first[1:], len(day)] - 1
        gaps = np.diff(minute, append=0)
        gaps[last] = MINUTES - minute[last] + minute[first]
        longest, others = np.maximum.reduceat(gaps, first), np.maximum(last - first, 1)
        squares = (np.add.reduceat(gaps**2, first) - longest**2) / others
        spread = np.sqrt(np.maximum(squares - ((MINUTES - longest) / others) ** 2, 0))
        hours = np.zeros(len(follows))
        hours[day[first]] = (MINUTES - longest) / 60

        # A record from noon to noon has no whole day, but it runs on through midnight.
        step, joined = np.median(gaps), follows[day[first[1:]]] & (np.diff(day[first]) == 1)
        midnights = (MINUTES - minute[last[:-1]] + minute[first[1:]])[joined]
        usual = np.quantile(hours[day[first]], 0.75)
        if (
            midnights.size
            and np.quantile(midnights, 0.75) <= 1.5 * step
            and np.median(spread) <= step / 4
        ):
            usual = max(usual, (MINUTES - step) / 60)
        return cls(hours, float(usual), float(np.median(spread)) / 60, np.median(last - first + 1))


def number_days(subject: Array, when: Array) -> tuple[Array, Array, Array]:
    """Each reading's day (N,), in sorted order; each day's first reading (D,); and `follows` (D,).

    Subjects are given as numbers (N,), and `when` (N,) counts the days.
    """
    # Readings mostly follow each other, so only the first of each run is looked up.
    starts = np.flatnonzero(np.r_[True, (np.diff(subject) != 0) | (np.diff(when) != 0)])
    runs = pd.DataFrame({"subject": subject[starts], "when": when[starts]})
    number = runs.groupby(["subject", "when"]).ngroup().to_numpy()
    first = starts[np.unique(number, return_index=True)[1]]
    follows = np.r_[False, (np.diff(subject[first]) == 0) & (np.diff(when[first]) == 1)]
    return np.repeat(number, np.diff(starts, append=len(when))), first, follows
