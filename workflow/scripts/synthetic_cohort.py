from pathlib import Path

from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.synthetic_files import write_cohort
from geomixed.pipeline.jobs import job
from geomixed.readers.cells import Dialect

with job(globals()) as step:
    params = step.params
    atlas = load_atlas(params.atlas, Dialect(**params.reading))
    write_cohort(Path(step.output.cohort), atlas, params.groups, params.settings, params.seed)
