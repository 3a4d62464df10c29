"""A sample's points in linear coordinates, for variance components, tests and shrinkage."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpstrf

from geomixed.arrays import Array, blocks
from geomixed.spaces.base import FlatSpace, Space, Tangent


@dataclass(frozen=True)
class Linear:
    space: Space
    points: Array  # (N, D)
    subject: Array | None = None  # (N,) numbers

    @cached_property
    def tangent(self) -> Tangent:
        """Its lengths, times `unit`, are distances. A flat chart serves as it is, uncopied."""
        if isinstance(self.space, FlatSpace):
            return Tangent(self.points, np.asarray)
        if self.subject is None:
            return self.space.tangent(self.points)
        return self.space._tangent_of_subjects(self.points, self.subject)

    @property
    def unit(self) -> float:
        if isinstance(self.space, FlatSpace):
            return self.space.unit_length(self.points.shape[1])
        return 1.0

    @property
    def is_wide(self) -> bool:
        """Whether there are so few points that `reduced` has fewer coordinates."""
        return 2 * len(self.points) < self.tangent.vectors.shape[1]

    @cached_property
    def reduced(self) -> Array:
        """(N, D′): the vectors; if wide, moved and turned into at most N coordinates."""
        vectors = self.tangent.vectors
        if not self.is_wide:
            return vectors
        gram = np.zeros((len(vectors), len(vectors)), order="F")
        for columns in blocks(vectors.T, max(2**19, 512 * len(vectors))):
            centred = vectors[:, columns] - vectors[:, columns].mean(axis=0)
            dsyrk(1.0, centred.T, beta=1.0, c=gram, trans=1, lower=1, overwrite_c=1)
        factor, order, rank, _ = dpstrf(gram, lower=1, overwrite_a=1)
        return np.tril(factor[:, : max(rank, 1)])[np.argsort(order)]

    def among(self, rows: Array) -> tuple["Linear", Array]:
        """Coordinates that these rows alone decide, and where the rows are in them."""
        if isinstance(self.space, FlatSpace):
            return self, rows
        return Linear(self.space, self.points[rows]), np.arange(len(rows))

    def restore(self, reduced: Array) -> None:
        object.__setattr__(self, "reduced", reduced)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached: the way back from a tangent space is a closure."""
        return {"space": self.space, "points": self.points, "subject": self.subject}
