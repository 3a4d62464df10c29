"""The few numbers that describe an object, for bands and controls along the geodesic."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from geomixed.arrays import Array
from geomixed.spaces.matrices import unit_diagonal

SMALLEST_NETWORK = 10


class Summaries(NamedTuple):
    names: list[str]
    of: Callable[[Array], Array]  # objects (..., *shape) to (..., len(names))


def mean_connectivity(matrices: Array) -> Array:
    """The mean absolute correlation off the diagonal."""
    return _off_diagonal_mean(np.abs(unit_diagonal(matrices)))


def _off_diagonal_mean(correlations: Array) -> Array:
    size = correlations.shape[-1]
    return (correlations.sum(axis=(-2, -1)) - size) / (size * (size - 1))


def _correlation_means(matrices: Array) -> Array:
    return np.stack([_off_diagonal_mean(matrices), mean_connectivity(matrices)], -1)


def summaries_for(kind: str, coordinates: list[str], **settings: Any) -> Summaries:
    match kind:
        case "remaining_life":
            start = settings["start_age"]
            return Summaries(
                [f"Mean remaining life at {start} (years)", "Standard deviation (years)"],
                lambda q: np.stack([q.mean(-1) - start, q.std(-1)], -1),
            )
        case "distribution":
            return Summaries(
                ["Mean", "Standard deviation"], lambda q: np.stack([q.mean(-1), q.std(-1)], -1)
            )
        case "covariance":
            return Summaries(
                ["Mean variance", "Mean absolute correlation"],
                lambda m: np.stack(
                    [np.einsum("...kk->...k", m).mean(-1), mean_connectivity(m)], -1
                ),
            )
        case "network":
            from geomixed.networks import Networks  # igraph is slow to import

            names = ["Mean correlation", "Mean absolute correlation"]
            parts: list[Callable[[Array], Array]] = [_correlation_means]
            if len(coordinates) >= SMALLEST_NETWORK:
                names += ["Modularity", "Global efficiency"]
                parts += [Networks(**settings).measures]
            return Summaries(names, lambda m: np.concatenate([part(m) for part in parts], -1))
    return Summaries(coordinates, np.asarray)
