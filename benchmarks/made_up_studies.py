"""Synthetic studies for the benchmarks of size, coverage and checks."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from multiprocessing import Pool
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from geomixed import Note
from geomixed.arrays import Array

Row = dict[str, Any]


@dataclass(frozen=True)
class Schedule:
    subject: Array
    time: Array

    @classmethod
    def uneven(cls, subjects: int, rng: np.random.Generator) -> "Schedule":
        """Two to five visits, about a year apart."""
        counts = rng.integers(2, 6, subjects)
        subject = np.repeat(np.arange(subjects), counts)
        visit = np.arange(len(subject)) - np.repeat(np.cumsum(counts) - counts, counts)
        return cls(subject, visit + rng.uniform(-0.2, 0.2, len(visit)) * (visit > 0))

    @classmethod
    def yearly(cls, subjects: int, visits: int) -> "Schedule":
        return cls(np.arange(subjects).repeat(visits), np.tile(np.arange(float(visits)), subjects))

    def noise(self, coordinates: int, rng: np.random.Generator) -> Array:
        """(N, D): random levels (SD 1), slopes (SD 0.25 a year) and errors (SD 0.7)."""
        level, slope = rng.normal(size=(2, self.subject.max() + 1, coordinates))
        errors = rng.normal(0, 0.7, (len(self.time), coordinates))
        return level[self.subject] + 0.25 * slope[self.subject] * self.time[:, None] + errors


def in_per_cent(study: Callable[..., list[Row]], cases: Iterable[tuple], by: list[str]) -> str:
    """Run all cases on all cores, and average the rows that they return."""
    with Pool(len(os.sched_getaffinity(0)), _prepare) as pool:
        rows = [row for rows in pool.starmap(study, cases, 10) for row in rows]
    means = pd.DataFrame(rows).set_index(by).astype(float).groupby(by, sort=False).mean()
    return (100 * means).round(1).to_string(na_rep="")


def _prepare() -> None:
    warnings.simplefilter("ignore", Note)
    threadpool_limits(1)
