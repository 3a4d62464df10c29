import numpy as np

from geomixed import storage
from geomixed.fmri._differences import differences
from geomixed.fmri._edges import EDGES
from geomixed.fmri.outputs import group_cautions
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots._steps import NO_DIFFERENCE, text_figure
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
    edges, signed = EDGES[step.params.edges], step.params.edges != "weights"
    changes, rows, columns = [], [], []
    files_of_groups = np.reshape(step.output.groups, (len(fits), -1)).tolist()
    for k, (fit, about) in enumerate(zip(fits, abouts, strict=True)):
        times, levels = fit["times"][compared[k]], profile_titles(fit["profiles"], about)
        label, steps = f"{edges.label} (diagonal set to 0)", time_titles(times, about)
        figure = matrix_figure(ends[k], steps, levels, label, about, limit, signed=signed)
        save_figure(figure, files_of_groups[k], about.caption, about.cautions)
        found = differences(ends[k], times, fit["profiles"], about)
        changes += list(found.matrices)
        rows += [f"{about.title}: {span}" for span in found.spans]
        columns += [found.profiles] * len(found.spans)

    figure = text_figure(NO_DIFFERENCE)
    if changes:
        label = f"{found.noun.capitalize()} in {edges.noun}"
        figure = matrix_figure(changes, rows, columns, label, abouts[0])
    save_figure(figure, step.output.change, data_line(abouts), group_cautions(abouts))
