"""What the simulation studies share: subjects with one covariate, seen at random times."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.spaces.base import Space

DENSE_VISITS = 50
SPARSE_VISITS = (2, 5)


@dataclass(frozen=True)
class Draw:
    z: Array  # (n,)
    ends: Array  # (n, 2, D), each subject's true endpoints
    subject: Array
    time: Array
    objects: Array

    @property
    def covariates(self) -> pd.DataFrame:
        return pd.DataFrame({"z": self.z})


class Generator(ABC):
    space: Space
    covariate_range: ClassVar[tuple[float, float]]

    @abstractmethod
    def endpoints(self, z: Array, rng: np.random.Generator) -> Array:
        """Random endpoints (n, 2, D)."""

    @abstractmethod
    def truth(self, z: Array) -> Array:
        """Their Fréchet means (m, 2, D) given z."""

    @abstractmethod
    def perturb(self, objects: Array, signed_level: Array) -> Array:
        """Observations (N, D) with the perturbations ±α (N,). May overwrite the objects."""

    def draw(self, size: int, design: str, alpha: float, rng: np.random.Generator) -> Draw:
        z = rng.uniform(*self.covariate_range, size)
        ends = self.endpoints(z, rng)
        low, high = (DENSE_VISITS, DENSE_VISITS) if design == "dense" else SPARSE_VISITS
        counts = rng.integers(low, high + 1, size)
        time = rng.random((size, high))
        level = alpha * rng.choice([-1, 1], time.shape)
        seen = np.arange(high) < counts[:, None]
        # In blocks of subjects, so that the temporaries stay in the processor's cache.
        objects, bounds = np.empty((seen.sum(), ends.shape[-1])), np.r_[0, np.cumsum(counts)]
        step = max(1, 2**16 // (high * ends.shape[-1]))
        for first in range(0, size, step):
            rows = slice(first, min(first + step, size))
            paths = self.space.paths(ends[rows], time[rows])
            observed = self.perturb(paths[seen[rows]], level[rows][seen[rows]])
            objects[bounds[rows.start] : bounds[rows.stop]] = observed
        return Draw(z, ends, np.repeat(np.arange(size), counts), time[seen], objects)
