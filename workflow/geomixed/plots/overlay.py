"""The registration of one scan, for a look by eye."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from geomixed.plots.style import ORANGE, panels, wrapped

CUTS = (0.2, 0.35, 0.55, 0.7, 0.85)
VIEWS = ((2, "Axial (left on the left)"), (1, "Coronal (left on the left)"), (0, "Sagittal"))


def overlay_figure(scan: dict[str, Any], name: str, wanted: list[int]) -> Figure:
    if scan["reason"]:
        figure, axes = panels(1, 1, 1.0)
        axes[0, 0].text(0, 0.5, wrapped(f"{name} is excluded: {scan['reason']}", 70), va="center")
        axes[0, 0].set_axis_off()
        return figure
    figure, axes = panels(len(VIEWS), len(CUTS), 1.5)
    extent = np.argwhere(scan["brain"])
    regions = np.ma.masked_where(~np.isin(scan["labels"], wanted), scan["labels"] * 7 % 20)
    brightest = np.percentile(scan["mean"][scan["brain"]], 99.5)
    for row, (axis, view) in zip(axes, VIEWS, strict=True):
        width, height = np.delete(scan["voxel_size"], axis)
        for ax, share in zip(row, CUTS, strict=True):
            cut = int(extent[:, axis].min() + share * np.ptp(extent[:, axis]))
            mean, labels, brain = (
                each.take(cut, axis).T for each in (scan["mean"], regions, scan["brain"])
            )
            options = {"origin": "lower", "aspect": height / width}
            ax.imshow(mean, cmap="gray", vmin=0, vmax=brightest, **options)
            ax.imshow(
                labels,
                cmap="tab20",
                vmin=0,
                vmax=19,
                alpha=0.25,
                interpolation="nearest",
                **options,
            )
            ax.contour(brain, [0.5], colors=ORANGE, linewidths=0.6)
            ax.set(xticks=[], yticks=[])
        row[0].set_ylabel(wrapped(view, 18))
    dice = "" if scan["dice"] is None else f" Dice {scan['dice']:.2f}."
    if scan.get("anatomy_match") is not None:
        dice += f" Anatomy match {scan['anatomy_match']:.2f}."
    figure.suptitle(
        f"Mean image, the brain's outline (orange) and the atlas's regions.{dice}\n"
        "The regions should lie on grey matter, and leave the ventricles free."
    )
    return figure
