"""Brain networks, and their measures over time or by condition."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from geomixed.arrays import Array
from geomixed.plots._steps import styles_along, tick_steps
from geomixed.plots.curves import mark_unreached
from geomixed.plots.style import PALETTE, legend, level_legend, panels, profile_titles, wrapped
from geomixed.sample import About

OUTLINED = 10
MARKERS = "osD^vPX*"
ALONE = {"color": "0.6", "marker": "."}


def measure_figure(
    measures: list[pd.DataFrame], column: str, label: str, abouts: list[About]
) -> Figure:
    """A panel for each group, and a line for each level of the score."""
    figure, axes = panels(1, len(measures), 2.9, sharey=True)
    for ax, frame, about in zip(axes[0], measures, abouts, strict=True):
        levels = frame.drop_duplicates(["covariate", "level"])
        values = (
            frame[column].to_numpy().reshape(len(levels), -1).round(12)
        )  # or noise fills the axis
        times = np.arange(values.shape[1]) if about.conditions else frame["time"].unique()
        styles = styles_along(len(levels), about)
        for own, style in zip(values, styles, strict=True):
            ax.plot(times, own, **style)
        mark_unreached(ax, times, about)
        tick_steps(ax, times, about)
        heading, *others = (about.label(name) for name in levels["covariate"].unique())
        if others:
            titles = profile_titles(levels, about)
            heading, levels = "", levels.assign(level=titles, covariate_value=np.nan)
        level_legend(ax, levels, wrapped(heading, 30), styles)
        if key := ax.get_legend():  # Beside each panel, it would take half of the width.
            key.set_bbox_to_anchor((0, -0.25))
        ax.set(title=about.title, xlabel=about.time_label)
    figure.set_label(f"{label} of the fitted networks, without its uncertainty.")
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
    """Graphs (rows, columns, …). A community's number gives its colour in every panel.

    Large communities are outlined, and the legend names them by their main lobes.
    """
    figure, axes = panels(len(rows), len(columns), 2.5)
    by_size = [community for community, _ in Counter(membership.ravel()).most_common()]
    styles = {community: _style(rank) for rank, community in enumerate(by_size)}
    outlined = set()
    for (row, column), ax in np.ndenumerate(axes):
        communities, places = membership[row, column], position[row, column]
        places = (places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-9)
        edges = np.argwhere(np.triu(adjacency[row, column]))
        ax.add_collection(
            LineCollection(places[edges], colors="0.6", linewidths=0.25, alpha=0.6, zorder=1)
        )
        for community, size in Counter(communities).most_common():
            members = places[communities == community]
            style = styles[community] if size > 1 else ALONE
            ax.scatter(*members.T, s=11, linewidths=0, zorder=3, **style)
            if size >= OUTLINED:
                _outline(ax, members, style["color"])
                outlined.add(community)
        count = f"{len(set(communities))} communities"
        ax.set(xticks=[], yticks=[], xlim=(-0.08, 1.08), ylim=(-0.08, 1.08), xlabel=count)
        ax.set_title(wrapped(columns[column], 28) if row == 0 else "")
        ax.set_ylabel(wrapped(rows[row], 34) if column == 0 else "")
        ax.spines[:].set_visible(False)
    figure.set_label(
        "Fitted networks. Dots are regions, lines the strongest edges, and colours communities. "
        "Places are a layout, not anatomy."
    )
    if outlined and any(about.lobes):
        lobes = np.broadcast_to(about.lobes, membership.shape)
        entries = [
            (_main_lobes(lobes[membership == community]), styles[community] | {"linestyle": ""})
            for community in by_size
            if community in outlined
        ]
        legend(figure, entries, ncols=2, title="Communities, by their main lobes or networks")
    return figure


def _style(rank: int) -> dict[str, Any]:
    marker = MARKERS[(rank + rank // len(MARKERS)) % len(MARKERS)]
    return {"color": PALETTE[rank % len(PALETTE)], "marker": marker}


def _main_lobes(lobes: Array) -> str:
    shares = [
        (lobe or "Other", count / len(lobes)) for lobe, count in Counter(lobes).most_common(2)
    ]
    return wrapped(", ".join(f"{lobe} {share:.0%}" for lobe, share in shares), 52)


def _outline(ax: Any, places: Array, colour: str) -> None:
    turn = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    halo = (places[:, None] + 0.035 * np.column_stack([np.cos(turn), np.sin(turn)])).reshape(-1, 2)
    ax.fill(
        *halo[ConvexHull(halo).vertices].T,
        facecolor=(colour, 0.13),
        edgecolor=colour,
        linewidth=0.7,
        zorder=2,
    )
