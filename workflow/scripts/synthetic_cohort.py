from pathlib import Path

from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.synthetic.files import write_cohort
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    params = step.params
    atlas = load_atlas(params.atlas, params.reading)
    write_cohort(Path(step.output.cohort), atlas, params.groups, params.settings, params.seed)
