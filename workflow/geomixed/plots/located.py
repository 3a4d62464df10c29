"""Where each term's effect lies: a panel for each term, drawn by the kind of data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geomixed.plots._steps import text_figure
from geomixed.plots._terms import titled
from geomixed.plots.effects import _IN_CLUSTER, _LISTED, FOUND, NOT_FOUND
from geomixed.plots.style import legend, panels, shortened, wrapped
from geomixed.sample import About

_SHADE = {"color": _IN_CLUSTER["color"], "linewidth": 8, "solid_capstyle": "butt"}
_MOST_CONTRASTS = 4  # of one term
_MARKS = ["significant", "listed", "clustered"]


def located_figure(
    entries: pd.DataFrame,
    pairs: pd.DataFrame,
    draw: Callable[[Axes, pd.DataFrame], None],
    noun: str,
    level: float,
    about: About | None = None,
) -> Figure:
    """Both tables have term, entry, contrast, estimate and significant; `pairs` may be empty."""
    entries, pairs = (
        each if "panel" in each else each.assign(panel=0) for each in (entries, pairs)
    )
    terms = list(entries.groupby(["term", "panel"], sort=False))
    if not terms:
        return text_figure("The model has no terms, so there is no effect to locate.")
    count = len(terms) * (2 if len(pairs) else 1)
    columns = min(2, count)
    height = float(np.clip(1.0 + 0.14 * len(entries) / len(terms), 1.1, 2.8))
    rows = -(-count // columns)
    figure, axes = panels(rows, columns, height if rows <= 3 else min(height, 2.3))
    figure.set_layout_engine("constrained", h_pad=0.07)  # so that a title clings to its own panel
    free, firsts = iter(axes.flat), dict[Any, Axes]()
    for (term, panel), own in terms:
        is_split = entries["panel"][entries["term"] == term].any()
        ax, (name, effect) = next(free), titled(str(term), own.reset_index(drop=True), about)
        draw(ax, effect)
        if not ax.images and firsts.setdefault(term, ax) is not ax:
            _share_scale(ax, firsts[term])
        ax.set_title(_title(name, effect, is_split), size=7.5)
        if len(pairs):
            of_pairs = pairs[(pairs["term"] == term) & (pairs["panel"] == panel)]
            ax, (name, effect) = next(free), titled(str(term), of_pairs, about)
            _pair_map(ax, effect)
            ax.set_title(_title(name, effect, is_split, " pairs of groups"), size=7.5)
    for ax in axes[:-1].flat if len(pairs) else ():  # Their rows name the same groups.
        ax.tick_params(labelbottom=False)
    for ax in free:
        ax.set_visible(False)
    if not (axes[0, 0].images or axes[0, 0].yaxis_inverted()):  # Curves need less height.
        figure.set_figheight(0.8 * figure.get_figheight())
    error = f"{100 * (1 - level):.3g}%"
    marks = ("", "", "") if axes[0, 0].images else (" (filled dots)", " (diamonds)", " (shaded)")
    reading = (
        f"Each term's effect on each {noun}, in the contrast that its title names. "
        f"Significant{marks[0]}: a {error} chance of any false one in the term."
    )
    if _adds(entries, "listed"):
        reading += f" Listed{marks[1]}: up to {error} of them are expected to be false."
    if _adds(entries, "clustered"):
        reading += f" In clusters{marks[2]}: each is claimed as a whole."
    if entries["panel"].any():
        reading += (
            f" A term with several contrasts has a panel for each, up to {_MOST_CONTRASTS}. An "
            "entry is tested in all of them together, and marked where it is clearest."
        )
    pair = "A dot marks a significant pair of groups." * bool(len(pairs))
    figure.suptitle(f"{reading} {axes[0, 0].get_label()} {pair}".strip(), wrap=True)
    if not axes[0, 0].images:
        _key(figure, entries, axes[0, 0])
    return figure


def _share_scale(ax: Axes, other: Axes) -> None:
    """Of the effects, which run across rows and up a curve."""
    if ax.yaxis_inverted():
        ax.sharex(other)
        ax.autoscale(axis="x")
    else:
        ax.sharey(other)
        ax.autoscale(axis="y")


def _key(figure: Figure, entries: pd.DataFrame, ax: Axes) -> None:
    """The marks in use. Along a curve, which has no rows, what was not found has none."""
    marks = {
        "Significant": (FOUND, entries["significant"].any()),
        "Listed": (_LISTED, _adds(entries, "listed")),
        "In a cluster": (_SHADE, "clustered" in entries and entries["clustered"].any()),
        "Not marked" if entries["panel"].any() else "Not found": (NOT_FOUND, ax.yaxis_inverted()),
    }
    if used := [(name, style) for name, (style, is_used) in marks.items() if is_used]:
        legend(figure, used)


def _by_contrast(
    entries: pd.DataFrame, pairs: pd.DataFrame, estimates: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables with a `panel` for each contrast, where they had each row's clearest alone."""
    tables = {"entries": entries, "pairs": pairs}
    panels: dict[str, list[pd.DataFrame]] = {of: [] for of in tables}
    for term, rows in entries.groupby("term", sort=False):
        own = estimates[estimates["term"] == term]
        is_marked = rows[rows.columns.intersection(_MARKS)].any(axis=1)
        marked = rows["contrast"][is_marked].value_counts()
        labels = own["contrast"].unique().tolist()
        shown = sorted(labels, key=lambda label: -marked.get(label, 0))[:_MOST_CONTRASTS]
        for of, table in tables.items():
            clearest = table[table["term"] == term]
            panels[of] += [clearest.assign(panel=0)] * (not labels)
            for k, label in enumerate(label for label in labels if label in shown):
                values = own["estimate"][(own["contrast"] == label) & (own["of"] == of)]
                panel = clearest.assign(panel=k, contrast=label, estimate=values.to_numpy())
                for mark in panel.columns.intersection(_MARKS):
                    panel[mark] &= clearest["contrast"] == label
                panels[of].append(panel)
    by_entry, by_pair = (pd.concat(panels[of] or [table]) for of, table in tables.items())
    return by_entry, by_pair


