from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_table
from geomixed.sample import About

with job(globals()) as step:
    pairs = storage.load(step.input.located, "located")["pairs"].drop(columns="entry")
    pairs = pairs.sort_values("p_adjusted", kind="stable")
    write_table(pairs, step.output, step.params.topic, About.load(step.input.about).caption)
