from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._axis import axis_of
from geomixed.analysis._observed_levels import observed_levels
from geomixed.analysis.profiles import profile_reach, profiles
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    levels, z = profiles(model, step.params.vary)
    axis = axis_of(model, 11)
    storage.save(
        step.output.fit,
        "fit",
        profiles=levels,
        reach=profile_reach(model, levels),
        objects=axis.predict(z),
        observed_times=axis.observed(),
        observed_levels=observed_levels(model),
        **axis.stored(),
    )
