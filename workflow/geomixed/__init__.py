"""Geodesic mixed effects models for longitudinal distributions, matrices and directions."""

from geomixed import released
from geomixed._mixed import GeodesicMixedModel
from geomixed.model.regression import FrechetRegression
from geomixed.notes import InputError, Note

__all__ = ["FrechetRegression", "GeodesicMixedModel", "InputError", "Note", "released"]
