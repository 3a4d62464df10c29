from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_table
from geomixed.report.tables import stacked
from geomixed.sample import About, data_line

with job(globals()) as step:
    abouts, tables = [About.load(path) for path in step.input.abouts], {}
    for path, about in zip(step.input.networks, abouts, strict=True):
        stored = storage.load(path, "networks")
        tables[about.title] = stored["measures"][stored["measures"]["time"].isin(stored["times"])]
    write_table(stacked(tables, "group"), step.output, step.params.topic, data_line(abouts))
