"""The covariate values and times that the explorer offers."""

from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from geomixed._mixed import GeodesicMixedModel
from geomixed.analysis._axis import axis_of
from geomixed.analysis.profiles import _condition, _visit_times, seen_values
from geomixed.arrays import Array

FIVE, THREE = (0.1, 0.25, 0.5, 0.75, 0.9), (0.1, 0.5, 0.9)
# A number's quantiles and the count of times, from the finest grid to the coarsest.
GRIDS = ((FIVE, 13), (THREE, 13), (THREE, 7), (THREE, 5))


@dataclass(frozen=True)
class Control:
    name: str
    options: list[str]
    coded: Array  # (options, the covariate's coded columns)
    ordered: bool

    @property
    def start(self) -> int:
        return len(self.options) // 2 if self.ordered else 0


@dataclass(frozen=True)
class Choices:
    controls: list[Control]
    times: Array
    crossed: bool  # If not, one control at a time may leave its start.

    def settings(self) -> list[tuple[int, ...]]:
        """Each is an option of every control."""
        ranges = [range(len(control.options)) for control in self.controls]
        if self.crossed:
            return list(product(*ranges))
        start = [control.start for control in self.controls]
        varied = ((*start[:k], i, *start[k + 1 :]) for k, own in enumerate(ranges) for i in own)
        return list(dict.fromkeys(varied))


def choices(model: GeodesicMixedModel, most_frames: int) -> Choices:
    """The finest grid with no more frames than that, or else the coarsest, uncrossed."""
    names = [name for name in model.covariates_.levels if name != _condition(model)]
    for quantiles, count in GRIDS:
        controls = [_control(model, name, quantiles) for name in names]
        times = _times(model, count)
        if len(times) * prod(len(control.options) for control in controls) <= most_frames:
            return Choices(controls, times, crossed=True)
    return Choices(controls, times, crossed=len(controls) < 2)


def labels(values: Array) -> list[str]:
    """With three digits, or more if they lie close together. Whole parts are not rounded."""
    for digits in range(3, 17):
        texts = [f"{value:.{max(digits, len(f'{abs(value):.0f}'))}g}" for value in values.tolist()]
        if np.allclose(np.array(texts, float), values, rtol=0, atol=np.ptp(values) / 100):
            break
    return texts


def _control(model: GeodesicMixedModel, name: str, quantiles: tuple[float, ...]) -> Control:
    if levels := model.covariates_.levels[name]:
        return Control(name, [*map(str, levels)], np.eye(len(levels))[:, 1:], ordered=False)
    seen = seen_values(model, name)[:, 0]
    values = np.unique(seen)
    if len(values) > len(quantiles):
        values = np.unique(np.quantile(seen, quantiles, method="nearest"))
    return Control(name, labels(values), values[:, None], ordered=True)


def _times(model: GeodesicMixedModel, count: int) -> Array:
    """The times of the visits if they are few and span the range, and else even steps."""
    if not model.has_time_:
        return axis_of(model, count).times
    if (own := _visit_times(model)) is not None:
        return own[np.unique(np.linspace(0, len(own) - 1, count).round().astype(int))]
    seen = np.unique(model.estimator_.visits.time.round(12))
    if 5 <= len(seen) <= count and (seen[0], seen[-1]) == (0, 1):
        return model.user_time(seen)
    return np.linspace(*model.time_range_, count)
