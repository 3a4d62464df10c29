"""Matrices as heat maps."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import NullFormatter

from geomixed.arrays import Array
from geomixed.plots._numbers import plain
from geomixed.plots._steps import panel_steps
from geomixed.plots.style import (
    PALETTE,
    legend,
    panels,
    profile_titles,
    shortened,
    time_titles,
    wrapped,
)
from geomixed.sample import About

MOST_NAMES = 24
_MOST_SEEN = 100  # variables, beyond which a single cell is too small to see


def fitted_matrices(
    matrices: Array,
    fit: dict[str, Any],
    label: str,
    about: About,
    deviations: Array | None = None,
    signed: bool = True,
) -> Figure:
    """Matrices (profiles, times, K, K) at the start, the middle and the end, or at each step.

    Standard deviations (profiles, times, K) get a column of their own.
    """
    shown = panel_steps(len(fit["times"]), about)
    rows, columns = profile_titles(fit["profiles"], about), time_titles(fit["times"][shown], about)
    figure = matrix_figure(
        matrices[:, shown], rows, columns, label, about, spare=deviations is not None, signed=signed
    )
    if deviations is not None:
        styles: list[dict[str, Any]] = [
            {"color": colour, "marker": marker, "markersize": 3.5, "linestyle": ""}
            for _, colour, marker in zip(shown, cycle(PALETTE), cycle("o^xsD"))
        ]
        order, width = _order(about, matrices.shape[-1]), len(shown) + 1
        axes = figure.axes[width - 1 : width * len(rows) : width]
        for ax, profile in zip(axes, deviations[:, shown][..., order], strict=True):
            for values, style in zip(profile, styles, strict=True):
                ax.plot(values, np.arange(len(order)), **style)
            is_wide = deviations.max() > 10 * deviations.min()
            ax.set(
                xscale="log" if is_wide else "linear",
                xlim=(deviations.min() / 1.5, deviations.max() * 1.5),
                visible=True,
            )
            ax.xaxis.set_major_formatter(lambda value, _: plain(value))
            ax.xaxis.set_minor_formatter(NullFormatter())
            ax.set_box_aspect(1)
            ax.grid(axis="y", color="0.9")
        axes[0].set_title("Standard deviation")
        legend(figure, zip([each.replace("\n", " ") for each in columns], styles, strict=True))
    return figure


def matrix_figure(
    matrices: Any,
    rows: list[str],
    columns: list[Any],
    label: str,
    about: About,
    limit: float | None = None,
    spare: bool = False,
    signed: bool = True,
) -> Figure:
    """Matrices (rows, columns, K, K) on one scale. Regions are sorted by lobe, where it is known.

    `columns` holds the titles of the top row, or a list of titles for each row. `spare` leaves
    room for a further column.
    """
    titles = columns if isinstance(columns[0], list) else [columns, *[[]] * len(rows)]
    width = max(map(len, matrices)) + spare
    limit = limit or max(np.abs(row).max() for row in matrices) or 1
    height = min(2.6, 6.0 / width) + 0.4 * (len(rows) == 1) + 0.3 * isinstance(columns[0], list)
    figure, axes = panels(len(rows), width, height, sharey=True)
    for (row, column), ax in np.ndenumerate(axes):
        if column >= len(matrices[row]):
            ax.set_visible(False)
            continue
        image = _heat_map(ax, matrices[row][column], limit, about, signed)
        ax.tick_params(labelbottom=row == len(rows) - 1)
        ax.set_title(wrapped(titles[row][column], 84 // width) if titles[row] else "")
        ax.set_ylabel(wrapped(rows[row], 84 // width) if column == 0 else "")
    figure.set_label(f"{label}, for each pair, from the fit. All panels share one scale.")
    figure.colorbar(
        image,
        ax=axes,
        label=wrapped(label, 20 if len(rows) == 1 else 40),
        shrink=min(0.8, 2.5 / len(rows)),
    )
    return figure


def effect_map(
    ax: Axes,
    estimate: Array,
    significant: Array,
    about: About,
    diagonal: str = "",
    clustered: Array | None = None,
) -> None:
    """All estimates below the diagonal. Above it, the significant ones and those in clusters.

    A `diagonal` in other units is named, and gets marks for its significant entries but no colour.
    """
    order = _order(about, len(estimate))
    above = np.argsort(order)[:, None] < np.argsort(order)
    found = significant if clustered is None else significant | clustered
    shown = without_diagonal(np.where(above & ~found, 0, estimate))
    image = _heat_map(ax, shown, np.abs(shown).max() or 1, about, signed=True)
    ax.axline((0, 0), slope=1, color="0.7", linewidth=0.5)
    reading = "A matrix has all effects below its diagonal, and those found above it."
    if len(order) > _MOST_SEEN:
        rows, columns = np.nonzero((found & above)[np.ix_(order, order)])
        colours = image.to_rgba(shown[np.ix_(order, order)][rows, columns])
        ax.scatter(columns, rows, s=2.5, c=colours, marker="s", linewidths=0, rasterized=True)
    if (found & ~significant).any():
        rows, columns = np.nonzero((significant & above)[np.ix_(order, order)])
        ax.scatter(
            columns, rows, s=np.clip((75 / len(order)) ** 2, 0.5, 8), color="black", linewidths=0
        )
        ax.set_xlabel("Those without a dot are only in a cluster.", size=6.5)
    if diagonal:
        signs = (np.sign(np.diag(estimate)) * np.diag(significant))[order]
        for sign, marker in ((1, "^"), (-1, "v")):
            places = np.flatnonzero(signs == sign)
            ax.scatter(places, places, s=14, color="black", marker=marker, zorder=3)
        reading += f" ▲▼: the {diagonal} rises or falls."
    ax.set_label(reading)
    ax.figure.colorbar(image, ax=ax, shrink=0.8).set_label("Effect", size=7)


def without_diagonal(matrices: Array) -> Array:
    return matrices * (1 - np.eye(matrices.shape[-1]))


def _heat_map(ax: Axes, matrix: Array, limit: float, about: About, signed: bool) -> AxesImage:
    order = _order(about, len(matrix))
    image = ax.imshow(
        matrix[np.ix_(order, order)],
        cmap="RdBu_r" if signed else "YlGnBu",
        vmin=-limit if signed else 0,
        vmax=limit,
        interpolation="none",
    )
    ax.spines[:].set_visible(False)
    ticks, names = _ticks(about, order)
    size = 6.5 if len(names) <= 10 else 5
    # The matrix is symmetric, so rows and columns can take turns at names that would not fit.
    turns = 2 if len(names) > MOST_NAMES and not any(about.lobes) else 1
    ax.set_xticks(ticks[turns - 1 :: turns], names[turns - 1 :: turns], rotation=90, size=size)
    ax.set_yticks(ticks[::turns], names[::turns], size=size)
    return image


def _order(about: About, size: int) -> Array:
    return np.argsort(about.lobes, kind="stable") if any(about.lobes) else np.arange(size)


def _ticks(about: About, order: Array) -> tuple[Array, list[str]]:
    if any(about.lobes):
        lobes = np.array(about.lobes)[order]
        names, first, size = np.unique(lobes, return_index=True, return_counts=True)
        middles = first + (size - 1) / 2
        # The names of small neighbours would overprint, so they are moved apart.
        gaps = len(order) / 18 * np.arange(len(names)) if len(names) <= 18 else 0
        places = np.maximum.accumulate(middles - gaps) + gaps
        places = np.minimum(places, len(order) - 1 + gaps - np.max(gaps))
        return places, [shortened(name or "Other", 20) for name in names]
    count = len(order) if len(order) <= 2 * MOST_NAMES else 6
    ticks = np.linspace(0, len(order) - 1, count).round().astype(int)
    return ticks, [shortened(about.names(len(order))[k], 20) for k in ticks]
