from geomixed import storage
from geomixed.analysis.contrasts import effects
from geomixed.analysis.prediction import intervals_of
from geomixed.analysis.profiles import reached
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model, settings = GeodesicMixedModel.load(step.input.model), step.params.settings
    summaries = step.params.kind.summaries(model.shape_, About.load(step.input.about))
    found = effects(
        model, summaries, level=settings.level, resamples=settings.resamples, seed=step.params.seed
    )
    estimator, last = model.estimator_, model.user_time(reached(model)[1])
    predictions = intervals_of(
        model, estimator.seen, estimator.people, last, summaries, settings.level
    )
    predictions.insert(0, "subject", model.subjects_.repeat(len(summaries.names)))
    storage.save(
        step.output.effects, "effects", method=model.method, effects=found, predictions=predictions
    )
