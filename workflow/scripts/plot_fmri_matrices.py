import numpy as np

from geomixed import storage
from geomixed.fmri.outputs import group_cautions
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots._steps import NO_DIFFERENCE, difference_titles, text_figure
from geomixed.plots.matrices import matrix_figure, without_diagonal
from geomixed.plots.style import profile_titles, save_figure, time_titles
from geomixed.sample import data_line

with job(globals()) as step:
    fits = [storage.load(path, "fit") for path in step.input.fits]
    files = zip(step.input.abouts, step.input.diagnostics, strict=True)
    abouts = [cautioned(about, [diagnostics]) for about, diagnostics in files]
    compared = [slice(None) if about.conditions else [0, -1] for about in abouts]
    ends = [
        without_diagonal(fit["objects"][:, steps].swapaxes(0, 1))
        for fit, steps in zip(fits, compared, strict=True)
    ]
    limit = max(np.abs(matrices).max() for matrices in ends)
    changes, rows, columns = [], [], []
    for k, (fit, about) in enumerate(zip(fits, abouts, strict=True)):
        times, levels = fit["times"][compared[k]], profile_titles(fit["profiles"], about)
        label = "Correlation (diagonal set to 0)"
        figure = matrix_figure(ends[k], time_titles(times, about), levels, label, about, limit)
        save_figure(figure, step.output.groups[2 * k : 2 * k + 2], about.caption, about.cautions)
        changes += list(ends[k][1:] - ends[k][0])
        rows += [f"{about.title}: {span}" for span in difference_titles(times, about)]
        columns += [levels] * (len(times) - 1)

    figure = text_figure(NO_DIFFERENCE)
    if changes:
        label = f"{'Difference' if abouts[0].conditions else 'Change'} in correlation"
        figure = matrix_figure(changes, rows, columns, label, abouts[0])
    save_figure(figure, step.output.change, data_line(abouts), group_cautions(abouts))
