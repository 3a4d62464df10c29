from geomixed import storage
from geomixed.analysis._asked import comparisons_table
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_table
from geomixed.sample import About

with job(globals()) as step:
    table = comparisons_table(storage.load(step.input.comparisons, "comparisons")["tables"])
    write_table(table, step.output, step.params.topic, About.load(step.input.about).caption)
