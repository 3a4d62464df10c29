from geomixed import storage
from geomixed.pipeline.cautions import BIASING, cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.inference import _observed_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics, without=BIASING)
    result = storage.load(step.input.curves, "curves")
    result["entries"] = storage.load(step.input.located, "located")["entries"]
    result["labels"] = [step.params.kind._axis_label(name, about) for name in result["names"]]
    save_figure(_observed_figure(result, about), step.output, about.caption, about.cautions)
