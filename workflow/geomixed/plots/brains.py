"""The edges that change most, on a glass brain."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._steps import text_figure
from geomixed.plots.style import wrapped

MOST_EDGES = 40
COLOURS = "coolwarm"


def largest_changes(change: Array, count: int = MOST_EDGES) -> Array:
    """(K, K): the `count` largest changes by absolute value, and 0 elsewhere."""
    upper = np.triu(change, 1)
    upper.flat[np.argsort(-np.abs(upper), axis=None, kind="stable")[count:]] = 0
    return upper + upper.T


def brain_figure(
    changes: Array,
    centres: Array | None,
    titles: list[str],
    span: str,
    noun: str = "change",
    of: str = "correlation",
) -> Figure:
    """A row of views for each matrix of changes (P, K, K), with regions at `centres` (K, 3)."""
    if centres is None or not np.isfinite(centres).all():
        return text_figure(
            "No brain is drawn: the atlas does not say where each region lies. Give its table "
            "the columns x, y and z, or set fmri.atlas.image."
        )
    from nilearn.plotting import plot_connectome  # slow to import

    shown = [largest_changes(change) for change in changes]
    limit = max(np.abs(shown).max(), 1e-6)
    figure = Figure((7.2, 1.75 * len(shown) + 1.3))
    width, height = figure.get_size_inches()
    for row, (edges, title) in enumerate(zip(shown, titles, strict=True)):
        top = height - 0.45 - 1.75 * row
        figure.text(0.01, top / height, wrapped(title, 110), va="top", size=8.5)
        plot_connectome(
            edges,
            centres,
            node_color="0.25",
            node_size=np.where(edges.any(axis=1), 9, 0.6),
            edge_cmap=COLOURS,
            edge_vmin=-limit,
            edge_vmax=limit,
            edge_kwargs={"linewidth": 1.1},
            display_mode="lyrz",
            figure=figure,
            axes=figure.add_axes((0.01, (top - 1.68) / height, 0.87, 1.5 / height)),
            colorbar=False,
        )
    bar = figure.add_axes((0.89, 0.5 - 0.7 / height, 0.1 / width, 1.5 / height))
    scale = ScalarMappable(Normalize(-limit, limit), COLOURS)
    figure.colorbar(scale, bar, label=f"{noun.capitalize()} in {of}")
    heading = f"The {MOST_EDGES} largest fitted {noun}s, {span}. They are not tested."
    figure.text(0.01, 1 - 0.1 / height, wrapped(heading, 105), va="top", size=9)
    return figure
