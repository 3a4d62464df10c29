from geomixed import GeodesicMixedModel, storage
from geomixed.pipeline._power import power_table
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    model, params = GeodesicMixedModel.load(step.input.model), step.params
    table = power_table(model, params.questions, params.level, params.seed)
    storage.save(step.output.power, "power", level=params.level, table=table)
