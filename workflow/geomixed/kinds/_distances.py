"""Samples that are known by their distances: from a labelled matrix, or between their shares."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from geomixed.arrays import Array
from geomixed.kinds.base import Kind, Shape
from geomixed.kinds.composition import Compositions
from geomixed.kinds.reading import Observations, Observed
from geomixed.measures import Measures
from geomixed.notes import InputError, listing
from geomixed.sample import About, Sample
from geomixed.spaces._distances import (
    DISSIMILARITIES,
    Distances,
    checked_matrix,
    principal_coordinates,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames

SHOWN = 3  # principal coordinates


@dataclass(frozen=True)
class Coordinates(Kind):
    """A sample's object is its principal coordinates, of which the first few are shown."""

    entry_noun = "principal coordinate"
    fit_reading = (
        "The tests use all principal coordinates, so paths that meet here may still differ. "
        "Distances cannot tell which species or other entries carry an effect."
    )
    _has_entries = False

    @property
    def space(self) -> Any:
        return Distances(embedded=True)

    def entries(self, shape: Shape, about: About) -> Measures:
        names = [f"PCoA axis {k + 1}" for k in range(min(SHOWN, shape[0]))]
        return Measures(names, lambda coordinates: coordinates[..., :SHOWN])

    def _as_tested(self, entries: Array) -> Array:
        """Even if they come from shares, coordinates are none, and may be negative."""
        return entries

    def _axis_label(self, summary: str, about: About) -> str:
        return summary

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots._ordination import ordination_figure

        return ordination_figure(fit, sample.objects, about)

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import row_frames

        return row_frames(self.entries(observed.shape[1:], about), observed, one_scale=True)


@dataclass(frozen=True)
class DistanceMatrices(Coordinates):
    correction: Literal["auto", "root", "cut"] = "auto"
    roles = ()
    _sample_table = "pairs"

    @property
    def wording(self) -> str:
        return "samples under the distances of a matrix"

    def read(self, source: Observations) -> Observed:
        assert source.features is not None
        ids, pairs, sheet = source.text("sample"), source.features.values, source.table.name
        # A sheet may outlast samples, as after rarefaction. The other way round, ids are wrong.
        if unknown := [*source.features.unknown]:
            raise InputError(
                f"The matrix of distances does not match {sheet}, which lacks its sample "
                f"{listing(unknown)}. Add them to the sheet; `rows` can leave samples out."
            )
        if len(pairs) != pairs.shape[1]:
            raise InputError(
                f"The matrix of distances beside {sheet} has {len(pairs)} rows and "
                f"{pairs.shape[1]} columns of numbers. Give one of each for every sample."
            )
        matrix = pairs.loc[ids.index, pairs.columns.isin(ids)].set_axis(ids)
        checked = checked_matrix(matrix, f"The matrix of distances beside {sheet}")
        return Observed(source.keys, principal_coordinates(checked, self.correction), [])


@dataclass(frozen=True)
class ShareDistances(Coordinates, Compositions):
    @property
    def wording(self) -> str:
        return f"compositions under {DISSIMILARITIES[self.metric]}"

    def read(self, source: Observations) -> Observed:
        shares = super().read(source)
        coordinates = Distances(metric=self.metric).to_chart(shares.objects)
        return shares._replace(objects=coordinates, coordinates=[])
