import pandas as pd

from geomixed import storage
from geomixed.pipeline.catalogue import SIMULATED
from geomixed.pipeline.jobs import job
from geomixed.plots.simulation import error_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    errors = pd.concat(
        [storage.load(path, "runs")["errors"] for path in step.input], ignore_index=True
    )
    save_figure(error_figure(errors), step.output, SIMULATED)
