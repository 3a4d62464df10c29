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

    def observe(self, ends: Array, time: Array, signed_level: Array) -> Array:
        """(n, T, D): the perturbed paths between ends (n, 2, D), for times and ±α (n, T)."""
        paths = self.space.paths(ends, time)
        return self.perturb(paths.reshape(time.size, -1), signed_level.ravel()).reshape(paths.shape)

    def draw(self, size: int, design: str, alpha: float, rng: np.random.Generator) -> Draw:
        z = rng.uniform(*self.covariate_range, size)
        ends = self.endpoints(z, rng)
        low, high = (DENSE_VISITS, DENSE_VISITS) if design == "dense" else SPARSE_VISITS
        counts = rng.integers(low, high + 1, size)
        time = rng.random((size, high))
        level = alpha * rng.choice([-1, 1], time.shape)
        seen = np.arange(high) < counts[:, None]
        objects = self.observe(ends, time, level)
        objects = objects.reshape(time.size, -1) if low == high else objects[seen]
        return Draw(z, ends, np.repeat(np.arange(size), counts), time[seen], objects)
