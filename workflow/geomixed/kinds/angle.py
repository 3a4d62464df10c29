"""Angles and times of day."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.base import Kind, Shape
from geomixed.kinds.reading import Observations, Observed
from geomixed.measures import Measures
from geomixed.notes import assumed, listing, warn
from geomixed.readers._durations import SECONDS
from geomixed.sample import About
from geomixed.spaces.circle import Circle

if TYPE_CHECKING:
    from geomixed.plots.frames import Frames

PERIODS = {"degrees": 360, "radians": 2 * np.pi, "time_of_day": 24}
LABELS = {360: "Angle (degrees)", 2 * np.pi: "Angle (radians)", 24: "Time of day (hours)"}
CLOCK = (
    r"(?i)^(?:.*[ T])?(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?"
    r" ?(Z|UTC|[+-][01]\d:?[034][05])?$"
)


@dataclass(frozen=True)
class Angles(Kind):
    period: float | Literal["degrees", "radians", "time_of_day"] = 360
    entry_noun = "angle"
    _noun = "angles"

    @property
    def space(self) -> Circle:
        return Circle(PERIODS[self.period] if isinstance(self.period, str) else self.period)

    @property
    def wording(self) -> str:
        return f"angles of period {self.space.period:.4g} under the distance along the circle"

    def read(self, source: Observations) -> Observed:
        period, column = self.space.period, source.column("value")
        on_clock = source.table.raw(column).str.contains(":").any()
        if on_clock:
            source.require(
                ~source.table.raw(column).str.contains(":") | (period == 24),
                "value",
                "is a time of day. Set period to time_of_day",
            )
        if unit := source.table._duration_unit(column):
            angles = _from_durations(source, unit, period)
        else:
            angles = _hours(source) if on_clock else source.numbers("value")
        # Codes for a missing value, like 999, lie further out than any way of counting angles.
        source.require(
            angles.between(-1.001 * period, 1.5 * period),
            "value",
            f"lies far outside the period of {period:.4g}. Correct it, or set period",
        )
        if beyond := int(np.sum(~angles.between(-period / 2, period))):
            assumed(f"{beyond} angles lie outside the period of {period:.4g}, and are wrapped.")
        if period == 360 and angles.abs().max() <= 2 * np.pi:
            warn("No angle is beyond 2π, yet they are read as degrees. Set period if they are not.")
        if period == 24 and not on_clock and angles.abs().max() <= 1:
            warn("No time of day is past 01:00. If they are fractions of a day, set period to 1.")
        observed = source.one_a_row((angles % period).to_numpy()[:, None], [column])
        return observed._replace(objects=observed.objects[:, 0])

    def entries(self, shape: Shape, about: About) -> Measures:
        period, name = self.space.period, about.value_label
        if name == About.value_label:
            name = LABELS.get(period, f"Angle (period {period:.4g})")
        return Measures([name], lambda angles: np.asarray(angles)[..., None], {name: period})

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import dial_frames

        return dial_frames(self.entries((), about), observed)


def _from_durations(source: Observations, unit: str, period: float) -> pd.Series:
    """SPSS, SAS and R store a time of day as a duration."""
    cells = source.table.column(source.column("value")).to_numpy()
    stored = pd.Series(cells, source.table.cells.index)
    if period == 24:
        return stored * SECONDS[unit] / 3600
    if period in LABELS:
        source.require(stored.isna(), "value", f"is in {unit}. Set period to time_of_day")
    return source.numbers("value")


def _hours(source: Observations) -> pd.Series:
    parts = source.text("value").str.extract(CLOCK)
    hour, minute, second, half, _ = parts.to_numpy().T
    if zones := listing(parts[4].dropna().unique()):
        assumed(f"Times of day are those on the clock as written, whatever their zone ({zones}).")
    hours = pd.Series(hour.astype(float), source.keys.index)
    source.require(hours.notna(), "value", "is not a time of day like 07:30. Correct it")
    half = pd.Series(half, hours.index, object).fillna("").str.lower()
    hours = hours.where(half == "", hours % 12 + 12 * (half == "pm"))
    return hours + minute.astype(float) / 60 + np.nan_to_num(second.astype(float)) / 3600
