from geomixed import storage
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.inference import quantile_bands_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics)
    figure = quantile_bands_figure(storage.load(step.input.bands, "bands"), about)
    save_figure(figure, step.output, about.caption, about.cautions)
