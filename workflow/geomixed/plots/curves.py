"""Summaries over time or by condition: the observations, and the fit for each covariate level."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.plots._dots import (
    EVERYWHERE,
    draw_dots,
    groups_of,
    side_by_side,
    span_of_bulk,
    words_on_dots,
)
from geomixed.plots._numbers import plain
from geomixed.plots._steps import draw_marks, styles_along, tick_steps
from geomixed.plots.style import level_legend, line_styles, panels, wrapped
from geomixed.sample import About, Sample
from geomixed.spaces.circle import nearest_turn

COLUMNS, MOST_SUMMARIES = 4, 12
_PICKED_ROWS = 3  # that the blocks share, where there are too many summaries to show
_WIDEST = 2.5  # that an axis gets, over the range of the observations and fits
HATCH: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.8", "hatch": "////", "linewidth": 0}


def curves_figure(measures: Measures, fit: dict[str, Any], sample: Sample, about: About) -> Figure:
    """The measures of a fit, without bands."""
    result = fit | {
        "names": measures.names,
        "periods": measures.periods,
        "summaries": measures(fit["objects"])[None],
        "observed": measures(sample.objects),
        "observed_times": sample.time,
    }
    return summary_panels({"": result}, about, "Fits, without their uncertainty")


def summary_panels(results: dict[str, dict[str, Any]], about: About, title: str) -> Figure:
    """A block of panels for each covariate and result; a panel for each summary.

    A result's `summaries` are ([estimate, lower, upper] or [estimate], profiles, times, summaries).
    """
    first = next(iter(results.values()))
    names, covariates = first["names"], first["profiles"]["covariate"].unique()
    cases = [(covariate, label) for covariate in covariates for label in results]
    is_picked = len(names) > MOST_SUMMARIES
    count = COLUMNS * max(1, _PICKED_ROWS // len(cases)) if is_picked else len(names)
    figure, blocks = panel_blocks(len(cases), count, about, shared=False)
    scales, is_cut = dict[int, Axes](), False
    for block, (covariate, label) in zip(blocks, cases, strict=True):
        result = results[label]
        levels = result["profiles"][result["profiles"]["covariate"] == covariate]
        shown = _most_telling(first, first.get("entries"), covariate)[:count]
        for k, ax in zip(shown, block, strict=True):
            if scales.setdefault(k, ax) is not ax:
                ax.sharey(scales[k])
            fitted = np.hstack([each["summaries"][..., k] for each in results.values()])
            is_cut |= _draw_summary(ax, result, levels, k, about, fitted)
            tick_steps(ax, result["times"], about)
            mark_unreached(ax, result["times"], about)
            mark = " *" if "biased" in result and result["biased"][k] else ""
            name = wrapped(result.get("labels", names)[k], 22, 4) + mark
            if grid_columns(count) < COLUMNS:
                ax.set_ylabel(name)
            else:  # Beside so many panels, it would take their room.
                ax.set_title(name, size=7.5)
        heading = "\n".join(filter(None, [label, wrapped(about.label(covariate), 20)]))
        last = block[: grid_columns(count)][-1]
        level_legend(last, levels, heading, styles_along(len(levels), about))
    reading = [f"{title}.", words_on_dots(first) if "observed" in first else ""]
    if is_cut:
        reading.append("Those beyond an axis are triangles at its edge.")
    if [k for k, ax in scales.items() if _cut_bands(ax, results, k)]:
        reading.append("Limits far beyond all observations are cut off.")
    if "reach" in first and np.ptp(first["reach"], axis=0).any():
        mark = "marker" if about.at_visits else "line"
        reading.append(f"A {mark} is faint where few of its subjects were seen.")
    if is_picked:
        which = "with the clearest effects, then those " * ("entries" in first)
        each = " for each covariate" * (len(covariates) > 1)
        reading.append(f"Of {len(names)}, the {count} shown{each} are those {which}that vary most.")
    figure.suptitle(" ".join(filter(None, reading)), wrap=True)
    return figure


def _cut_bands(ax: Axes, results: dict[str, dict[str, Any]], k: int) -> bool:
    """Narrow an axis on which the band of a tiny group would flatten all else."""
    first = next(iter(results.values()))
    if "observed" not in first or first["names"][k] in first.get("periods", {}):
        return False
    fits = [each["summaries"][0, ..., k].ravel() for each in results.values()]
    low, high = np.nanquantile(np.concatenate([first["observed"][:, k], *fits]), [0, 1])
    (bottom, top), room = ax.get_ylim(), (high - low) / 4
    if not 0 < _WIDEST * (high - low) < top - bottom:
        return False
    ax.set_ylim(max(bottom, low - room), min(top, high + room))
    return True


def _most_telling(
    result: dict[str, Any], entries: pd.DataFrame | None = None, covariate: str = ""
) -> Array:
    """The summaries for which there is room. Entries found for the covariate come first."""
    names = result["names"]
    if len(names) <= MOST_SUMMARIES:
        return np.arange(len(names))
    values = result["observed"] if "observed" in result else result["summaries"][0]
    keys = [-np.std(values.reshape(-1, len(names)), axis=0)]
    if entries is not None:
        found = entries[entries["significant"] | entries["listed"]]
        is_own = found["term"].str.contains(rf"(?<!\w){re.escape(covariate)}(?!\w)")
        for some in (found, found[is_own]) if covariate else (found,):
            keys.append(some.groupby("entry")["q_value"].min().reindex(names, fill_value=2))
    return np.lexsort(keys)[:MOST_SUMMARIES]


def panel_blocks(
    count: int, summaries: int, about: About, shared: bool = True
) -> tuple[Figure, list[list[Axes]]]:
    """Blocks of a panel for each summary shown. If `shared`, each summary has one scale."""
    shown, columns = min(summaries, MOST_SUMMARIES), grid_columns(summaries)
    rows = -(-shown // columns)
    figure, axes = panels(count * rows, columns, 1.9 if count * rows < 3 else 1.65, sharex=True)
    grid = axes.reshape(count, rows * columns)
    for ax in grid[:, shown:].flat:
        ax.set_visible(False)
    for (block, k), ax in np.ndenumerate(grid[:, :shown]):
        if block and shared:
            ax.sharey(grid[0, k])
        if block == count - 1 and k + columns >= shown:
            ax.set_xlabel(wrapped(about.time_label, 72 // columns))
            ax.tick_params(labelbottom=True)
    return figure, [list(row) for row in grid[:, :shown]]


def grid_columns(summaries: int) -> int:
    shown = min(summaries, MOST_SUMMARIES)
    return -(-shown // -(-shown // COLUMNS))


def omitted(summaries: int) -> str:
    if summaries <= MOST_SUMMARIES:
        return ""
    return f"There is room for the first {MOST_SUMMARIES} of {summaries}; the tables have all."


def figure_width(figure: Figure) -> int:
    """In characters of a title."""
    return int(13 * figure.get_figwidth())


def mark_unreached(ax: Axes, times: Array, about: About, above: bool = False) -> None:
    """Hatch the times that few subjects reach, behind what is drawn or above it."""
    if about.reach:
        for start, end in ((times[0], about.reach[0]), (about.reach[1], times[-1])):
            if start < end:
                ax.axvspan(start, end, zorder=3 * above, **HATCH)


def draw_bands(ax: Axes, x: Array, bands: Array, reach: Array | None = None) -> None:
    """Bands ([estimate, lower, upper] or [estimate], levels, x), faint beyond `reach`."""
    spans = np.tile([x[0], x[-1]], (bands.shape[1], 1)) if reach is None else reach
    styles = line_styles(bands.shape[1])
    for band, span, style in zip(bands.swapaxes(0, 1), spans, styles, strict=True):
        for part, alpha in _parts(x, span):
            estimate, *limits = (np.interp(part, x, line) for line in band)
            if limits:
                ax.fill_between(part, *limits, color=style["color"], alpha=0.2 * alpha, linewidth=0)
            ax.plot(part, estimate, alpha=alpha, **style)


def _parts(x: Array, span: Array) -> Iterator[tuple[Array, float]]:
    first, last = np.clip(span, x[0], x[-1])
    for start, end, alpha in ((first, last, 1.0), (x[0], first, 0.3), (last, x[-1], 0.3)):
        if start < end:
            yield np.r_[start, x[(start < x) & (x < end)], end], alpha


def _draw_summary(
    ax: Axes, result: dict[str, Any], levels: pd.DataFrame, k: int, about: About, fitted: Array
) -> bool:
    """Returns whether dots lie beyond the axis, which spans the bands `fitted` of all panels."""
    times, bands = result["times"], result["summaries"][..., k][:, levels.index]
    seen_at = result.get("observed_times", np.empty(0))
    inside = (times[0] <= seen_at) & (seen_at <= times[-1])
    observed = result["observed"][inside, k] if inside.any() else np.empty(0)
    if period := result.get("periods", {}).get(result["names"][k]):
        bands, observed = _without_jumps(ax, bands, observed, period, fitted[0, 0])
    groups = groups_of(result.get("observed_levels"), levels, len(seen_at))[inside]
    steps = times if about.at_visits else None
    low, high = EVERYWHERE if period else span_of_bulk(observed, fitted)
    x = side_by_side(seen_at[inside], groups, len(levels), steps)
    draw_dots(ax, x, observed, groups, len(levels), (low, high))
    reach = result["reach"][levels.index] if "reach" in result else None
    if about.at_visits:
        draw_marks(ax, times, bands, about, reach)
    else:
        draw_bands(ax, times, bands, reach)
    return bool(((observed < low) | (observed > high)).any())


def _without_jumps(
    ax: Axes, bands: Array, observed: Array, period: float, first: Array
) -> tuple[Array, Array]:
    """Angles on an axis that runs through the end of the period, where its labels start again.

    Panels share their axis, so all lie about the `first` path of the figure.
    """
    lowest = -period / 2 if min(bands[0].min(), observed.min(initial=0)) < 0 else 0
    paths = np.unwrap(bands[0], period=period)
    middle = np.unwrap(first, period=period).mean()
    paths += (nearest_turn(paths.mean(axis=1), middle, period) - paths.mean(axis=1))[:, None]
    if np.ptp(np.r_[nearest_turn(observed, middle, period), paths.ravel()]) > period / 2:
        ax.yaxis.set_major_locator(MultipleLocator(period / 4))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda y, _: plain(round((y - lowest) % period + lowest, 9), 4))
    )
    return bands + (paths - bands[0]), nearest_turn(observed, middle, period)
