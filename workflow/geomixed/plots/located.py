"""Where each term's effect lies: a panel for each term, drawn by the kind of data."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geomixed.plots._steps import text_figure
from geomixed.plots.style import panels, shortened, wrapped

_MOST_CONTRASTS = 4  # of one term
_MARKS = ["significant", "listed", "clustered"]


def located_figure(
    entries: pd.DataFrame,
    pairs: pd.DataFrame,
    draw: Callable[[Axes, pd.DataFrame], None],
    noun: str,
    level: float,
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
    height = 1.4 if len(entries) <= 2 * len(terms) else 2.8
    figure, axes = panels(-(-count // columns), columns, height)
    free = iter(axes.flat)
    for (term, panel), effect in terms:
        ax = next(free)
        draw(ax, effect.reset_index(drop=True))
        ax.set_title(_title(term, effect))
        if len(pairs):
            ax, own = next(free), pairs[(pairs["term"] == term) & (pairs["panel"] == panel)]
            _pair_map(ax, own)
            ax.set_title(_title(term, own, " pairs of groups"))
    for ax in free:
        ax.set_visible(False)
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
    figure.suptitle(reading, wrap=True)
    return figure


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


def _title(term: str, effect: pd.DataFrame, unit: str = "") -> str:
    contrasts = effect["contrast"].unique()
    name = f"{term}: {contrasts[0] if len(contrasts) == 1 else 'the clearest contrast of each'}"
    passed = f"{effect['significant'].sum()} of {len(effect)}{unit} significant"
    for column, words in (("listed", "listed"), ("clustered", "in clusters")):
        if _adds(effect, column):
            passed += f", {effect[column].sum()} {words}"
    untested = "p_adjusted" in effect and effect["p_adjusted"].isna().all()
    return f"{wrapped(name, 42, 3)}\n{'not tested' if untested else wrapped(passed, 42)}"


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
