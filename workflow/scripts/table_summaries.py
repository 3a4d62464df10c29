from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report._stepwise import topic_of
from geomixed.report.files import write_table
from geomixed.report.tables import stacked, summary_table
from geomixed.sample import About

with job(globals()) as step:
    curves = storage.load(step.input.curves, "curves")
    table = stacked({"reml": summary_table(curves)}, "method")
    topic = topic_of(step.params.topic, has_time="conditions" not in curves)
    write_table(table, step.output, topic, About.load(step.input.about).caption)
