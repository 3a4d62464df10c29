from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.plots.overlay import overlay_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    scan, name = storage.load(step.input[0], "scan"), step.params.name
    data = f"{'SYNTHETIC phantom' if step.params.synthetic else 'Data'}: {name}"
    save_figure(overlay_figure(scan, name, scan["wanted"]), step.output, data)
