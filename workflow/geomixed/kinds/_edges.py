"""Symmetric matrices that are fitted entry by entry, and summarised as correlations are."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geomixed.arrays import Array
from geomixed.kinds.base import Shape
from geomixed.kinds.correlation import SMALLEST_NETWORK
from geomixed.kinds.matrix import Matrices, read_matrix_files
from geomixed.kinds.reading import Observations, Observed
from geomixed.measures import Measures
from geomixed.networks import Networks
from geomixed.sample import About, Sample
from geomixed.spaces import Edges

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames


@dataclass(frozen=True)
class EdgeMatrices(Matrices):
    lower: float | None = None
    upper: float | None = None
    networks: Networks = field(default=Networks(), metadata={"global": True})
    roles = ("file",)
    names_files = True
    wording = "symmetric matrices under the Euclidean distance of their edges"
    fit_reading = "Each cell is the edge between two variables."
    _noun = "matrices"

    @property
    def space(self) -> Edges:
        return Edges(self.lower, self.upper)

    @property
    def signed(self) -> bool:
        return self.lower is None or self.lower < 0

    def with_networks(self, networks: Networks) -> Self:
        return replace(self, networks=networks)

    def read(self, source: Observations) -> Observed:
        observed = read_matrix_files(source)
        np.einsum("nkk->nk", observed.objects)[...] = 0
        return observed

    def summaries(self, shape: Shape, about: About) -> Measures:
        edges, is_network = self.entries(shape, about), shape[0] >= SMALLEST_NETWORK
        names = ["Mean edge", *["Mean absolute edge"] * self.signed]
        names += ["Modularity", "Global efficiency"] * is_network

        def of(matrices: Array) -> Array:
            values = edges(matrices)
            found = [values.mean(axis=-1, keepdims=True)]
            if self.signed:
                found.append(np.abs(values).mean(axis=-1, keepdims=True))
            if is_network:
                found.append(self.networks.measures(matrices))
            return np.concatenate(found, axis=-1)

        return Measures(names, of, biased=tuple(names[1:]))

    def spoken(self, summary: str, about: About) -> str:
        named = about.value_label != About.value_label and summary.endswith("edge")
        return f"{summary} ({about.value_label})" if named else summary

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots.matrices import fitted_matrices

        return fitted_matrices(fit["objects"], fit, about.value_label, about, signed=self.signed)

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import matrix_frames

        return matrix_frames(np.asarray, about.value_label, observed.shape[1], about, room)
