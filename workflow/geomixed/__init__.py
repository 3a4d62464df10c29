"""Geodesic mixed effects models for longitudinal distributions, matrices and directions."""

from geomixed import released  # first, since it extends the modules that are imported after it
from geomixed._mixed import GeodesicMixedModel
from geomixed._version import __version__
from geomixed.measures import Measures
from geomixed.model.regression import FrechetRegression
from geomixed.networks import Networks
from geomixed.notes import InputError, Note

__all__ = [
    "FrechetRegression",
    "GeodesicMixedModel",
    "InputError",
    "Measures",
    "Networks",
    "Note",
    "__version__",
    "released",
]
