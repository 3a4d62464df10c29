"""Geodesic mixed effects models for longitudinal distributions, matrices and directions."""

from geomixed import released
from geomixed._mixed import GeodesicMixedModel
from geomixed._version import __version__
from geomixed.model.regression import FrechetRegression
from geomixed.notes import InputError, Note

__all__ = [
    "FrechetRegression",
    "GeodesicMixedModel",
    "InputError",
    "Note",
    "__version__",
    "released",
]
