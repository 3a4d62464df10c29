from dataclasses import replace
from pathlib import Path

from geomixed import storage
from geomixed.mortality.study import mortality_sample
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    params = step.params
    sample, about = mortality_sample(
        Path(params.life_tables), Path(params.covariates), params.settings, params.dialect
    )
    sample.save(step.output.sample)
    replace(about, inputs=storage.checksums(step.input)).save(step.output.about)
