import numpy as np

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._axis import axis_of
from geomixed.analysis.bands import Banding
from geomixed.analysis.bootstrap import Bootstrap
from geomixed.analysis.profiles import profile_reach, profiles
from geomixed.pipeline.jobs import job
from geomixed.pipeline.parts import shared
from geomixed.sample import About

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    kind, settings = step.params.kind, step.params.settings
    summaries = kind.summaries(model.shape_, About.load(step.input.about))
    levels, z = profiles(model, step.params.vary)
    axis = axis_of(model, settings.time_points)
    bootstrap = Bootstrap(model, settings.resamples, settings.level, step.params.seed)
    rows, times = axis.asked(z)
    wanted = {"summaries": Banding(bootstrap, rows, times, summaries)}
    if kind.bands_for_entries:
        wanted["quantiles"] = Banding(bootstrap, rows, np.unique(times[[0, -1]]))
    replicates = shared(
        step,
        settings.resamples,
        lambda which: {name: each.replicates(which) for name, each in wanted.items()},
    )
    if replicates:
        bands = {name: each.bands(replicates[name]).stacked() for name, each in wanted.items()}
        storage.save(
            step.output.bands,
            "bands",
            method=model.method,
            level=settings.level,
            names=summaries.names,
            biased=[name in summaries.biased for name in summaries.names],
            periods=summaries.periods,
            profiles=levels,
            reach=profile_reach(model, levels),
            **storage.load(step.input.observed, "observed"),
            **axis.stored(),
            **{name: np.array([*map(axis.arranged, each)]) for name, each in bands.items()},
        )
