from pathlib import Path

from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.page import render_page

with job(globals()) as step:
    page = Path(step.output[0])
    storage.write_text(
        page,
        render_page(step.params.template, page.parent, step.params.sections, step.params.config),
    )
