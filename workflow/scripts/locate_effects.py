from geomixed import GeodesicMixedModel, storage
from geomixed.analysis.location import _located_all
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    model, params = GeodesicMixedModel.load(step.input.model), step.params
    entries, pairs, estimates = _located_all(
        model, params.settings.permutations, params.seed, params.kind, About.load(step.input.about)
    )
    threshold = 1 - params.settings.level + 1e-12
    storage.save(
        step.output.located,
        "located",
        method=model.method,
        level=params.settings.level,
        shape=model.shape_,
        entries=entries.assign(
            significant=entries["p_adjusted"] <= threshold,
            listed=entries["q_value"] <= threshold,
            clustered=(entries["p_cluster"] <= threshold) & (entries["cluster"] > 0),
        ),
        estimates=estimates,
        pairs=pairs.assign(significant=pairs["p_adjusted"] <= threshold),
    )
