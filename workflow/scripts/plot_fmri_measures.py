from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.plots.networks import measure_figure
from geomixed.plots.style import save_figure
from geomixed.sample import About, data_line

with job(globals()) as step:
    measures = [storage.load(path, "networks")["measures"] for path in step.input.networks]
    abouts = [About.load(path) for path in step.input.abouts]
    for column, label in (("modularity", "Modularity"), ("efficiency", "Global efficiency")):
        save_figure(
            measure_figure(measures, column, label, abouts), step.output[column], data_line(abouts)
        )
