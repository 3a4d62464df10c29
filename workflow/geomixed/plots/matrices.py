"""Fitted matrices as heat maps on one shared scale."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots.style import panels, wrapped
from geomixed.sample import About

MOST_NAMES = 15


def matrix_figure(
    matrices: Any,
    rows: list[str],
    columns: list[Any],
    label: str,
    about: About,
    limit: float | None = None,
) -> Figure:
    """Matrices (rows, columns, K, K). Regions are sorted by lobe, where lobes are known.

    `columns` holds the titles of the top row, or a list of titles for each row.
    """
    titles = columns if isinstance(columns[0], list) else [columns, *[[]] * len(rows)]
    width = max(map(len, matrices))
    order = (
        np.argsort(about.lobes, kind="stable")
        if any(about.lobes)
        else np.arange(len(about.coordinates))
    )
    limit = limit or max(np.abs(row).max() for row in matrices) or 1
    figure, axes = panels(len(rows), width, min(2.6, 6.0 / width), sharex=True, sharey=True)
    for (row, column), ax in np.ndenumerate(axes):
        if column >= len(matrices[row]):
            ax.set_visible(False)
            continue
        shown = matrices[row][column][np.ix_(order, order)]
        image = ax.imshow(shown, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="none")
        ax.set_title(wrapped(titles[row][column], 28) if titles[row] else "")
        ax.set_ylabel(wrapped(rows[row], 32) if column == 0 else "")
        ax.spines[:].set_visible(False)
        ticks, names = _ticks(about, order)
        ax.set_xticks(ticks, names, rotation=90, size=6.5)
        ax.set_yticks(ticks, names, size=6.5)
    figure.colorbar(image, ax=axes, label=label, shrink=0.7)
    return figure


def without_diagonal(matrices: Array) -> Array:
    return matrices * (1 - np.eye(matrices.shape[-1]))


def _ticks(about: About, order: Array) -> tuple[Array, list[str]]:
    if any(about.lobes):
        names, first, size = np.unique(
            np.array(about.lobes)[order], return_index=True, return_counts=True
        )
        return first + (size - 1) / 2, list(names)
    ticks = np.unique(
        np.linspace(0, len(order) - 1, MOST_NAMES if len(order) <= MOST_NAMES else 6)
        .round()
        .astype(int)
    )
    return ticks, [about.coordinates[k][:20] for k in ticks]
