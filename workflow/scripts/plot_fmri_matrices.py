import numpy as np

from geomixed import storage
from geomixed.fmri.outputs import group_cautions
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.matrices import matrix_figure, without_diagonal
from geomixed.plots.style import profile_titles, save_figure, time_titles
from geomixed.sample import data_line

with job(globals()) as step:
    fits = [storage.load(path, "fit") for path in step.input.fits]
    files = zip(step.input.abouts, step.input.diagnostics, strict=True)
    abouts = [cautioned(about, [diagnostics]) for about, diagnostics in files]
    ends = [without_diagonal(fit["objects"][:, [0, -1]].swapaxes(0, 1)) for fit in fits]
    limit = max(np.abs(matrices).max() for matrices in ends)
    for k, (fit, about) in enumerate(zip(fits, abouts, strict=True)):
        titles = time_titles(fit["times"][[0, -1]], about), profile_titles(fit["profiles"], about)
        figure = matrix_figure(ends[k], *titles, "Correlation (diagonal set to 0)", about, limit)
        save_figure(figure, step.output.groups[2 * k : 2 * k + 2], about.caption, about.cautions)

    rows, columns = [], []
    for fit, about in zip(fits, abouts, strict=True):
        last = fit["times"][-1]
        rows.append(f"{about.title}: year {last:.3g}{about.if_unreached(last)} minus year 0")
        columns.append(profile_titles(fit["profiles"], about))
    figure = matrix_figure(
        [end - start for start, end in ends], rows, columns, "Change in correlation", abouts[0]
    )
    save_figure(figure, step.output.change, data_line(abouts), group_cautions(abouts))
