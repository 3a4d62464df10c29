from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._axis import axis_of
from geomixed.analysis._observed_levels import observed_levels
from geomixed.analysis.summaries import observed
from geomixed.pipeline.jobs import job
from geomixed.pipeline.parts import shared
from geomixed.sample import About

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    summaries = step.params.kind.summaries(model.shape_, About.load(step.input.about))
    times = axis_of(model, 2).observed()
    if found := shared(
        step, len(times), lambda rows: {"observed": observed(model, summaries, rows)}
    ):
        found |= {"observed_times": times, "observed_levels": observed_levels(model)}
        storage.save(step.output.observed, "observed", **found)
