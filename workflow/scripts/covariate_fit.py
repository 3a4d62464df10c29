from geomixed import storage
from geomixed.analysis.profiles import profiles, time_grid
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    (levels, z), times = profiles(model, step.params.vary), time_grid(model, 11)
    storage.save(
        step.output.fit, "fit", profiles=levels, times=times, objects=model.predict(z, times)
    )
