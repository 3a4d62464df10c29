from dataclasses import replace

from geomixed import storage
from geomixed.analysis._observed_levels import levels_in_sample
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.style import save_figure
from geomixed.sample import Sample

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics)
    fit, sample = storage.load(step.input.fit, "fit"), Sample.load(step.input.sample)
    fit["observed_levels"] = levels_in_sample(fit["observed_levels"], sample.subject)
    if about.conditions:
        sample = replace(sample, time=fit["observed_times"])
    save_figure(
        step.params.kind.draw_fit(fit, sample, about), step.output, about.data, about.cautions
    )
