"""Power against the number of subjects."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from geomixed.plots.curves import figure_width
from geomixed.plots.style import BLUE, GREY, panels, wrapped

USUAL_AIM = 0.8


def power_figure(table: pd.DataFrame, level: float) -> Figure:
    """A panel for each `term` and `effect`, from `subjects`, `power`, `lower` and `upper`."""
    questions = list(table.sort_values("subjects").groupby(["term", "effect"]))
    columns = min(3, len(questions))
    figure, axes = panels(-(-len(questions) // columns), columns, 2.3, sharey=True)
    for ax, ((term, effect), rows) in zip(axes.flat, questions, strict=False):
        limits = rows["subjects"], rows["lower"], rows["upper"]
        ax.fill_between(*limits, color=BLUE, alpha=0.15, linewidth=0)
        ax.vlines(*limits, color=BLUE, alpha=0.4, linewidth=1)
        ax.plot(rows["subjects"], rows["power"], "o-", color=BLUE, markersize=4, clip_on=False)
        ax.axhline(USUAL_AIM, color=GREY, linestyle="--", linewidth=0.8)
        title = wrapped(f"{term}, at {effect}", 100 // columns)
        ax.set(title=title, xlabel="Subjects, in all groups together", ylim=(0, 1.02))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    for ax in axes.flat[len(questions) :]:
        ax.set_visible(False)
    for ax in axes[:, 0]:
        ax.set_ylabel(f"Power at the {100 - 100 * level:g}% level")
    figure.set_label("The power of a new study, by its number of subjects.")
    reading = (
        f"The band spans the power at the {100 * level:g}% confidence limits of what the "
        f"pilot tells. The dashed line marks {USUAL_AIM:.0%}."
    )
    figure.suptitle(wrapped(reading, figure_width(figure)))
    return figure
