from dataclasses import replace

from geomixed import storage
from geomixed.own.study import own_sample
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    params = step.params
    sample, about = own_sample(params.name, params.settings, params.reading, params.seed)
    sample.save(step.output.sample)
    replace(about, inputs=storage.checksums(step.input)).save(step.output.about)
