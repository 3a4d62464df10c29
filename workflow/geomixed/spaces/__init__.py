"""The metric spaces that observations can live in."""

import importlib
import pkgutil
from typing import Any

from geomixed.notes import InputError
from geomixed.spaces.base import FlatSpace, Space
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
    "Euclidean",
    "FlatSpace",
    "Laplacian",
    "LogCholesky",
    "LogEuclidean",
    "PowerSPD",
    "Space",
    "Sphere",
    "Trees",
    "Wasserstein",
]


def restore_space(name: str, **parameters: Any) -> Space:
    """The inverse of `Space.describe`."""
    if name not in Space.registry:
        for module in pkgutil.iter_modules(__path__):
            importlib.import_module(f"{__name__}.{module.name}")
    if name not in Space.registry:
        raise InputError(f"There is no space named '{name}'. Import the module that defines it.")
    return Space.registry[name](**parameters)
