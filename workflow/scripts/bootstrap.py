from functools import partial

from geomixed import storage
from geomixed.analysis.bands import confidence_bands
from geomixed.analysis.profiles import profile_reach, profiles, time_grid
from geomixed.analysis.summaries import observed_objects
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    kind, settings = step.params.kind, step.params.settings
    summaries = kind.summaries(model.shape_, About.load(step.input.about))
    levels, z = profiles(model, step.params.vary)
    times = time_grid(model, settings.time_points)
    bands_at = partial(
        confidence_bands,
        model,
        z,
        level=settings.level,
        resamples=settings.resamples,
        seed=step.params.seed,
    )
    bands = {"summaries": bands_at(times, summaries).stacked()}
    if kind.bands_for_entries:
        bands["quantiles"] = bands_at(times[[0, -1]]).stacked()
    storage.save(
        step.output.bands,
        "bands",
        method=model.method,
        level=settings.level,
        names=summaries.names,
        periods=summaries.periods,
        profiles=levels,
        times=times,
        reach=profile_reach(model, levels),
        observed=summaries(observed_objects(model)),
        observed_times=model.user_time(model.estimator_.visits.time),
        **bands,
    )
