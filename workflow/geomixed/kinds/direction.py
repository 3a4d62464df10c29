"""Directions, and places on the globe."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.base import Kind, Shape
from geomixed.kinds.reading import Observations, Observed, Outcome
from geomixed.measures import Measures
from geomixed.sample import About, Sample
from geomixed.spaces.sphere import Sphere, degrees

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames

AXES = ["x", "y", "z"]
LATITUDE, LONGITUDE, ANGLE = "Latitude (degrees)", "Longitude (degrees)", "Angle (degrees)"


class Directions(Kind):
    """In the plane and in space, results are in degrees. Beyond, they are by coordinate."""

    roles = ("latitude", "longitude")
    space = Sphere()
    wording = "directions under the great-circle distance"
    _noun = "directions"

    def outcome(self, source: Observations) -> Outcome:
        return super().outcome(source) if source.values or source.has("latitude") else Outcome(AXES)

    def read(self, source: Observations) -> Observed:
        if source.values or not source.has("latitude"):
            return source.vectors(source.values or AXES)
        latitude, longitude = source.numbers("latitude"), source.numbers("longitude")
        source.require(latitude.between(-90, 90), "latitude", "is not from -90 to 90 degrees")
        source.require(longitude.between(-180, 360), "longitude", "is not from -180 to 360 degrees")
        north, east = np.radians([latitude, longitude])
        vectors = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        return source.one_a_row(np.column_stack(vectors), ["latitude", "longitude"])

    def summaries(self, shape: Shape, about: About) -> Measures:
        if shape == (2,):
            return Measures([ANGLE], _angle, {ANGLE: 360})
        if shape == (3,):
            return Measures([LATITUDE, LONGITUDE], _latitude_and_longitude, {LONGITUDE: 360})
        return super().entries(shape, about)

    def entries(self, shape: Shape, about: About) -> Measures:
        # Whoever hands over bare vectors gets an effect that is shaped like one.
        return self.summaries(shape, about) if about.coordinates else super().entries(shape, about)

    def shaped(self, values: Array, shape: Shape, fill: float) -> Array:
        return values

    def export(self, objects: Array, about: About) -> pd.DataFrame:
        columns = {}
        if objects.shape[1] == 3:
            columns["latitude"], columns["longitude"] = degrees(objects)
        if objects.shape[1] == 2:
            columns["angle"] = _angle(objects)[:, 0]
        if len(about.coordinates) == objects.shape[1]:  # The user gave vectors.
            columns |= dict(zip(about.coordinates, objects.T, strict=True))
        return pd.DataFrame(columns)

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots.vectors import globe_figure

        if sample.objects.shape[1] != 3:
            return super().draw_fit(fit, sample, about)
        return globe_figure(
            fit["objects"], sample.objects, fit["profiles"], about, fit.get("observed_levels")
        )

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import dial_frames, map_frames

        if observed.shape[1] == 2:
            return dial_frames(self.summaries((2,), about), observed)
        if observed.shape[1] == 3:
            return map_frames(observed)
        return super().draw_frames(observed, about, room)


def _angle(vectors: Array) -> Array:
    """Anticlockwise from the first axis."""
    return np.degrees(np.arctan2(vectors[..., 1:], vectors[..., :1])) % 360


def _latitude_and_longitude(vectors: Array) -> Array:
    return degrees(vectors.reshape(-1, 3)).T.reshape(*vectors.shape[:-1], 2)