def _adds(effect: pd.DataFrame, claim: str) -> bool:
    """Whether a kind of claim takes in more than the entries that hold by themselves."""
    return claim in effect and bool((effect[claim] & ~effect["significant"]).any())


def _title(name: str, effect: pd.DataFrame, is_split: bool, unit: str = "") -> str:
    """In a term that is split, an unmarked entry may be significant in another panel."""
    verdict = "marked here" if is_split else "significant"
    passed = f"{effect['significant'].sum()} of {len(effect)}{unit} {verdict}"
    if len(effect) == 1:
        passed = verdict if effect["significant"].all() else f"not {verdict}"
    for column, words in (("listed", "listed"), ("clustered", "in clusters")):
        if _adds(effect, column):
            passed += f", {effect[column].sum()} {words}"
    untested = "p_adjusted" in effect and effect["p_adjusted"].isna().all()
    return f"{wrapped(name, 48, 3)}\n{'not tested' if untested else wrapped(passed, 52)}"


def _pair_map(ax: Axes, pairs: pd.DataFrame) -> None:
    names, places = np.unique(pairs[["first", "second"]].to_numpy(str), return_inverse=True)
    column, row = places.reshape(-1, 2).T
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[row, column] = pairs["estimate"]
    limit = pairs["estimate"].abs().max() or 1
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="none")
    found = pairs["significant"].to_numpy()
    ax.scatter(column[found], row[found], s=10, color="black", edgecolors="white", linewidths=0.5)
    labels = [shortened(name, 18) for name in names]
    ax.set_xticks(range(len(names)), labels, rotation=90, size=6)
    ax.set_yticks(range(len(names)), labels, size=6)
    ax.spines[:].set_visible(False)
    ax.figure.colorbar(image, ax=ax, shrink=0.8).set_label("Effect on the mean edge", size=7)
