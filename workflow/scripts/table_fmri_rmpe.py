from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_table
from geomixed.report.tables import error_tables, stacked
from geomixed.sample import About, data_line

with job(globals()) as step:
    abouts = [About.load(path) for path in step.input.abouts]
    tables = error_tables(
        [storage.load(path, "errors") for path in step.input.errors], step.params.root
    )
    table = stacked(
        {about.title: each for about, each in zip(abouts, tables, strict=True)}, "group"
    )
    write_table(table, step.output, step.params.topic, data_line(abouts))
