"""Numbers and vectors of numbers."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.base import Kind, Shape, _View
from geomixed.measures import Measures
from geomixed.notes import InputError, assumed
from geomixed.sample import About, Sample
from geomixed.settings import setting
from geomixed.spaces.base import Space
from geomixed.spaces.euclidean import Euclidean

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHORTEST_CURVE = 8
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


@dataclass(frozen=True)
class Vectors(Kind):
    standardise: bool = False
    _sample_table = "features"
    curve: bool | None = setting(None, "the columns lie along a curve; null: if they are numbered")
    scale_advice = "Set `standardise: true`; in Python, use Euclidean(scale=objects.std(axis=0))."
    _noun = "values"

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

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots._whole_curves import whole_curves_figure

        shape = sample.objects.shape[1:]
        if self._ends(shape, about) is None:
            return super().draw_fit(fit, sample, about)
        return whole_curves_figure(fit, *_along_curve(about.names(shape[0])), about)

    def draw_effect(self, ax: "Axes", effect: pd.DataFrame, shape: Shape, about: About) -> None:
        from geomixed.plots.effects import MOST_ENTRIES, entry_curve

        if len(effect) <= MOST_ENTRIES or self._ends(shape, about) is None:
            return super().draw_effect(ax, effect, shape, about)
        places, label = _along_curve(effect["entry"].tolist())
        return entry_curve(ax, places, effect, label, about.value_label)

    def _views(self, space: Space, shape: Shape, count: int) -> dict[str, _View]:
        if not isinstance(space, Euclidean):
            return {}
        return {"mean": _View(space.to_chart(np.ones((1, count)))[0])}

    def _ends(self, shape: Shape, about: About) -> Array | None:
        is_curve = (
            _are_numbered(about.names(shape[0])) if self.curve is None and shape else self.curve
        )
        return np.arange(shape[0])[:, None] + [0, 1] if is_curve and len(shape) == 1 else None


def _are_numbered(names: list[str]) -> bool:
    """Whether many names differ in their numbers alone, and those rise."""
    places = list(map(_place, names))
    alike = len({form for form, _ in places}) == 1
    return len(names) >= _SHORTEST_CURVE and alike and places == sorted(places)


def _place(name: str) -> tuple[str, list[float]]:
    """A name without its numbers, and those. By it, -1 goes before 2, and 2 before 10."""
    if re.fullmatch(r"-?\d+([.,]\d+)?", name):
        return "0", [float(name.replace(",", "."))]
    return _NUMBER.sub("0", name), [*map(float, _NUMBER.findall(name))]


def _along_curve(names: list[str]) -> tuple[Array, str]:
    """The places of the points, and their axis: the one number that rises, or else their count."""
    label = f"Point of the curve ({names[0]} to {names[-1]})"
    if _are_numbered(names):
        numbers = np.array([_place(name)[1] for name in names])
        changing = numbers[:, np.ptp(numbers, axis=0) > 0]
        if changing.shape[1] == 1 and np.diff(changing[:, 0]).all():
            return changing[:, 0], label
    return np.arange(1, len(names) + 1), label
