import numpy as np

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._axis import axis_of
from geomixed.analysis.diagnostics import _control, diagnose
from geomixed.analysis.traps import checks, warn_of_traps
from geomixed.model._units import resampled
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model, settings, seed = (
        GeodesicMixedModel.load(step.input.model),
        step.params.settings,
        step.params.seed,
    )
    about, axis = About.load(step.input.about), axis_of(model, settings.time_points)
    summaries, control, drifts = step.params.kind.summaries(model.shape_, about), {}, ""
    if model.has_time_:
        z, times = model.covariates_.average, axis.times
        shuffled, drifts = _control(model, z, times, settings.shuffles, seed, summaries)
        paths = np.concatenate([model.predict(z, times), shuffled[:, 0]])
        values = summaries(paths)
        change = summaries.near(values, values[:, :1]) - values[:, :1]
        control = {
            "names": ["Distance from the start", *summaries.names],
            "change": np.dstack([model.space.distance(paths, paths[:, :1]), change]),
        }

    warn_of_traps(model, seed)
    estimator, found = model.estimator_, checks(model, seed)
    visits, variance = estimator.visits, model.variance_components_
    units = resampled(model)
    flags = found["flagged"].to_dict() | {
        "two_step": estimator.doubts(),
        "space": model.space.doubts(estimator.points, visits.subject, visits.time),
        "drift": drifts,
        "too_few": units.too_few,
        "one_subject": units.one_subject and not units.too_few,
    }
    diagnostics = diagnose(model)
    diagnostics.residuals["time"] = axis.observed()
    storage.save(
        step.output.diagnostics,
        "diagnostics",
        method=model.method,
        variance=variance and variance.named(),
        checks=found.reset_index(),
        flags=[name for name, raised in flags.items() if raised] + about.flags,
        reach=model.user_time(visits.reach()),
        **control,
        **axis.stored(),
        **vars(diagnostics),
    )
