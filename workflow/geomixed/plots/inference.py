"""Confidence bands, the no-change control, and diagnostics. Results come keyed by method."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._dots import side_by_side
from geomixed.plots._steps import rows_of_lines, text_figure, tick_steps
from geomixed.plots.curves import (
    draw_bands,
    grid_columns,
    mark_unreached,
    omitted,
    panel_blocks,
    summary_panels,
)
from geomixed.plots.style import (
    BLUE,
    GREY,
    METHOD_NAMES,
    RED,
    legend,
    level_legend,
    panels,
    wrapped,
)
from geomixed.sample import About
from geomixed.spaces.wasserstein import midpoints

ByMethod = dict[str, dict[str, Any]]
_RESIDUALS = (("from_population", BLUE, "o"), ("from_own_path", RED, "x"))
_NO_LIMITS = ", whose uncertainty these data cannot tell"


def summaries_figure(results: ByMethod, about: About) -> Figure:
    level = next(iter(results.values()))["level"]
    named = {METHOD_NAMES[method]: result for method, result in results.items()}
    biased = [each for result in results.values() for each in result.get("biased", [False])]
    limits = _with_limits([each["summaries"] for each in results.values()], level, about.at_visits)
    title, noun = (
        f"Summaries of the fitted objects{limits}",
        "intervals" if about.at_visits else "bands",
    )
    if any(biased) and limits != _NO_LIMITS:
        title = f"Summaries of the fitted objects with {noun}" if all(biased) else title
        title += f". Those marked * are no confidence {noun}: they show noise, and miss the bias"
    return summary_panels(named, about, title)


def _observed_figure(result: dict[str, Any], about: About) -> Figure:
    limits = _with_limits([result["summaries"]], result["level"], about.at_visits)
    return summary_panels({"": result}, about, f"Fits of the observed summaries{limits}")


def quantile_bands_figure(result: dict[str, Any], about: About) -> Figure:
    """Bands (3, profiles, both ends, M): a row for each covariate.

    Bands are often too narrow to see beside the range of the quantiles, so each end is drawn
    again less a fixed reference, the average of the curves in its panel.
    """
    quantiles = np.moveaxis(result["quantiles"], 0, 2)
    rows = list(rows_of_lines(quantiles, result["profiles"], result["times"][[0, -1]], about))
    count, probability = len(rows[0].titles), midpoints(quantiles.shape[-1])
    figure, axes = panels(len(rows), 2 * count, 1.7, sharex=True)
    for in_row, row in zip(axes, rows, strict=True):
        for end, title in enumerate(row.titles):
            bands = row.values[:, end].swapaxes(0, 1)
            for first, shown in ((0, bands), (count, bands - bands[0].mean(axis=0))):
                ax = in_row[first + end]
                draw_bands(ax, probability, shown)
                ax.sharey(axes[0, first])
                ax.tick_params(labelleft=end == 0)
                ax.set_title(wrapped(title, 32 // count))
        in_row[0].set_ylabel(wrapped(about.value_label, 22))
        in_row[count].set_ylabel("Difference from\nthe panel's average")
        level_legend(in_row[-1], row.levels, wrapped(row.heading, 20))
    for ax in axes[-1]:
        ax.set(xlabel="Probability", xticks=[0, 0.5, 1], xticklabels=["0", "0.5", "1"])
    for ax in axes.flat:
        ax.autoscale()
    limits = _with_limits([result["quantiles"]], result["level"])
    again = "The right half shows the same, less the average of the curves in each panel."
    figure.suptitle(f"Fitted quantiles{limits}. {again}", wrap=True)
    return figure


def control_figure(results: ByMethod, about: About) -> Figure:
    """The change since the start at the mean covariates: in the data, and with visits shuffled."""
    if about.conditions:
        return text_figure("This study has no time, so it has no no-change control.")
    names = next(iter(results.values()))["names"]
    true: dict[str, Any] = {"color": RED, "linewidth": 1.8}
    if about.at_visits:
        true |= {"linewidth": 0.7, "linestyle": ":", "marker": "o", "markersize": 4}
    figure, blocks = panel_blocks(len(results), len(names), about)
    for block, (method, result) in zip(blocks, results.items(), strict=True):
        times, (real, *shuffles) = result["times"], result["change"]
        for k, ax in enumerate(block):
            ax.plot(times, np.array(shuffles)[..., k].T, color=GREY, linewidth=0.5, alpha=0.6)
            ax.plot(times, real[:, k], **true)
            tick_steps(ax, times, about)
            mark_unreached(ax, times, about)
            ax.set_title(wrapped(names[k], 24))
        for ax in block[:: grid_columns(len(names))]:
            ax.set_ylabel(f"Change since the start\n({METHOD_NAMES[method]})")
    if omitted(len(names)):
        figure.suptitle(omitted(len(names)), wrap=True)
    shuffled = (
        "Visits shuffled within subjects: no real change",
        {"color": GREY, "linewidth": 0.5},
    )
    figure.set_label("The no-change control: the fitted change, beside refits of shuffled visits.")
    legend(figure, [("Visits in their true order", true), shuffled])
    return figure


def diagnostics_figure(results: ByMethod, about: About) -> Figure:
    """Extrapolation, projection and residuals; without time, the residuals alone."""
    figure, axes = panels(
        len(results), 1 if about.conditions else 3, 1.9, sharex="col", sharey="col"
    )
    unit = f" ({about.distance_unit})" if about.distance_unit else ""
    for (*of_ends, residual), (method, result) in zip(axes, results.items(), strict=True):
        rows = result["residuals"]
        if of_ends:
            _draw_ends(of_ends[0], of_ends[1], result["subjects"], method)
        for k, (column, colour, marker) in enumerate(_RESIDUALS):
            residual.scatter(
                side_by_side(rows["time"].to_numpy(), np.full(len(rows), k), 2),
                rows[column],
                s=4,
                color=colour,
                marker=marker,
                linewidths=0.4,
                alpha=0.5,
                rasterized=True,
            )
        residual.set_ylabel(f"Residual distance{unit}")
        tick_steps(residual, result["times"], about)
    figure.set_label(
        "The distance of each observation from the fits."
        if about.conditions
        else "Diagnostics: the share of the time range outside each subject's visits, the fits "
        "that were projected back into the space, and each observation's distance from the fits."
    )
    axes[-1, 0].set_xlabel("Time range extrapolated (%)")
    axes[-1, -1].set(xlabel=about.time_label, ylim=(0, None))
    own = f"Residual from the subject's own {'fit' if about.conditions else 'path'}"
    dots = {"linestyle": "", "markersize": 4}
    legend(
        figure,
        [
            ("Residual from the population fit", {"color": BLUE, "marker": "o", **dots}),
            (own, {"color": RED, "marker": "x", **dots}),
        ],
        ncols=1 if about.conditions else 2,
    )
    return figure


def _draw_ends(reach: Axes, edge: Axes, subjects: pd.DataFrame, method: str) -> None:
    share = subjects["extrapolated_before"] + subjects["extrapolated_after"]
    reach.hist(100 * share.clip(0, 1), np.linspace(0, 100, 21).tolist(), color=BLUE)
    reach.set_ylabel(f"Subjects ({METHOD_NAMES[method]})")
    rates = 100 * subjects[["projected_start", "projected_end", "population_projected"]].mean()
    bars = edge.bar(["Subject\nstart", "Subject\nend", "Population"], rates, color=BLUE)
    edge.bar_label(bars, fmt="%.0f")
    edge.set(ylabel="Fits projected (%)", ylim=(0, 112))


def _with_limits(bands: list[Array], level: float, as_bars: bool = False) -> str:
    """The end of a title, for bands ([estimate, lower, upper], ...)."""
    if all(np.isnan(each[1:]).all() for each in bands):
        return _NO_LIMITS
    noun = "intervals" if as_bars else "bands"
    gaps = ", where these data allow any" * any(np.isnan(each[1:]).any() for each in bands)
    return f" with pointwise {level:.0%} confidence {noun}{gaps}"
