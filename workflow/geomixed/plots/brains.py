"""Edges on a glass brain: those that change most, or those that were found."""

from typing import TypeGuard

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._steps import text_figure
from geomixed.plots._terms import titled
from geomixed.plots.style import wrapped
from geomixed.sample import About

MOST_EDGES = 40
COLOURS = "coolwarm"
_MOST_FOUND, _MOST_ROWS = 150, 8
_ROW = 1.8  # inches
_VIEWS = "Views are from the left, from behind, from the right and from above."
_NO_CENTRES = (
    "No brain is drawn: the atlas does not say where each region lies. Give its table the columns "
    "x, y and z, or set fmri.atlas.image."
)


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
    if not _are_known(centres):
        return text_figure(_NO_CENTRES)
    shown = [largest_changes(change) for change in changes]
    limit = max(np.abs(shown).max(), 1e-6)
    figure = Figure((7.2, _ROW * len(shown)))
    width, height = figure.get_size_inches()
    for row, (edges, title) in enumerate(zip(shown, titles, strict=True)):
        _draw_row(figure, row, title, edges, centres, limit)
    bar = figure.add_axes((0.875, 0.5 - 0.65 / height, 0.1 / width, 1.3 / height))
    scale = ScalarMappable(Normalize(-limit, limit), COLOURS)
    figure.colorbar(scale, bar, label=f"{noun.capitalize()} in {of}")
    heading = f"The {MOST_EDGES} largest fitted {noun}s, {span}. They are not tested."
    figure.suptitle(f"{heading} {_VIEWS}", wrap=True)
    return figure


def _found_figure(
    entries: pd.DataFrame, centres: Array | None, level: float, about: About | None = None
) -> Figure:
    """A row of views for each contrast's list of edges, and for its clusters."""
    error, claims = f"{100 * (1 - level):.3g}%", []
    for term, rows in entries.groupby("term", sort=False):
        rows, listed = rows.reset_index(drop=True), "significant or listed"
        for chosen, noun in ((listed, "listed edges"), ("clustered", "edges in clusters")):
            by_contrast = rows.query(chosen).groupby("contrast", sort=False)
            claims += [(term, noun, found) for _, found in by_contrast]
    if not claims:
        return text_figure("No edge and no cluster of edges was found for any term.")
    if not _are_known(centres):
        return text_figure(_NO_CENTRES)
    figure = Figure((7.2, _ROW * len(claims[:_MOST_ROWS])))
    (width, height), ends = figure.get_size_inches(), np.triu_indices(len(centres), 1)
    for row, (term, noun, claimed) in enumerate(claims[:_MOST_ROWS]):
        name, found = titled(str(term), claimed, about)
        shown = found.assign(size=-found["estimate"].abs()).sort_values(["q_value", "size"])
        shown, edges = shown[:_MOST_FOUND], np.zeros((len(centres),) * 2)
        edges[ends[0][shown.index], ends[1][shown.index]] = shown["estimate"]
        title, limit = f"{name}. ", np.abs(edges).max()
        title += f"The clearest {len(shown)} of " * (len(shown) < len(found))
        _draw_row(figure, row, f"{title}{len(found)} {noun}", edges + edges.T, centres, limit)
        bar = figure.add_axes((0.865, 1 - (1.5 + _ROW * row) / height, 0.1 / width, 1.1 / height))
        figure.colorbar(
            ScalarMappable(Normalize(-limit, limit), COLOURS), bar, label="Effect on the edge"
        )
    heading = (
        f"Up to {error} of a list is expected to be false. A cluster holds as a whole, with a "
        f"{error} chance of any false one."
    )
    heading += " The table has more terms." * (len(claims) > _MOST_ROWS)
    figure.suptitle(f"The edges that were found. {heading} {_VIEWS}", wrap=True)
    return figure


def _are_known(centres: Array | None) -> TypeGuard[Array]:
    return centres is not None and bool(np.isfinite(centres).all())


def _draw_row(
    figure: Figure, row: int, title: str, edges: Array, centres: Array, limit: float
) -> None:
    from nilearn.plotting import plot_connectome  # slow to import

    height = figure.get_figheight()
    top = height - 0.07 - _ROW * row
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
        axes=figure.add_axes((0.01, (top - 1.68) / height, 0.84, 1.5 / height)),
        colorbar=False,
    )
