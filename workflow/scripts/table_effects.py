from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_csv, write_table
from geomixed.report.tables import located_table
from geomixed.sample import About

with job(globals()) as step:
    data, topics = About.load(step.input.about).caption, step.params
    found, located = (
        storage.load(step.input.effects, "effects"),
        storage.load(step.input.located, "located"),
    )
    write_table(found["effects"], step.output.effects, topics.effects, data)
    write_table(located_table(located["entries"]), step.output.located, topics.located, data)
    write_csv(located["entries"].assign(data=data), step.output.entries)
    write_csv(found["predictions"].assign(data=data), step.output.predictions)
