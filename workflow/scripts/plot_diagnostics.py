from geomixed import storage
from geomixed.pipeline.agreement import same_fit
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.inference import control_figure, diagnostics_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics)
    results = storage.load_by_method(step.input.diagnostics, "diagnostics")
    if same_fit(step.input.diagnostics):
        results = dict([next(iter(results.items()))])
    for result in () if about.conditions else results.values():  # Only time has a control.
        distance, *names = result["names"]
        result["names"] = [distance, *(step.params.kind._axis_label(name, about) for name in names)]
    save_figure(control_figure(results, about), step.output.control, about.caption, about.cautions)
    save_figure(diagnostics_figure(results, about), step.output.diagnostics, about.caption)
