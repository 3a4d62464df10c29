"""Distributions: quantiles, histograms or raw readings, brought onto one grid of probabilities."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.distributions import histogram_quantiles
from geomixed.kinds.base import Kind, Shape, _View
from geomixed.kinds.bins import bin_edges
from geomixed.kinds.reading import KEYS, Observations, Observed, Outcome, number_visits
from geomixed.measures import Measures
from geomixed.notes import InputError, assumed
from geomixed.readers.limits import check_limit
from geomixed.readers.table import Table, unique_rows
from geomixed.sample import About, Sample
from geomixed.seeds import stream
from geomixed.settings import setting
from geomixed.spaces.base import Space
from geomixed.spaces.wasserstein import Wasserstein, midpoints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames

WIDE_HEADER = re.compile(r"q?_?([01]?[.,]\d+)|(\d+(?:[.,]\d+)?) ?%", re.IGNORECASE)


@dataclass(frozen=True)
class Distributions(Kind):
    form: Literal["quantiles", "histogram", "samples"] = "quantiles"
    quantiles: int = setting(100, ge=2, le=10_000)
    lower: float | None = None
    upper: float | None = None
    roles = ("value", "probability", "lower", "upper", "bin", "count")
    entry_noun = "quantile"
    bands_for_entries = True
    fit_reading = "A curve further right means larger values, and a wider one more varied values."
    _noun = "distributions"

    @property
    def space(self) -> Wasserstein:
        return Wasserstein(self.lower, self.upper)

    @property
    def wording(self) -> str:
        return "distributions under the 2-Wasserstein distance"

    def outcome(self, source: Observations) -> Outcome:
        if self.form == "samples":
            return Outcome([source.column("value")], "reading")
        if self.form == "histogram":
            return Outcome([source.column("count")], "part")
        if source.has("probability"):
            return Outcome([source.column("value")], "part")
        return Outcome(list(filter(WIDE_HEADER.fullmatch, source.table.header)), "part")

    def read(self, source: Observations) -> Observed:
        grid = midpoints(self.quantiles)
        if self.form == "histogram":
            return _histograms(source, grid, self.upper)
        return _samples(source, grid) if self.form == "samples" else _quantiles(source, grid)

    def summaries(self, shape: Shape, about: About) -> Measures:
        return Measures(["Mean", "Standard deviation"], _mean_and_sd)

    def spoken(self, summary: str, about: About) -> str:
        named = about.value_label != About.value_label
        return f"{summary} of {about.value_label}" if named else summary

    def entries(self, shape: Shape, about: About) -> Measures:
        return Measures([f"q{p:.6g}" for p in midpoints(shape[0])], np.asarray)

    def _views(self, space: Space, shape: Shape, count: int) -> dict[str, _View]:
        return {"mean": _View(np.ones(count)), "spread": _View(midpoints(count) - 0.5)}

    def _ends(self, shape: Shape, about: About) -> Array:
        return np.arange(shape[0])[:, None] + [0, 1]

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots._steps import panel_steps
        from geomixed.plots.densities import levels_figure

        shown = panel_steps(len(fit["times"]), about)
        quantiles, times = fit["objects"][:, shown], fit["times"][shown]
        return levels_figure(quantiles, fit["profiles"], times, sample.space, about)

    def draw_effect(self, ax: "Axes", effect: pd.DataFrame, shape: Shape, about: About) -> None:
        from geomixed.plots.effects import entry_curve

        entry_curve(
            ax, midpoints(len(effect)), effect, "Probability of the quantile", about.value_label
        )

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import _distribution_frames

        return _distribution_frames(observed, self.space.bounds, about)


@dataclass(frozen=True)
class RemainingLives(Distributions):
    """Ages at death from the age `lower` on."""

    def summaries(self, shape: Shape, about: About) -> Measures:
        names = [f"Mean remaining life at {self.lower:g} (years)", "Standard deviation (years)"]
        return Measures(names, lambda ages: _mean_and_sd(ages) - np.array([self.lower, 0]))

    def spoken(self, summary: str, about: About) -> str:
        return summary


def _mean_and_sd(quantiles: Array) -> Array:
    return np.stack([quantiles.mean(axis=-1), quantiles.std(axis=-1)], axis=-1)


def _visits(rows: pd.DataFrame, grid: Array, table: Table) -> tuple[Array, pd.DataFrame]:
    number, visits = number_visits(rows)
    check_limit("values in an array", len(visits) * len(grid), table.name, table.dialect.limits)
    return number, visits


def _by_visit(
    rows: pd.DataFrame, columns: list[str], grid: Array, table: Table
) -> tuple[pd.DataFrame, list[Array]]:
    """The visits, and each one's rows of these columns, sorted by the first."""
    (number, visits), cells = _visits(rows, grid, table), rows[columns].to_numpy()
    order = np.lexsort((cells[:, 0], number))
    return visits, np.split(cells[order], np.cumsum(np.bincount(number))[:-1])


