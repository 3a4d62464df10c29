import numpy as np

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._axis import axis_of
from geomixed.analysis._curves import along_paths, along_terms, within_turn
from geomixed.analysis._estimates import ObservedFits, effects_table
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import all_contrasts
from geomixed.analysis.prediction import intervals_of_everyone
from geomixed.analysis.profiles import profile_reach, profiles, reached
from geomixed.analysis.summaries import _own_observed
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model, settings = GeodesicMixedModel.load(step.input.model), step.params.settings
    summaries = step.params.kind.summaries(model.shape_, About.load(step.input.about))
    seen, grid = storage.load(step.input.observed, "observed"), Grid(model)
    (levels, z), axis = profiles(model, step.params.vary), axis_of(model, settings.time_points)
    sizes, paths = all_contrasts(grid), along_paths(grid, *axis.asked(z))
    points, curves = along_terms(grid)

    observed = _own_observed(model, summaries, seen["observed"])
    values = summaries.gathered(observed, model.estimator_.visits.subject)
    fits = ObservedFits(grid, summaries.names, values)
    found = fits.limits(
        sizes + curves + paths, settings.level, settings.resamples, step.params.seed
    )
    of_sizes, of_curves, of_paths = np.split(found, np.cumsum([len(sizes), len(curves)]), axis=1)
    of_paths = within_turn(of_paths, summaries, seen["observed"])
    storage.save(
        step.output.curves,
        "curves",
        level=settings.level,
        names=summaries.names,
        periods=summaries.periods,
        profiles=levels,
        reach=profile_reach(model, levels),
        summaries=of_paths.reshape(3, len(levels), len(axis.times), -1),
        points=points,
        limits=of_curves,
        **seen,
        **axis.stored(),
    )

    last = float(model.user_time(reached(model)[1]))
    predictions = intervals_of_everyone(model, observed, last, summaries, settings.level)
    storage.save(
        step.output.effects,
        "effects",
        method=model.method,
        effects=effects_table(sizes, summaries.names, of_sizes),
        predictions=predictions if model.has_time_ else predictions.drop(columns="time"),
    )
