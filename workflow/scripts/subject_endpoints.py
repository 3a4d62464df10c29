from geomixed.pipeline.fitting import fit_sample
from geomixed.pipeline.jobs import job
from geomixed.sample import Sample

with job(globals()) as step:
    sample, params = Sample.load(step.input.sample), step.params
    fit_sample(sample, params.question, params.ddof, params.cut).save(step.output.model)
