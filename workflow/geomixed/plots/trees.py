"""Fitted trees along the path."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from geomixed.plots._steps import panel_steps
from geomixed.plots.style import (
    GREY,
    RED,
    legend,
    panels,
    profile_titles,
    shortened,
    time_titles,
    wrapped,
)
from geomixed.sample import About
from geomixed.spaces.trees.newick import Tree, read_tree
from geomixed.spaces.trees.splits import all_but_first, branches, is_interior

MOST_NAMES = 60
KEPT: dict[str, Any] = {"color": "black", "linewidth": 0.9}
NEW: dict[str, Any] = {"color": RED, "linewidth": 2.6}
UNMEASURED: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "linestyle": ":"}


def trees_figure(fit: dict[str, Any], leaf_edges: bool, about: About) -> Figure:
    """Newick strings (profiles, times) on one scale, at the steps that get a panel."""
    shown = panel_steps(len(fit["times"]), about)
    trees = [[read_tree(text, leaf_edges) for text in path[shown]] for path in fit["objects"]]
    size = len(trees[0][0].leaves)
    longest = max((x for path in trees for tree in path for x in tree.edges.values()), default=1)
    height = 0.6 + 0.11 * np.clip(size, 8, MOST_NAMES)
    figure, axes = panels(len(trees), len(shown), height, sharex=True)
    reach = max(
        _draw_tree(ax, trees[row][column], trees[row][0], 0 if leaf_edges else longest / 4)
        for (row, column), ax in np.ndenumerate(axes)
    )
    name_length = min(18, max(map(len, trees[0][0].leaves))) * (size <= MOST_NAMES)
    reach = reach or 1
    axes[0, 0].set_xlim(-0.03 * reach, reach / (0.95 - 0.026 * name_length))
    for ax, title in zip(axes[0], time_titles(fit["times"][shown], about), strict=True):
        ax.set_title(wrapped(title))
    for ax, title in zip(axes[:, 0], profile_titles(fit["profiles"], about), strict=True):
        ax.set_ylabel(wrapped(title, 22))
    unit = "Length" if about.value_label == About.value_label else about.value_label
    axes[-1, len(shown) // 2].set_xlabel(
        wrapped(f"{unit}, from an arbitrary node: the trees are unrooted", 60)
    )
    figure.set_label("Fitted trees, on one scale.")
    lines = [("Split of the row's first tree", KEPT), ("Split that it lacks", NEW)]
    legend(figure, lines + [("Leaf edge, not to scale", UNMEASURED)] * (not leaf_edges))
    return figure


def _draw_tree(ax: Axes, tree: Tree, first: Tree, stub: float) -> float:
    """Leaf edges without a length are drawn as `stub`. Returns how far the tree reaches."""
    size, top = len(tree.leaves), all_but_first(len(tree.leaves))
    nodes = branches([split for split in tree.edges if is_interior(split, size)], size)
    # The first leaf hangs from the top node, and is told from it by its own bit.
    nodes[top].insert(0, 1)
    lengths = tree.edges | {1: tree.edges.get(top, 0)}

    x, y, waiting = {top: 0.0}, dict[int, float](), [top]
    while waiting:
        node = waiting.pop()
        for child in reversed(nodes.get(node, [])):
            x[child] = x[node] + (lengths.get(child) or stub)
            waiting.append(child)
        if node not in nodes:
            y[node] = len(y)
            if size <= MOST_NAMES:
                name = shortened(tree.leaves[node.bit_length() - 1], 18)
                ax.text(x[node], y[node], f" {name}", size=6.5, va="center", in_layout=False)

    kept, new, unmeasured = [], list[Any](), list[Any]()
    for node, below in nodes.items():
        y[node] = (y[below[0]] + y[below[-1]]) / 2
        kept.append([(x[node], y[below[0]]), (x[node], y[below[-1]])])
        for child in below:
            if child in nodes:
                lines = kept if child in first.edges else new
            else:
                lines = unmeasured if stub else kept
            lines.append([(x[node], y[child]), (x[child], y[child])])
    for lines, style in ((kept, KEPT), (unmeasured, UNMEASURED), (new, NEW)):
        ax.add_collection(LineCollection(lines, **style))
    ax.set(ylim=(size - 0.3, -0.7), yticks=[])
    ax.spines["left"].set_visible(False)
    return max(x.values())
