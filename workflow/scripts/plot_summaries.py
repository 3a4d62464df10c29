from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.plots.inference import summaries_figure
from geomixed.plots.style import save_figure
from geomixed.sample import About

with job(globals()) as step:
    about = About.load(step.input.about)
    save_figure(
        summaries_figure(storage.load_by_method(step.input.bands, "bands"), about),
        step.output,
        about.caption,
    )
