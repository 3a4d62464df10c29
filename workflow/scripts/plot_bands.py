from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.plots.inference import quantile_bands_figure
from geomixed.plots.style import save_figure
from geomixed.sample import About

with job(globals()) as step:
    about = About.load(step.input.about)
    save_figure(
        quantile_bands_figure(storage.load(step.input.bands, "bands"), about),
        step.output,
        about.caption,
    )
