from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.plots.inference import control_figure, diagnostics_figure
from geomixed.plots.style import save_figure
from geomixed.sample import About

with job(globals()) as step:
    about, results = (
        About.load(step.input.about),
        storage.load_by_method(step.input.diagnostics, "diagnostics"),
    )
    save_figure(control_figure(results, about), step.output.control, about.caption)
    save_figure(diagnostics_figure(results, about), step.output.diagnostics, about.caption)
