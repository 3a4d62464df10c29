"""Fitted distributions, drawn as densities, or as cumulative curves where those would be spikes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from geomixed.arrays import Array
from geomixed.distributions import quantile_densities
from geomixed.plots import _cumulative
from geomixed.plots._numbers import plain
from geomixed.plots._steps import draw_rows
from geomixed.plots.style import (
    BLUE,
    PALETTE,
    RED,
    legend,
    panels,
    wrapped,
)
from geomixed.sample import About
from geomixed.spaces.base import Space
from geomixed.spaces.wasserstein import Wasserstein

SPIKE = 25  # times the height of a density that is level over the whole axis
LOW_TO_HIGH = LinearSegmentedColormap.from_list("low to high", [BLUE, "#B0A8B0", RED])
_PEAK = 0.2  # the share of a distribution by whose narrowest span its peak is judged
_VISIBLE, _BODY = 0.01, (0.05, 0.95)  # of the highest density; the quantiles that are always shown


@dataclass(frozen=True)
class _Curves:
    """The distributions of one figure, which all take one form."""

    quantiles: Array  # (..., M)
    points: Array  # (..., [x, y], points)
    span: tuple[float, float] | None  # of the axis of densities; None for cumulative curves

    @classmethod
    def of(cls, quantiles: Array, bounds: tuple[float, float]) -> "_Curves":
        x, y = quantile_densities(quantiles, bounds)
        low, high = np.quantile(quantiles, _BODY, axis=-1)
        seen = x[y.reshape(-1, len(x)).max(axis=0) > _VISIBLE * y.max()]
        start, end = min(seen[0], low.min()), max(seen[-1], high.max())
        room = (end - start) / 20
        span = max(start - room, x[0]), min(end + room, x[-1])
        if is_spike := _narrowest(quantiles) * SPIKE <= _PEAK * (end - start):
            x, y = _cumulative.cumulative_curves(quantiles)
        points = np.stack(np.broadcast_arrays(x, y), axis=-2)
        return cls(quantiles, points, None if is_spike else span)

    def finish(self, figure: Figure, axes: Array, about: About, what: str) -> None:
        """Label and scale the axes, which are shared, and say what the figure shows."""
        for ax in axes.flat:
            if _is_lowest(ax, axes):
                ax.set_xlabel(wrapped(about.value_label))
                ax.tick_params(labelbottom=True)
        for ax in axes[:, 0]:
            ax.set_ylabel("Density" if self.span else _cumulative.LABEL)
        figure.set_label(f"{'Densities' if self.span else 'Cumulative curves'} of {what}.")
        figure.suptitle(self._scale(axes[0, 0]), wrap=True)

    def _scale(self, ax: Axes) -> str:
        if not self.span:
            ax.set_ylim(0, 1.02)
            ax.yaxis.set_major_formatter(PercentFormatter(1))
            axis = _cumulative.compress_tail(ax, self.quantiles)
            return f"Densities would be spikes, so the curves are cumulative. {axis}"
        ax.set(xlim=self.span, ylim=(0, None))
        hidden = ((self.quantiles < self.span[0]) | (self.quantiles > self.span[1])).mean(axis=-1)
        beyond = f"Up to {hidden.max():.0%} of a distribution lies beyond the axis."
        return beyond if hidden.max() >= 0.01 else ""


def sweep_figure(
    quantiles: Array, values: Array, times: Array, space: Space, label: str, about: About
) -> Figure:
    """Quantiles (values, times, M), coloured by the value of a covariate."""
    curves = _curves(quantiles, space)
    figure, axes = panels(1, len(times), 2.4, sharex=True, sharey=True)
    colours = ScalarMappable(Normalize(values[0], values[-1]), LOW_TO_HIGH)
    for ax, time, lines in zip(axes[0], times, curves.points.swapaxes(0, 1), strict=True):
        for line, colour in zip(lines, colours.to_rgba(values), strict=True):
            ax.plot(*line, color=colour, linewidth=0.9)
        ax.set_title(f"{plain(time)}{about.if_unreached(time)}")
    figure.colorbar(colours, ax=axes, label=wrapped(label, 36))
    what = f"the fitted distributions, from the lowest to the highest value of {label}"
    curves.finish(figure, axes, about, what)
    return figure


def levels_figure(
    quantiles: Array, profiles: pd.DataFrame, times: Array, space: Space, about: About
) -> Figure:
    """Quantiles (profiles, times, M): a row for each covariate, a line for each of its levels."""
    curves = _curves(quantiles, space)
    figure, axes = draw_rows(curves.points, profiles, times, about)
    curves.finish(figure, axes, about, "the fitted distributions, without their uncertainty")
    return figure


def observed_figure(
    quantiles: Array, names: list[str], times: Array, space: Space, about: About, columns: int = 3
) -> Figure:
    """Quantiles (subjects, [observed, fitted], times, M)."""
    curves, columns = _curves(quantiles, space), min(columns, len(names))
    figure, axes = panels(-(-len(names) // columns), columns, sharex=True, sharey=True)
    for ax, name, (observed, fitted) in zip(axes.flat, names, curves.points, strict=False):
        for seen, fit, colour in zip(observed, fitted, PALETTE, strict=False):
            ax.plot(*seen, color=colour, linewidth=1)
            ax.plot(*fit, color=colour, linewidth=1, linestyle="--")
        ax.set_title(wrapped(name, 84 // columns))
    for ax in axes.flat[len(names) :]:
        ax.set_visible(False)
    years = [(plain(time), {"color": colour}) for time, colour in zip(times, PALETTE, strict=False)]
    kinds: list[tuple[str, dict[str, Any]]] = [
        ("Observed", {"color": "0.3"}),
        ("Fitted from covariates", {"color": "0.3", "linestyle": "--"}),
    ]
    legend(figure, [*years, *kinds])
    curves.finish(figure, axes, about, "observed distributions, and of their fits from covariates")
    return figure


def _curves(quantiles: Array, space: Space) -> _Curves:
    assert isinstance(space, Wasserstein)
    return _Curves.of(quantiles, space.bounds)


def _narrowest(quantiles: Array) -> float:
    """From the quantiles, since smoothing can spread a point mass."""
    count = quantiles.shape[-1]
    steps = max(1, round(_PEAK * count))
    return float((quantiles[..., steps:] - quantiles[..., :-steps]).min()) * _PEAK * count / steps


def _is_lowest(ax: Axes, axes: Array) -> bool:
    """Whether no panel is drawn below this one."""
    ((row, column),) = np.argwhere(axes == ax)
    return not any(each.get_visible() for each in axes[row + 1 :, column])
