"""The synthetic cohort's planted truth, beside each method's fit."""

from typing import Any

from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._steps import tick_steps
from geomixed.plots.curves import draw_bands, mark_unreached, panel_blocks
from geomixed.plots.style import METHOD_NAMES, legend, line_styles, wrapped
from geomixed.sample import About

TRUTH: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 3, "linewidth": 0.8}


def truth_figure(groups: list[dict[str, Any]], names: list[str], methods: list[str]) -> Figure:
    """A group has its `about`, `score` and `times`, the `bands` (3, methods, times, summaries),
    and the `truth` (times, summaries) at its `true_times`.
    """
    figure, blocks = panel_blocks(len(groups), len(names), groups[0]["about"])
    for block, group in zip(blocks, groups, strict=True):
        about: About = group["about"]
        bands: Array = group["bands"]
        for k, ax in enumerate(block):
            draw_bands(ax, group["times"], bands[..., k])
            ax.plot(group["true_times"], group["truth"][:, k], **TRUTH)
            tick_steps(ax, group["times"], about)
            mark_unreached(ax, group["times"], about)
            ax.set_title(wrapped(names[k], 22))
        block[0].set_ylabel(wrapped(f"{about.title}, score {group['score']:.3g}", 22))
    figure.set_label("The planted truth, beside each method's fit with its pointwise band.")
    fits = zip((METHOD_NAMES[each] for each in methods), line_styles(len(methods)), strict=True)
    legend(figure, [("The planted truth", TRUTH), *fits])
    return figure
