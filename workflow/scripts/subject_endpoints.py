from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.sample import Sample

with job(globals()) as step:
    sample = Sample.load(step.input.sample)
    model = GeodesicMixedModel(
        sample.space, step.wildcards.method, sample.time_range, ddof=step.params.ddof
    )
    model.fit(sample.objects, sample.subject, sample.time, sample.covariates).save(
        step.output.model
    )
