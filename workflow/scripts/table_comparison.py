from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_table
from geomixed.report.tables import _on_common_splits, error_tables, stacked
from geomixed.sample import About, data_line

with job(globals()) as step:
    abouts = [About.load(path) for path in step.input.abouts]
    results = _on_common_splits([storage.load(path, "errors") for path in step.input.errors])
    studies = dict.fromkeys(result["study"] for result in results)
    tables = {
        study: each.assign(origin=about.origin, data=about.data)
        for study, about, each in zip(
            studies, abouts, error_tables(results, step.params.root), strict=True
        )
    }
    write_table(stacked(tables, "study"), step.output, step.params.topic, data_line(abouts))
