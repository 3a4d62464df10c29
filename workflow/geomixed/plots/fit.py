"""The figure of a fit that suits its space."""

from typing import Any

from matplotlib.figure import Figure

from geomixed.plots.densities import levels_figure
from geomixed.plots.matrices import matrix_figure, without_diagonal
from geomixed.plots.style import profile_titles, time_titles
from geomixed.plots.vectors import coordinate_figure, globe_figure
from geomixed.sample import About, Sample


def fit_figure(fit: dict[str, Any], sample: Sample, about: About) -> Figure:
    objects, profiles, times = fit["objects"], fit["profiles"], fit["times"]
    shown, name = [0, len(times) // 2, -1], sample.space.name
    if name == "wasserstein":
        return levels_figure(objects[:, shown], profiles, times[shown], sample.space, about)
    if name == "sphere" and objects.shape[-1] == 3:
        return globe_figure(objects, sample.objects, profiles, about)
    if sample.space.object_ndim == 1:
        return coordinate_figure(objects, profiles, times, about)
    matrices, label = objects[:, shown], about.value_label
    if name == "correlation":
        matrices, label = without_diagonal(matrices), "Correlation (diagonal set to 0)"
    return matrix_figure(
        matrices, profile_titles(profiles, about), time_titles(times[shown], about), label, about
    )
