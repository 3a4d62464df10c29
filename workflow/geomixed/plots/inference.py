"""Confidence bands, the no-change control, and diagnostics. Results come keyed by method."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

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
    time_titles,
    wrapped,
)
from geomixed.sample import About
from geomixed.spaces.wasserstein import midpoints

ByMethod = dict[str, dict[str, Any]]


def summaries_figure(results: ByMethod, about: About) -> Figure:
    level = next(iter(results.values()))["level"]
    named = {METHOD_NAMES[method]: result for method, result in results.items()}
    biased = [each for result in results.values() for each in result.get("biased", [False])]
    title = f"Fits with pointwise {level:.0%} confidence bands"
    if any(biased):
        title = "Fits with bands" if all(biased) else title
        title += ". Those marked * are no confidence bands: they show noise, and miss the bias"
    return summary_panels(named, about, title)


def quantile_bands_figure(result: dict[str, Any], about: About) -> Figure:
    """Bands (3, profiles, both ends, M): a row for each covariate.

    Bands are often too narrow to see beside the range of the quantiles, so each end is drawn
    again less a fixed reference, the average of the curves in its panel.
    """
    groups = result["profiles"].groupby("covariate", sort=False)
    figure, axes = panels(len(groups), 4, 1.6, sharex=True)
    probability = midpoints(result["quantiles"].shape[-1])
    for row, (covariate, levels) in zip(axes, groups, strict=True):
        for end in (0, 1):
            bands = result["quantiles"][:, levels.index, end]
            for first, shown in ((0, bands), (2, bands - bands[0].mean(axis=0))):
                ax = row[first + end]
                draw_bands(ax, probability, shown)
                ax.sharey(axes[0, first])
                ax.tick_params(labelleft=end == 0)
                ax.set_title(wrapped(time_titles(result["times"], about)[-end], 16))
        row[0].set_ylabel(wrapped(about.value_label, 22))
        row[2].set_ylabel("Less the average curve")
        level_legend(row[-1], levels, wrapped(about.label(covariate), 20))
    for ax in axes[-1]:
        ax.set(xlabel="Probability", xticks=[0, 0.5, 1], xticklabels=["0", "0.5", "1"])
    for ax in axes.flat:
        ax.autoscale()
    figure.suptitle(f"Fitted quantiles with pointwise {result['level']:.0%} confidence bands")
    return figure


def control_figure(results: ByMethod, about: About) -> Figure:
    """The change since the start at the mean covariates: in the data, and with visits shuffled."""
    names = next(iter(results.values()))["names"]
    figure, blocks = panel_blocks(len(results), len(names), about)
    for block, (method, result) in zip(blocks, results.items(), strict=True):
        times, (real, *shuffles) = result["times"], result["change"]
        for k, ax in enumerate(block):
            ax.plot(times, np.array(shuffles)[..., k].T, color=GREY, linewidth=0.5, alpha=0.6)
            ax.plot(times, real[:, k], color=RED, linewidth=1.8)
            mark_unreached(ax, times, about)
            ax.set_title(wrapped(names[k], 22))
        for ax in block[:: grid_columns(len(names))]:
            ax.set_ylabel(f"{METHOD_NAMES[method]}\nChange since the start")
    if omitted(len(names)):
        figure.supxlabel(omitted(len(names)), size=8)
    shuffled = (
        "Visits shuffled within subjects: no real change",
        {"color": GREY, "linewidth": 0.5},
    )
    legend(figure, [("Visits in their true order", {"color": RED, "linewidth": 1.8}), shuffled])
    return figure


def diagnostics_figure(results: ByMethod, about: About) -> Figure:
    figure, axes = panels(len(results), 3, 1.9, sharex="col", sharey="col")
    unit = f" ({about.distance_unit})" if about.distance_unit else ""
    for (reach, edge, residual), (method, result) in zip(axes, results.items(), strict=True):
        subjects, rows = result["subjects"], result["residuals"]
        share = subjects["extrapolated_before"] + subjects["extrapolated_after"]
        reach.hist(100 * share.clip(0, 1), np.linspace(0, 100, 21), color=BLUE)
        reach.set_ylabel(f"{METHOD_NAMES[method]}\nSubjects")
        rates = 100 * subjects[["projected_start", "projected_end", "population_projected"]].mean()
        edge.bar_label(
            edge.bar(["Subject\nstart", "Subject\nend", "Population"], rates, color=BLUE),
            fmt="%.0f",
        )
        edge.set(ylabel="Fits projected (%)", ylim=(0, 112))
        for column, colour, marker in (("from_population", BLUE, "o"), ("from_own_path", RED, "x")):
            residual.scatter(
                rows["time"],
                rows[column],
                s=4,
                color=colour,
                marker=marker,
                linewidths=0.4,
                alpha=0.5,
                rasterized=True,
            )
        residual.set_ylabel(f"Residual distance{unit}")
    axes[-1, 0].set_xlabel("Time range extrapolated (%)")
    axes[-1, 2].set(xlabel=about.time_label, ylim=(0, None))
    dots = {"linestyle": "", "markersize": 4}
    legend(
        figure,
        [
            ("Residual from the population fit", {"color": BLUE, "marker": "o", **dots}),
            ("Residual from the subject's own path", {"color": RED, "marker": "x", **dots}),
        ],
    )
    return figure
