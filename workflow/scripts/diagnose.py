import numpy as np

from geomixed import storage
from geomixed.analysis.diagnostics import diagnose, no_change_control
from geomixed.analysis.profiles import time_grid
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model, settings = GeodesicMixedModel.load(step.input.model), step.params.settings
    summaries = step.params.kind.summaries(model.endpoints_.shape[2:], About.load(step.input.about))
    z, times = model.covariates_.average, time_grid(model, settings.time_points)
    shuffled = no_change_control(model, z, times, shuffles=settings.shuffles, seed=step.params.seed)
    paths = np.concatenate([model.predict(z, times), shuffled[:, 0]])
    values = np.dstack([model.space.distance(paths, paths[:, :1]), summaries.of(paths)])
    variance = model.variance_components_
    storage.save(
        step.output.diagnostics,
        "diagnostics",
        method=model.method,
        names=["Distance from the start", *summaries.names],
        times=times,
        change=values - values[:, :1],
        variance=variance and variance.named(),
        **vars(diagnose(model)),
    )
