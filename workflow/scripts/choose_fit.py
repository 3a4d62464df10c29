import shutil

from geomixed import storage
from geomixed.pipeline.cautions import _trusted
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    chosen = _trusted(
        [storage.load(path, "diagnostics")["flags"] for path in step.input.diagnostics]
    )
    for source, target in zip(
        (step.input.models, step.input.diagnostics), step.output, strict=True
    ):
        with storage.atomic(target) as partial:
            shutil.copyfile(source[chosen], partial)
