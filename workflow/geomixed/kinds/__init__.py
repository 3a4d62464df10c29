"""The kinds of data. Each is one file, and all other code looks it up here."""

import importlib

from geomixed.kinds.base import Kind
from geomixed.notes import InputError, listing
from geomixed.spaces.base import Space

# By the name of the space. They are named, not imported, so that a job depends on its own alone.
KINDS = {
    "wasserstein": "geomixed.kinds.distribution.Distributions",
    "correlation": "geomixed.kinds.correlation.Correlations",
    "power_spd": "geomixed.kinds.covariance.PowerCovariances",
    "log_cholesky": "geomixed.kinds.covariance.LogCholeskyCovariances",
    "log_euclidean": "geomixed.kinds.covariance.LogEuclideanCovariances",
    "bures_wasserstein": "geomixed.kinds.covariance.BuresWassersteinCovariances",
    "sphere": "geomixed.kinds.direction.Directions",
    "circle": "geomixed.kinds.angle.Angles",
    "composition": "geomixed.kinds.composition.Compositions",
    "laplacian": "geomixed.kinds.network.Graphs",
    "edges": "geomixed.kinds._edges.EdgeMatrices",
    "trees": "geomixed.kinds.tree.Phylogenies",
    "distances": "geomixed.kinds._distances.DistanceMatrices",
    "euclidean": "geomixed.kinds.vector.Vectors",
}


def kind_named(name: str) -> type[Kind]:
    if name not in KINDS:
        raise InputError(f"There is no space named {name!r}. Choose from {listing(KINDS, 20)}.")
    return _imported(KINDS[name])


def kind_of(space: Space) -> Kind:
    """A space without a kind of its own is described by its coordinates.

    A user's space has one of our kinds only if it inherits its name from that kind's space.
    """
    ours = (each for each in type(space).__mro__ if each.__module__.startswith("geomixed."))
    has_kind = space.name in KINDS and any(vars(each).get("name") == space.name for each in ours)
    return _refined(kind_named(space.name if has_kind else "euclidean").of(space))


def _refined(kind: Kind) -> Kind:
    """The kind that takes its place under its settings, with the same ones."""
    return _imported(kind._stand_in)(**vars(kind)) if kind._stand_in else kind


def _imported(name: str) -> type[Kind]:
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(module), attribute)
