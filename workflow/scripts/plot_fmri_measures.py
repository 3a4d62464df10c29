from geomixed import storage
from geomixed.fmri.outputs import group_cautions
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.networks import measure_figure
from geomixed.plots.style import save_figure
from geomixed.sample import data_line

with job(globals()) as step:
    measures = [storage.load(path, "networks")["measures"] for path in step.input.networks]
    files = zip(step.input.abouts, step.input.diagnostics, strict=True)
    abouts = [cautioned(about, [diagnostics]) for about, diagnostics in files]
    for column, label in (("modularity", "Modularity"), ("efficiency", "Global efficiency")):
        figure = measure_figure(measures, column, label, abouts)
        save_figure(figure, step.output[column], data_line(abouts), group_cautions(abouts))
