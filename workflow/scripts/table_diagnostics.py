from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report._stepwise import topic_of
from geomixed.report.files import write_csv, write_table
from geomixed.report.tables import diagnostics_table, stacked
from geomixed.sample import About

with job(globals()) as step:
    data = About.load(step.input.about).caption
    results = storage.load_by_method(step.input.diagnostics, "diagnostics")
    configured = next(iter(results.values()))
    has_time = "conditions" not in configured
    topic = topic_of(step.params.topic, has_time)
    write_table(diagnostics_table(results), step.output.table, topic, data)
    write_table(configured["checks"], step.output.checks, step.params.checks, data)
    subjects = stacked({method: result["subjects"] for method, result in results.items()}, "method")
    if not has_time:
        subjects = subjects[["method", "subject", "visits"]]
    write_csv(subjects.assign(data=data), step.output.subjects)
