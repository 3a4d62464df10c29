"""Covariance matrices, under any of their distances."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geomixed.arrays import Array
from geomixed.kinds.base import Shape
from geomixed.kinds.matrix import Moments, mean_connectivity
from geomixed.measures import Measures
from geomixed.sample import About, Sample
from geomixed.settings import setting
from geomixed.spaces.base import Space
from geomixed.spaces.bures import BuresWasserstein
from geomixed.spaces.matrices import LogCholesky, LogEuclidean, PowerSPD, unit_diagonal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames

MOST_DEVIATIONS = 10  # variables that each get a summary of their own


@dataclass(frozen=True)
class Covariances(Moments):
    """Entries are the correlations and the standard deviations, which no large variable drowns."""

    entry_noun = "entry"
    first_diagonal = 0
    _diagonal = "SD"
    fit_reading = "Each cell is a pair of variables: red if they move together, blue if opposed."
    scale_advice = "Use the space log_euclidean, or put the variables in comparable units."
    _noun = "covariances"

    def summaries(self, shape: Shape, about: About) -> Measures:
        own = about.names(shape[0]) if shape[0] <= MOST_DEVIATIONS else []

        def of(matrices: Array) -> Array:
            variances = np.einsum("...kk->...k", matrices)
            means = np.stack([variances.mean(axis=-1), mean_connectivity(matrices)], axis=-1)
            return np.concatenate([means, np.sqrt(variances[..., : len(own)])], axis=-1)

        names = ["Mean variance", "Mean absolute correlation", *map(_sd_of, own)]
        return Measures(names, of, biased=() if own else (names[1],))

    def entries(self, shape: Shape, about: About) -> Measures:
        names, half = about.names(shape[0]), super().entries(shape, about)
        pairs = zip(half.names, *np.triu_indices(shape[0]), strict=True)

        def of(matrices: Array) -> Array:
            scaled = unit_diagonal(matrices)
            np.einsum("...kk->...k", scaled)[...] = _deviations(matrices)
            return half(scaled)

        return Measures([_sd_of(names[a]) if a == b else pair for pair, a, b in pairs], of)

    def entry_groups(self, shape: Shape, about: About) -> list[tuple[str, str]] | None:
        """Standard deviations are not averaged with correlations, so they have groups apart."""
        groups = super().entry_groups(shape, about)
        if groups is None:
            return None
        pairs = zip(groups, np.equal(*np.triu_indices(shape[0])), strict=True)
        return [(_sd_of(a), _sd_of(b)) if is_sd else (a, b) for (a, b), is_sd in pairs]

    def spreads(self, space: Space, objects: Array) -> Array | None:
        return _deviations(objects).mean(axis=0)

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots.matrices import fitted_matrices, without_diagonal

        correlations = without_diagonal(unit_diagonal(fit["objects"]))
        label = "Correlation (diagonal set to 0)"
        return fitted_matrices(correlations, fit, label, about, _deviations(fit["objects"]))

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import matrix_frames

        return matrix_frames(unit_diagonal, "Correlation", observed.shape[1], about, room)


@dataclass(frozen=True)
class PowerCovariances(Covariances):
    alpha: float = setting(0.5, gt=0)

    @property
    def space(self) -> PowerSPD:
        return PowerSPD(self.alpha)

    @property
    def wording(self) -> str:
        return f"covariance matrices under the power distance with α = {self.alpha:g}"


class LogCholeskyCovariances(Covariances):
    needs_full_rank = True
    space = LogCholesky()
    wording = "covariance matrices under the log-Cholesky distance"


class LogEuclideanCovariances(Covariances):
    needs_full_rank = True
    space = LogEuclidean()
    wording = "covariance matrices under the log-Euclidean distance"

    def spreads(self, space: Space, objects: Array) -> None:
        """Logarithms weigh a change by its ratio, so no variable drowns another."""


class BuresWassersteinCovariances(Covariances):
    needs_full_rank = True
    space = BuresWasserstein()
    wording = "covariance matrices under the Bures-Wasserstein distance"


def _deviations(matrices: Array) -> Array:
    return np.sqrt(np.einsum("...kk->...k", matrices))


def _sd_of(name: str) -> str:
    return f"SD of {name}"
