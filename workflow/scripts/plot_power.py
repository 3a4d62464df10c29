from geomixed import storage
from geomixed.pipeline.cautions import BIASING, cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots._power import power_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics, without=BIASING)
    found = storage.load(step.input.power, "power")
    figure = power_figure(found["table"], found["level"])
    save_figure(figure, step.output, about.caption, about.cautions)
