import json

from geomixed import GeodesicMixedModel, storage
from geomixed.pipeline.jobs import job
from geomixed.report.explorer import explorer
from geomixed.sample import About

with job(globals()) as step:
    model, about = GeodesicMixedModel.load(step.input.model), About.load(step.input.about)
    content = explorer(model, step.params.kind, about)
    storage.write_text(step.output[0], json.dumps(content, allow_nan=False))
