import pandas as pd

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._reliability import COLUMNS, Repeats, reliability_of
from geomixed.analysis._shares import variance_shares
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_table
from geomixed.sample import About

with job(globals()) as step:
    model, about = GeodesicMixedModel.load(step.input.model), About.load(step.input.about)
    params, table = step.params, pd.DataFrame(columns=["summary", *COLUMNS])
    if not Repeats.of(model).lack:
        summaries = params.kind.summaries(model.shape_, about)
        values = storage.load(step.input.observed, "observed")["observed"]
        table = reliability_of(model, summaries, values, params.level).reset_index()
    write_table(table, step.output.reliability, params.reliability, about.caption)
    shares = variance_shares(model).reset_index()
    write_table(shares, step.output.shares, params.shares, about.caption)
