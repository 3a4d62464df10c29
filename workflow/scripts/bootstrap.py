from geomixed import storage
from geomixed.analysis.bands import confidence_bands
from geomixed.analysis.profiles import profiles, time_grid
from geomixed.analysis.summaries import summaries_for
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model, settings = GeodesicMixedModel.load(step.input.model), step.params.settings
    summaries = summaries_for(
        coordinates=About.load(step.input.about).coordinates, **step.params.summaries
    )
    (levels, z), times = (
        profiles(model, step.params.vary),
        time_grid(model, settings["time_points"]),
    )
    options = {
        "level": settings["level"],
        "resamples": settings["resamples"],
        "seed": step.params.seed,
    }
    bands = {"summaries": confidence_bands(model, z, times, summaries.of, **options).stacked()}
    if model.space.name == "wasserstein":
        bands["quantiles"] = confidence_bands(model, z, times[[0, -1]], **options).stacked()
    storage.save(
        step.output.bands,
        "bands",
        method=model.method,
        level=settings["level"],
        names=summaries.names,
        profiles=levels,
        times=times,
        **bands,
    )
