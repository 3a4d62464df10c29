"""Brain networks, and their measures over time."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from scipy.spatial import ConvexHull

from geomixed.arrays import Array
from geomixed.plots.style import PALETTE, level_legend, line_styles, panels, wrapped
from geomixed.sample import About

OUTLINED = 10
MARKERS = "osD^vPX*"


def measure_figure(
    measures: list[pd.DataFrame], column: str, label: str, abouts: list[About]
) -> Figure:
    """A panel for each group, and a line for each level of the score."""
    figure, axes = panels(1, len(measures), 2.3, sharey=True)
    for ax, frame, about in zip(axes[0], measures, abouts, strict=True):
        levels = [rows for _, rows in frame.groupby("level", sort=False)]
        styles = line_styles(len(levels))
        for rows, style in zip(levels, styles, strict=True):
            ax.plot(rows["time"], rows[column], **style)
        level_legend(
            ax, frame.drop_duplicates("level"), wrapped(about.label(frame["covariate"].iloc[0]), 14)
        )
        ax.set(title=about.title, xlabel=about.time_label)
    axes[0, 0].set_ylabel(label)
    return figure


def network_figure(
    adjacency: Array,
    membership: Array,
    position: Array,
    rows: list[str],
    columns: list[str],
    about: About,
) -> Figure:
    """Graphs (rows, columns, …). Large communities are outlined and named by their main lobe."""
    figure, axes = panels(len(rows), len(columns), 2.5)
    # By their size in all panels together, so that each keeps its colour.
    ranks = {each: k for k, (each, _) in enumerate(Counter(membership.ravel()).most_common())}
    for (row, column), ax in np.ndenumerate(axes):
        communities, places = membership[row, column], position[row, column]
        places = (places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-9)
        edges = np.argwhere(np.triu(adjacency[row, column]))
        ax.add_collection(
            LineCollection(places[edges], colors="0.6", linewidths=0.25, alpha=0.6, zorder=1)
        )
        for community, size in Counter(communities).most_common():
            members, rank = communities == community, ranks[community]
            style = {
                "color": PALETTE[rank % len(PALETTE)],
                "marker": MARKERS[(rank + rank // 8) % 8],
            }
            if size == 1:
                style = {"color": "0.6", "marker": "."}
            ax.scatter(*places[members].T, s=11, linewidths=0, zorder=3, **style)
            if size >= OUTLINED:
                lobes = Counter(np.array(about.lobes)[members])
                _outline(
                    ax, places[members], style["color"], wrapped(lobes.most_common(1)[0][0], 18)
                )
        count = f"{len(set(communities))} communities"
        ax.set(xticks=[], yticks=[], xlim=(-0.12, 1.12), ylim=(-0.08, 1.14), xlabel=count)
        ax.set_title(wrapped(columns[column], 28) if row == 0 else "")
        ax.set_ylabel(wrapped(rows[row], 34) if column == 0 else "")
        ax.spines[:].set_visible(False)
    return figure


def _outline(ax: Any, places: Array, colour: str, name: str) -> None:
    turn = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    halo = (places[:, None] + 0.035 * np.column_stack([np.cos(turn), np.sin(turn)])).reshape(-1, 2)
    ax.fill(
        *halo[ConvexHull(halo).vertices].T,
        facecolor=(colour, 0.13),
        edgecolor=colour,
        linewidth=0.7,
        zorder=2,
    )
    glow = [withStroke(linewidth=2, foreground="white")]
    ax.text(
        places[:, 0].mean(),
        halo[:, 1].max(),
        name,
        size=7,
        ha="center",
        va="bottom",
        zorder=4,
        path_effects=glow,
    )
