"""Fitted distributions, drawn as densities."""

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.distributions import quantile_densities
from geomixed.plots._steps import rows_of_lines
from geomixed.plots.style import (
    BLUE,
    PALETTE,
    RED,
    legend,
    level_legend,
    line_styles,
    panels,
    wrapped,
)
from geomixed.sample import About
from geomixed.spaces.base import Space
from geomixed.spaces.wasserstein import Wasserstein

SPIKE = 10  # times the highest density elsewhere on its curve
LOW_TO_HIGH = LinearSegmentedColormap.from_list("low to high", [BLUE, "#B0A8B0", RED])


def sweep_figure(
    quantiles: Array, values: Array, times: Array, space: Space, label: str, about: About
) -> Figure:
    """Quantiles (values, times, M), coloured by the value of a covariate."""
    grid, densities = _densities(quantiles, space)
    figure, axes = panels(1, len(times), 2.4, sharex=True, sharey=True)
    colours = ScalarMappable(Normalize(values[0], values[-1]), LOW_TO_HIGH)
    for ax, time, curves in zip(axes[0], times, densities.swapaxes(0, 1), strict=True):
        ax.set_prop_cycle(color=list(colours.to_rgba(values)))
        ax.plot(grid, curves.T, linewidth=0.9)
        ax.set_title(f"{time:g}{about.if_unreached(time)}")
    figure.colorbar(colours, ax=axes, label=wrapped(label, 36))
    _finish(axes, grid, about)
    return figure


def levels_figure(
    quantiles: Array, profiles: pd.DataFrame, times: Array, space: Space, about: About
) -> Figure:
    """Quantiles (profiles, times, M): a row for each covariate, a line for each of its levels."""
    grid, densities = _densities(quantiles, space)
    rows = list(rows_of_lines(densities, profiles, times, about))
    figure, axes = panels(len(rows), len(rows[0].titles), sharex=True, sharey=True)
    for in_row, row in zip(axes, rows, strict=True):
        for ax, title, curves in zip(in_row, row.titles, row.values.swapaxes(0, 1), strict=True):
            for curve, style in zip(curves, line_styles(len(curves)), strict=True):
                ax.plot(grid, curve, **style)
            ax.set_title(wrapped(title, 24))
        level_legend(in_row[-1], row.levels, wrapped(row.heading, 20))
    _finish(axes, grid, about)
    return figure


def observed_figure(
    quantiles: Array, names: list[str], times: Array, space: Space, about: About, columns: int = 3
) -> Figure:
    """Quantiles (subjects, [observed, fitted], times, M)."""
    grid, densities = _densities(quantiles, space)
    columns = min(columns, len(names))
    figure, axes = panels(-(-len(names) // columns), columns, sharex=True, sharey=True)
    for ax, name, (observed, fitted) in zip(axes.flat, names, densities, strict=False):
        for seen, fit, colour in zip(observed, fitted, PALETTE, strict=False):
            ax.plot(grid, seen, color=colour, linewidth=1)
            ax.plot(grid, fit, color=colour, linewidth=1, linestyle="--")
        ax.set_title(wrapped(name, 84 // columns))
    for ax in axes.flat[len(names) :]:
        ax.set_visible(False)
    years = [(f"{time:g}", {"color": colour}) for time, colour in zip(times, PALETTE, strict=False)]
    kinds = [
        ("Observed", {"color": "0.3"}),
        ("Fitted from covariates", {"color": "0.3", "linestyle": "--"}),
    ]
    legend(figure, [*years, *kinds])
    _finish(axes, grid, about)
    return figure


def _densities(quantiles: Array, space: Space) -> tuple[Array, Array]:
    assert isinstance(space, Wasserstein)
    return quantile_densities(quantiles, space.bounds)


def _finish(axes: Array, grid: Array, about: About) -> None:
    for ax in axes[-1]:
        ax.set_xlabel(wrapped(about.value_label))
    for ax in axes[:, 0]:
        ax.set_ylabel("Density")
    axes[0, 0].set(xlim=np.take(grid, [0, -1]), ylim=(0, _mark_point_masses(axes, grid)))


def _mark_point_masses(axes: Array, grid: Array) -> float:
    """Give each spike an arrowhead, and return the height that suits the other densities."""
    lines, heights, spikes = [(ax, line) for ax in axes.flat for line in ax.lines], [], []
    for ax, line in lines:
        density = line.get_ydata()
        beside = density[np.abs(grid - grid[density.argmax()]) > np.ptp(grid) / 200].max()
        if is_spike := density.max() > SPIKE * beside:
            spikes.append((ax, line))
        heights.append(beside if is_spike else density.max())
    top = 1.05 * max(heights) or 1
    for ax, line in spikes:
        place = grid[np.argmax(line.get_ydata())]
        ax.plot(place, top, "^", color=line.get_color(), markersize=5, clip_on=False)
    if spikes:
        axes[0, 0].figure.supxlabel("An arrow is a point mass, or a peak too high to draw.", size=8)
    if not max(heights):
        axes[0, 0].set_yticks([])
    return top
