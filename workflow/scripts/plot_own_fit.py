from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.plots.style import save_figure
from geomixed.sample import About, Sample

with job(globals()) as step:
    fit, about = storage.load(step.input.fit, "fit"), About.load(step.input.about)
    save_figure(
        step.params.kind.draw_fit(fit, Sample.load(step.input.sample), about),
        step.output,
        about.data,
    )
