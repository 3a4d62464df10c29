import numpy as np

from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.plots.matrices import matrix_figure, without_diagonal
from geomixed.plots.style import profile_titles, save_figure, time_titles
from geomixed.sample import About, data_line

with job(globals()) as step:
    fits = [storage.load(path, "fit") for path in step.input.fits]
    abouts = [About.load(path) for path in step.input.abouts]
    ends = [without_diagonal(fit["objects"][:, [0, -1]].swapaxes(0, 1)) for fit in fits]
    limit = max(np.abs(matrices).max() for matrices in ends)
    for k, (fit, about) in enumerate(zip(fits, abouts, strict=True)):
        titles = time_titles(fit["times"][[0, -1]], about), profile_titles(fit["profiles"], about)
        figure = matrix_figure(ends[k], *titles, "Correlation (diagonal set to 0)", about, limit)
        save_figure(figure, step.output.groups[2 * k : 2 * k + 2], about.caption)

    rows = [
        f"{about.title}: year {fit['times'][-1]:.3g} minus year 0"
        for fit, about in zip(fits, abouts, strict=True)
    ]
    columns = [
        profile_titles(fit["profiles"], about) for fit, about in zip(fits, abouts, strict=True)
    ]
    figure = matrix_figure(
        [end - start for start, end in ends], rows, columns, "Change in correlation", abouts[0]
    )
    save_figure(figure, step.output.change, data_line(abouts))
