from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._asked import asked_comparisons
from geomixed.analysis._estimates import ObservedFits
from geomixed.analysis._grid import Grid
from geomixed.analysis.summaries import _own_observed
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    settings, seed, grid = step.params.settings, step.params.seed, Grid(model)
    summaries = step.params.kind.summaries(model.shape_, About.load(step.input.about))
    observed = _own_observed(
        model, summaries, storage.load(step.input.observed, "observed")["observed"]
    )
    observed = summaries.gathered(observed, model.estimator_.visits.subject)
    fits, tables = ObservedFits(grid, summaries.names, observed), []
    for asked in asked_comparisons(grid, step.params.contrasts):
        limits = fits.limits(asked.contrasts, settings.level, settings.resamples, seed)
        p_values = asked.p_values(settings.permutations, seed, settings.level)
        tables.append(asked.table(summaries.names, limits, p_values))
        tables[-1].insert(0, "compared", asked.contrasts[0].term)
    storage.save(
        step.output.comparisons,
        "comparisons",
        level=settings.level,
        names=summaries.names,
        tables=tables,
    )
