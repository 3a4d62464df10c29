"""The four figures of the simulation studies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.distributions import quantile_densities
from geomixed.plots.style import BLUE, DASHES, GREEN, ORANGE, RED, legend, panels

CURVES: dict[str, dict[str, Any]] = {
    "True path of one subject": {"color": RED, "linewidth": 2.2, "alpha": 0.6},
    "Observed (perturbed)": {"color": GREEN, "linestyle": "--"},
    "Fitted to the subject": {"color": BLUE, "linestyle": ":"},
    "Population at its z": {"color": ORANGE, "linestyle": "-."},
}
DESIGNS = {"sparse": (BLUE, ""), "dense": (RED, "////")}


def perturbation_figure(quantiles: Array, alphas: Array, times: Array) -> Figure:
    """Quantiles (α, curve, t, M)."""
    figure, axes, grid, densities = _density_panels(
        quantiles, [f"α = {a:g}" for a in alphas], times, "row"
    )
    for (row, column), ax in np.ndenumerate(axes):
        for curve, style in zip(densities[column, :, row], CURVES.values(), strict=True):
            ax.plot(grid, curve, **style)
    for ax in axes[:, 0]:
        ax.set_ylim(0)
    figure.set_label("Densities of one simulated subject, at each time t and level of noise α.")
    legend(figure, CURVES.items())
    return figure


def covariate_figure(quantiles: Array, settings: list[str], levels: Array, times: Array) -> Figure:
    """Quantiles (setting, [true, fitted], level, t, M)."""
    figure, axes, grid, densities = _density_panels(
        quantiles, [f"Setting {s}" for s in settings], times
    )
    for (row, column), ax in np.ndenumerate(axes):
        for curves, colour in zip(densities[column, :, :, row], (RED, BLUE), strict=True):
            for curve, dash in zip(curves, DASHES, strict=False):
                ax.plot(grid, curve, color=colour, linestyle=dash, linewidth=1)
    axes[0, 0].set_ylim(0)
    figure.set_label("True and fitted densities at three quantiles of the covariate z.")
    dashes = [
        (f"z at {q:.0%}", {"color": "0.3", "linestyle": d})
        for q, d in zip(levels, DASHES, strict=False)
    ]
    legend(figure, [("True", {"color": RED}), ("Fitted", {"color": BLUE}), *dashes])
    return figure


def error_figure(errors: pd.DataFrame) -> Figure:
    """Box plots of the ISE: a panel for each setting, a pair of boxes for each sample size."""
    settings, sizes = errors["setting"].unique(), sorted(errors["n"].unique())
    columns = min(2, len(settings))
    figure, axes = panels(-(-len(settings) // columns), columns, 2.2, sharex=True, sharey=True)
    for ax, setting in zip(axes.flat, settings, strict=False):
        boxes = {}
        for design, rows in errors[errors["setting"] == setting].groupby("design", sort=False):
            colour, hatch = DESIGNS[design]
            drawn = ax.boxplot(
                [rows["ise"][rows["n"] == size] for size in sizes],
                positions=np.arange(len(sizes)) + (0.18 if design == "dense" else -0.18),
                widths=0.3,
                patch_artist=True,
                boxprops={"facecolor": (colour, 0.3), "edgecolor": colour, "hatch": hatch},
                medianprops={"color": "black"},
                flierprops={"markersize": 2, "markeredgecolor": colour, "markeredgewidth": 0.5},
            )
            boxes[f"{design.title()} design"] = drawn["boxes"][0]
        ax.set_title("Sphere" if setting == "sphere" else f"Setting {setting}")
    for ax in axes.flat[len(settings) :]:
        ax.set_visible(False)
    for ax in axes[-1]:
        ax.set_xticks(range(len(sizes)), map(str, sizes))
        ax.set_xlabel("Number of subjects")
    for ax in axes[:, 0]:
        ax.set_ylabel("Integrated error (ISE)")
    axes[0, 0].set_ylim(0)
    figure.set_label(
        "The integrated error of the simulated runs. A box spans their middle half, around the "
        "median, and a whisker reaches up to 1.5 times its length."
    )
    figure.legend(list(boxes.values()), list(boxes), loc="outside upper center", ncols=2)
    return figure


def _density_panels(
    quantiles: Array, titles: list[str], times: Array, sharey: str = "all"
) -> tuple[Figure, Array, Array, Array]:
    figure, axes = panels(len(times), len(titles), 1.5, sharex=True, sharey=sharey)
    for ax, title in zip(axes[0], titles, strict=True):
        ax.set_title(title)
    for ax, time in zip(axes[:, 0], times, strict=True):
        ax.set_ylabel(f"Density at t = {time:g}")
    for ax in axes[-1]:
        ax.set(xlabel="Response", xlim=(0, 1), xticks=[0, 0.5, 1], xticklabels=["0", "0.5", "1"])
    return figure, axes, *quantile_densities(quantiles, (0, 1))
