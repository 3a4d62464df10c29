from geomixed import GeodesicMixedModel, storage
from geomixed.analysis.profiles import profile_reach, profiles, time_grid
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    levels, z = profiles(model, step.params.vary)
    times = time_grid(model, 11)
    storage.save(
        step.output.fit,
        "fit",
        profiles=levels,
        times=times,
        reach=profile_reach(model, levels),
        objects=model.predict(z, times),
    )
