from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report._stepwise import topic_of
from geomixed.report.files import write_table
from geomixed.report.tables import stacked
from geomixed.sample import About, data_line

with job(globals()) as step:
    abouts, tables = [About.load(path) for path in step.input.abouts], {}
    for path, about in zip(step.input.networks, abouts, strict=True):
        stored = storage.load(path, "networks")
        rows = stored["measures"]
        tables[about.title] = rows[rows["time"].isin(stored["times"])] if "time" in rows else rows
    table = stacked(tables, "group")
    write_table(table, step.output, topic_of(step.params.topic, "time" in table), data_line(abouts))
