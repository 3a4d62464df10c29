from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._estimates import ObservedFits, effects_table
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import all_contrasts
from geomixed.analysis.prediction import intervals_of_everyone
from geomixed.analysis.profiles import reached
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model, settings = GeodesicMixedModel.load(step.input.model), step.params.settings
    summaries = step.params.kind.summaries(model.shape_, About.load(step.input.about))
    observed = storage.load(step.input.observed, "observed")["observed"]
    grid = Grid(model)
    fits = ObservedFits(grid, summaries.names, summaries.gathered(observed))
    contrasts = all_contrasts(grid)
    limits = fits.limits(contrasts, settings.level, settings.resamples, step.params.seed)
    last = float(model.user_time(reached(model)[1]))
    predictions = intervals_of_everyone(model, observed, last, summaries, settings.level)
    storage.save(
        step.output.effects,
        "effects",
        method=model.method,
        effects=effects_table(contrasts, summaries.names, limits),
        predictions=predictions if model.has_time_ else predictions.drop(columns="time"),
    )
