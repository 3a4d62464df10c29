"""Correlation matrices, which from ten variables up are summarised as networks too."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geomixed.arrays import Array
from geomixed.kinds.base import Shape
from geomixed.kinds.matrix import Moments, mean_connectivity, off_diagonal_mean
from geomixed.kinds.reading import Observations, Observed
from geomixed.measures import Measures
from geomixed.networks import Networks
from geomixed.sample import About, Sample
from geomixed.settings import setting
from geomixed.spaces.matrices import Correlation, unit_diagonal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames

SMALLEST_NETWORK = 10


@dataclass(frozen=True)
class Correlations(Moments):
    alpha: float = setting(0.5, gt=0)
    networks: Networks = field(default=Networks(), metadata={"global": True})
    fit_reading = "Each cell is a pair of variables: red if they move together, blue if opposed."
    _noun = "correlations"

    @property
    def space(self) -> Correlation:
        return Correlation(self.alpha)

    @property
    def wording(self) -> str:
        return f"correlation matrices under the power distance with α = {self.alpha:g}"

    def with_networks(self, networks: Networks) -> Self:
        return replace(self, networks=networks)

    def read(self, source: Observations) -> Observed:
        observed = super().read(source)
        if self.form == "series":
            return observed._replace(objects=unit_diagonal(observed.objects))
        return observed

    def summaries(self, shape: Shape, about: About) -> Measures:
        names = ["Mean correlation", "Mean absolute correlation"]
        if shape[0] < SMALLEST_NETWORK:
            return Measures(names, _means)

        def with_network(matrices: Array) -> Array:
            return np.concatenate([_means(matrices), self.networks.measures(matrices)], axis=-1)

        names += ["Modularity", "Global efficiency"]
        return Measures(names, with_network, biased=tuple(names[1:]))

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots.matrices import fitted_matrices, without_diagonal

        label = "Correlation (diagonal set to 0)"
        return fitted_matrices(without_diagonal(fit["objects"]), fit, label, about)

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import matrix_frames

        return matrix_frames(np.asarray, "Correlation", observed.shape[1], about, room)


def _means(matrices: Array) -> Array:
    return np.stack([off_diagonal_mean(matrices), mean_connectivity(matrices)], axis=-1)
