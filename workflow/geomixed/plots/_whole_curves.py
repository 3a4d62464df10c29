"""Fitted vectors whose coordinates lie along a curve, drawn as that curve."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from geomixed.arrays import Array
from geomixed.plots._steps import draw_rows, panel_steps
from geomixed.plots.style import wrapped
from geomixed.sample import About


def whole_curves_figure(fit: dict[str, Any], places: Array, label: str, about: About) -> Figure:
    shown = panel_steps(len(fit["times"]), about)
    points = np.stack(np.broadcast_arrays(places, fit["objects"][:, shown]), axis=-2)
    figure, axes = draw_rows(points, fit["profiles"], fit["times"][shown], about)
    axes[-1, axes.shape[1] // 2].set_xlabel(wrapped(label, 50))
    for ax in axes[:, 0]:
        ax.set_ylabel(wrapped(about.value_label, 24))
    figure.set_label("Fitted curves, without their uncertainty.")
    return figure
