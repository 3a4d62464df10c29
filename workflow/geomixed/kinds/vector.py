"""Numbers and vectors of numbers."""

from dataclasses import dataclass

from geomixed.arrays import Array
from geomixed.kinds.base import Kind, Shape
from geomixed.measures import Measures
from geomixed.notes import InputError, assumed
from geomixed.sample import About
from geomixed.spaces.base import Space
from geomixed.spaces.euclidean import Euclidean


@dataclass(frozen=True)
class Vectors(Kind):
    standardise: bool = False
    _sample_table = "features"
    scale_advice = "Set `standardise: true`; in Python, use Euclidean(scale=objects.std(axis=0))."

    @property
    def space(self) -> Euclidean:
        return Euclidean()

    @property
    def wording(self) -> str:
        return f"{'standardised ' if self.standardise else ''}vectors under the Euclidean distance"

    def space_for(self, objects: Array) -> Euclidean:
        if not self.standardise:
            return Euclidean()
        if not objects.std(axis=0).all():
            raise InputError("A constant coordinate cannot be standardised. Leave its column out.")
        assumed("Distances count each coordinate in standard deviations. Fits keep their units.")
        return Euclidean(objects.std(axis=0))

    def entries(self, shape: Shape, about: About) -> Measures:
        entries = super().entries(shape, about)
        if shape == (1,) and about.value_label != About.value_label:
            return Measures([about.value_label], entries.of)
        return entries

    def spreads(self, space: Space, objects: Array) -> Array | None:
        return space.to_chart(objects).std(axis=0) if isinstance(space, Euclidean) else None
