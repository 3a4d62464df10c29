import pandas as pd

from geomixed import storage
from geomixed.pipeline.catalogue import SIMULATED
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_csv, write_table
from geomixed.simulation.runs import error_quartiles

with job(globals()) as step:
    errors = pd.concat(storage.load(path, "runs")["errors"] for path in step.input).sort_values(
        ["setting", "design", "n", "run"]
    )
    write_table(error_quartiles(errors), step.output.table, step.params.topic, SIMULATED)
    write_csv(errors.assign(data="SYNTHETIC"), step.output.runs)
