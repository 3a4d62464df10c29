from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report._stepwise import topic_of
from geomixed.report.files import write_table
from geomixed.report.tables import stacked, summary_table
from geomixed.sample import About

with job(globals()) as step:
    data = About.load(step.input.about).caption
    bands = storage.load_by_method(step.input.bands, "bands")
    has_time = "conditions" not in next(iter(bands.values()))
    table = stacked({method: summary_table(result) for method, result in bands.items()}, "method")
    write_table(table, step.output.means, step.params.means, data)
    tests = storage.load_by_method(step.input.tests, "tests")
    table = stacked({method: result["tests"] for method, result in tests.items()}, "method")
    write_table(table, step.output.tests, topic_of(step.params.tests, has_time), data)
