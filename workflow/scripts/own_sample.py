from dataclasses import replace

from geomixed import storage
from geomixed.own.study import own_sample
from geomixed.pipeline.jobs import job
from geomixed.readers.cells import Dialect

with job(globals()) as step:
    sample, about = own_sample(
        step.params.name, step.params.settings, Dialect(**step.params.reading)
    )
    sample.save(step.output.sample)
    replace(about, inputs=storage.checksums(step.input)).save(step.output.about)
