from geomixed import storage
from geomixed.pipeline.agreement import same_fit
from geomixed.pipeline.cautions import BIASING, cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.inference import summaries_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics)
    results = storage.load_by_method(step.input.bands, "bands")
    diagnostics = storage.load_by_method(step.input.diagnostics, "diagnostics")
    for method, result in results.items():
        if BIASING.intersection(diagnostics[method]["flags"]):
            result["biased"] = [True] * len(result["names"])
        result["labels"] = [step.params.kind._axis_label(name, about) for name in result["names"]]
    if same_fit(step.input.diagnostics):
        results = {"both": next(iter(results.values()))}
    save_figure(summaries_figure(results, about), step.output, about.caption, about.cautions)
