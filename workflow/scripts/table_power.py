from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_table
from geomixed.sample import About

with job(globals()) as step:
    table = storage.load(step.input.power, "power")["table"]
    write_table(table, step.output, step.params.topic, About.load(step.input.about).caption)
