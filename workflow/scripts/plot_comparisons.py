from geomixed import storage
from geomixed.pipeline.cautions import BIASING, cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots._comparisons import comparisons_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics, without=BIASING)
    result = storage.load(step.input.comparisons, "comparisons")
    result["names"] = [step.params.kind._axis_label(name, about) for name in result["names"]]
    save_figure(comparisons_figure(result, about), step.output, about.caption, about.cautions)
