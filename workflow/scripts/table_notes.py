from geomixed.pipeline.jobs import job, read_notes
from geomixed.report.files import write_table
from geomixed.report.tables import notes_table
from geomixed.sample import About

with job(globals()) as step:
    write_table(
        notes_table(read_notes(step.input.notes)),
        step.output,
        step.params.topic,
        About.load(step.input.about).caption,
    )
