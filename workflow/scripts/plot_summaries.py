from geomixed import storage
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.inference import summaries_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics)
    figure = summaries_figure(storage.load_by_method(step.input.bands, "bands"), about)
    save_figure(figure, step.output, about.caption, about.cautions)