def _samples(source: Observations, grid: Array) -> Observed:
    number, visits = _visits(source.keys, grid, source.table)
    sizes = np.bincount(number)
    if sizes.max() == 1:
        raise InputError(
            f"{source.table.name} has one value for each visit. Use the space euclidean, or make "
            "visits of several readings with pool or columns.visit."
        )
    values = source.numbers("value").to_numpy()[np.argsort(number, kind="stable")]
    readings = [np.sort(each) for each in np.split(values, np.cumsum(sizes)[:-1])]
    if source.equal_sizes:
        size, kept = source.common_size(visits, sizes)
        rng = stream(source.seed, "equal sizes")
        drawn = [rng.choice(readings[k], size, replace=False) for k in np.flatnonzero(kept)]
        readings, visits, sizes = list(np.sort(drawn)), visits[kept], np.full(len(drawn), size)
    # Hazen's rule puts the k-th of n values at (k − ½)/n, as the grid does.
    quantiles = [np.interp(grid * len(each) - 0.5, np.arange(len(each)), each) for each in readings]
    return Observed(visits, np.array(quantiles), [], sizes)


def _histograms(source: Observations, grid: Array, bound: float | None) -> Observed:
    lower, upper = bin_edges(source, bound)
    rows = source.keys.assign(lower=lower, upper=upper, count=source.numbers("count"))
    source.require(rows["count"] >= 0, "count", "is negative. Correct it")
    source.require(rows["upper"] > rows["lower"], "upper", "is not above the bin's lower edge")
    rows = unique_rows(rows, [*KEYS, "lower"], source.table)
    rows = rows.sort_values("lower", kind="stable")
    grouped = rows.groupby(KEYS)
    overlap = rows["lower"] < grouped["upper"].shift() - 1e-9 * (rows["upper"] - rows["lower"])
    edge = "lower" if source.has("lower") else "bin"
    source.require(~overlap, edge, "lies inside the bin before it. Correct the edges")
    filled = grouped["count"].transform("sum") > 0
    source.require(filled, "count", "is in a histogram without counts. Remove it")

    visits, groups = _by_visit(rows, ["lower", "upper"], grid, source.table)
    edges = [group.ravel() for group in groups]
    counts = np.zeros((len(groups), max(map(len, groups))))
    counts[grouped.ngroup(), grouped.cumcount()] = rows["count"]
    if source.equal_sizes:
        kept, counts = source.equal_counts(visits, counts)
        visits, edges = visits[kept], [edges[k] for k in np.flatnonzero(kept)]
    # Bins that are not listed are empty, so every bin is followed by a gap that holds nothing.
    quantiles = [
        histogram_quantiles(own, np.kron(row, [1, 0])[None, : len(own) - 1], grid)[0]
        for own, row in zip(edges, counts, strict=True)
    ]
    sizes = None if (counts % 1).any() else counts.sum(axis=1)
    return Observed(visits, np.array(quantiles), [], sizes)


def _quantiles(source: Observations, grid: Array) -> Observed:
    name = source.table.name
    rows = unique_rows(_quantile_rows(source), [*KEYS, "probability"], source.table)
    rows = rows.sort_values("probability", kind="stable")
    grouped = rows.groupby(KEYS)["value"]
    for bad, problem in (
        (~rows["probability"].between(0, 1), "a probability is not between 0 and 1"),
        (grouped.diff() < 0, "the quantiles are decreasing"),
        (grouped.transform("size") < 2, "a visit has only one quantile"),
    ):
        if bad.any():
            raise InputError(f"{source.table.place(bad.idxmax())}: {problem}. Correct it.")
    visits, groups = _by_visit(rows, ["probability", "value"], grid, source.table)
    check_limit("grid points", max(map(len, groups)), f"A visit in {name}")
    given, span = np.unique(rows["probability"]), rows.groupby(KEYS)["probability"]
    all_alike = len(given) * len(groups) == len(rows)
    if all_alike and np.allclose(given, midpoints(len(given)), atol=1e-6):
        grid = given
    elif span.min().max() > grid[0] or span.max().min() < grid[-1]:
        assumed("Beyond the outermost quantiles given, the tails are cut off: they stay level.")
    quantiles = [np.interp(grid, *group.T) for group in groups]
    return Observed(visits, np.array(quantiles), [])


def _quantile_rows(source: Observations) -> pd.DataFrame:
    """Keys, probability and value, from those columns or from headers like q0.25 and 25%."""
    if source.has("probability"):
        return source.keys.assign(
            probability=source.numbers("probability"), value=source.numbers("value")
        )
    parts = []
    for cell in source.table.header:
        if match := WIDE_HEADER.fullmatch(cell):
            share, per_cent = match.groups()
            level = float((share or per_cent).replace(",", ".")) / (1 if share else 100)
            values = source.table.numbers(cell, True)
            parts.append(source.keys.assign(probability=level, value=values))
    if not parts:
        raise InputError(
            f"{source.table.name} has no column {source.column('probability')}, so it does not "
            "hold quantiles. Set form to histogram or samples, or name the column in "
            "columns.probability."
        )
    return pd.concat(parts)
