"""What a kind of data must say, with the answers that suit plain vectors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.reading import Observations, Observed, Outcome
from geomixed.measures import Measures
from geomixed.networks import Networks
from geomixed.sample import About, Sample
from geomixed.settings import Settings
from geomixed.spaces.base import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames

Shape = tuple[int, ...]  # of one object


class _View(NamedTuple):
    """One number for each object, in which the combined test looks: a sum over its entries."""

    weights: Array  # (E,)
    by_mean: bool = False  # whether each entry is also weighted by its mean in the study


@dataclass(frozen=True)
class Kind(Settings, ABC):
    """The fields of a kind are settings of a study.

    Only the methods named `draw_…` may use the plots. They import them themselves, so that no
    other job loads them, or reruns after an edit to them.
    """

    roles: ClassVar[tuple[str, ...]] = ("value",)  # the columns that `columns` can rename
    _noun: ClassVar[str] = "observations"  # what sentences call the objects
    entry_noun: ClassVar[str] = "coordinate"
    bands_for_entries: ClassVar[bool] = False  # whether the entries make a curve, as quantiles do
    scale_advice: ClassVar[str] = ""  # what to do if one coordinate drowns the others
    fit_reading: ClassVar[str] = ""  # how to read what `draw_fit` draws, if that is not plain
    # What its observations may be beside a sample sheet, if not a long table: a number for each
    # sample and feature, or for each pair of samples. It gets them as `Observations.features`.
    _sample_table: ClassVar[Literal["features", "pairs"] | None] = None
    _has_entries: ClassVar[bool] = True  # whether an effect can be located in the objects

    @classmethod
    def of(cls, space: Space) -> Self:
        """The kind whose settings are the space's parameters."""
        names = {each.name for each in fields(cls)} & {each.name for each in fields(space)}
        return cls(**{name: getattr(space, name) for name in names})

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @property
    @abstractmethod
    def wording(self) -> str:
        """The end of the sentence "Observations were …"."""

    @property
    def names_files(self) -> bool:
        """Whether the table may have a column `file`, whose files the study reads too."""
        return False

    @property
    def has_groups(self) -> bool:
        """Whether its settings put the entries into groups."""
        return False

    @property
    def _stand_in(self) -> str:
        """The full name of a subclass that these settings call for, if any."""
        return ""

    def space_for(self, objects: Array) -> Space:
        """The space, if it depends on the objects read."""
        return self.space.for_objects(objects)

    def with_networks(self, networks: Networks) -> Self:
        """For kinds whose summaries follow the `networks` settings."""
        return self

    def outcome(self, source: Observations) -> Outcome:
        """Rows without it are dropped before `read` sees them."""
        return Outcome(source.values or [source.column(role) for role in self.roles])

    def read(self, source: Observations) -> Observed:
        return source.vectors(source.values or [source.column("value")])

    def summaries(self, shape: Shape, about: About) -> Measures:
        """The few numbers that get bands, effects and controls."""
        return self.entries(shape, about)

    def spoken(self, summary: str, about: About) -> str:
        """A summary's name for readers: with what it is a summary of, and so with its unit."""
        return summary

    def _axis_label(self, summary: str, about: About) -> str:
        """A summary's name where no sentence around it says what it measures."""
        return self.spoken(summary, about)

    def with_entries_of(self, space: Space, about: About) -> About:
        """For kinds whose entries a fitted space has learnt: their names, as the coordinates."""
        return about

    def entries(self, shape: Shape, about: About) -> Measures:
        """The numbers that are tested one by one."""
        size = int(np.prod(shape))

        def flat(objects: Array) -> Array:
            return objects.reshape(*objects.shape[: objects.ndim - len(shape)], size)

        return Measures(about.names(size), flat)

    def entry_groups(self, shape: Shape, about: About) -> list[tuple[str, str]] | None:
        """For each entry, the pair of groups with which it is tested too."""
        return None

    def shaped(self, values: Array, shape: Shape, fill: float) -> Array:
        """One value for each entry, laid out like an object. `fill` goes where no entry is."""
        return values.reshape(shape)

    def spreads(self, space: Space, objects: Array) -> Array | None:
        """(K,): how much each variable counts in the space, if their units may differ."""
        return None

    def export(self, objects: Array, about: About) -> pd.DataFrame:
        """A row for each of the objects (N, ...), in the user's units."""
        entries = self.entries(objects.shape[1:], about)
        return pd.DataFrame(entries(objects), columns=entries.names)

    def _views(self, space: Space, shape: Shape, count: int) -> dict[str, _View]:
        """Beside those that every kind has, for `count` entries. `report/_views.py` words them."""
        return {}

    def _as_tested(self, entries: Array) -> Array:
        """Entries (N, E) on the scale of their tests; the very array, if that is their own."""
        return entries

    def _ends(self, shape: Shape, about: About) -> Array | None:
        """(E, 2): entries that share one of these numbers can form a cluster."""
        return None

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        """`fit` has the `profiles`, the `times`, and the `objects` (profiles, times, ...)."""
        from geomixed.plots.curves import curves_figure

        return curves_figure(self.summaries(sample.objects.shape[1:], about), fit, sample, about)

    def draw_effect(self, ax: "Axes", effect: pd.DataFrame, shape: Shape, about: About) -> None:
        """`effect` has each `entry`, its `estimate`, and whether it is `significant`."""
        from geomixed.plots.effects import entry_dots

        only = len(effect) == 1
        entry_dots(ax, effect, f"Effect on {effect['entry'][0]}" if only else "Effect")

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        """For the explorer, given some observed objects and room for so many numbers a frame."""
        from geomixed.plots.frames import row_frames

        entries = self.entries(observed.shape[1:], about)
        shown = entries if entries.names else self.summaries(observed.shape[1:], about)
        return row_frames(shown, observed)
