from pathlib import Path

from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.page import _rendered

with job(globals()) as step:
    params, folder = step.params, Path(step.output.page).parent
    templates = [params.template, '{% include "findings.txt.j2" %}']
    page, findings = _rendered(templates, folder, params.sections, params.config)
    storage.write_text(step.output.findings, findings)
    storage.write_text(step.output.page, page)
