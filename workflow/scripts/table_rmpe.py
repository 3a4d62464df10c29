from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_table
from geomixed.report.tables import error_table
from geomixed.sample import About

with job(globals()) as step:
    table = error_table(
        [storage.load(path, "errors") for path in step.input.errors], step.params.root
    )
    write_table(table, step.output, step.params.topic, About.load(step.input.about).data)
