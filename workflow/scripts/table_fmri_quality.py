from geomixed import storage
from geomixed.pipeline.jobs import job, read_notes
from geomixed.report.files import write_table
from geomixed.report.tables import quality_table
from geomixed.sample import About, data_line

with job(globals()) as step:
    table = quality_table(
        storage.load(step.input.matrices, "matrices")["quality"], read_notes(step.input.notes)
    )
    write_table(
        table,
        step.output,
        step.params.topic,
        data_line([About.load(path) for path in step.input.abouts]),
    )
