from geomixed import storage
from geomixed.analysis.bands import confidence_bands
from geomixed.analysis.profiles import profiles, time_grid
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model, settings = GeodesicMixedModel.load(step.input.model), step.params.settings
    summaries = step.params.kind.summaries(model.endpoints_.shape[2:], About.load(step.input.about))
    (levels, z), times = (
        profiles(model, step.params.vary),
        time_grid(model, settings.time_points),
    )
    options = {
        "level": settings.level,
        "resamples": settings.resamples,
        "seed": step.params.seed,
    }
    bands = {"summaries": confidence_bands(model, z, times, summaries.of, **options).stacked()}
    if step.params.kind.bands_for_entries:
        bands["quantiles"] = confidence_bands(model, z, times[[0, -1]], **options).stacked()
    storage.save(
        step.output.bands,
        "bands",
        method=model.method,
        level=settings.level,
        names=summaries.names,
        profiles=levels,
        times=times,
        **bands,
    )
