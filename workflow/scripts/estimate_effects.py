from geomixed import GeodesicMixedModel, storage
from geomixed.analysis.bootstrap import Bootstrap
from geomixed.analysis.contrasts import Effects
from geomixed.analysis.prediction import intervals_of_everyone
from geomixed.analysis.profiles import reached
from geomixed.pipeline.jobs import job
from geomixed.pipeline.parts import shared
from geomixed.sample import About

with job(globals()) as step:
    model, settings = GeodesicMixedModel.load(step.input.model), step.params.settings
    summaries = step.params.kind.summaries(model.shape_, About.load(step.input.about))
    bootstrap = Bootstrap(model, settings.resamples, settings.level, step.params.seed)
    effects = Effects(bootstrap, summaries)
    if found := shared(step, settings.resamples, lambda which: {"rows": effects.replicates(which)}):
        observed = storage.load(step.input.observed, "observed")["observed"]
        last = float(model.user_time(reached(model)[1]))
        storage.save(
            step.output.effects,
            "effects",
            method=model.method,
            effects=effects.table(found["rows"]),
            predictions=intervals_of_everyone(model, observed, last, summaries, settings.level),
        )
