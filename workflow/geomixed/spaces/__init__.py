"""The metric spaces that observations can live in."""

from geomixed.spaces._distances import Distances
from geomixed.spaces._edges import Edges
from geomixed.spaces.base import FlatSpace, Means, Space, Tangent, require
from geomixed.spaces.bures import BuresWasserstein
from geomixed.spaces.circle import Circle
from geomixed.spaces.composition import Composition
from geomixed.spaces.euclidean import Euclidean
from geomixed.spaces.laplacian import Laplacian
from geomixed.spaces.matrices import Correlation, LogCholesky, LogEuclidean, PowerSPD
from geomixed.spaces.sphere import Sphere
from geomixed.spaces.trees.space import Trees
from geomixed.spaces.wasserstein import Wasserstein

__all__ = [
    "BuresWasserstein",
    "Circle",
    "Composition",
    "Correlation",
    "Distances",
    "Edges",
    "Euclidean",
    "FlatSpace",
    "Laplacian",
    "LogCholesky",
    "LogEuclidean",
    "Means",
    "PowerSPD",
    "Space",
    "Sphere",
    "Tangent",
    "Trees",
    "Wasserstein",
    "require",
]
