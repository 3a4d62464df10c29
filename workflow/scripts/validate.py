from geomixed import storage
from geomixed.analysis.validation import held_out_errors, split_sizes
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.pipeline.studies import NO_COVARIATES, SHRUNK

with job(globals()) as step:
    model, name = GeodesicMixedModel.load(step.input.model), step.wildcards.model
    n_train, n_test = split_sizes(model, step.params.n_train)
    errors = held_out_errors(
        model.set_params(shrink=name.endswith(SHRUNK)),
        n_train=n_train,
        splits=step.params.splits,
        covariates=name != NO_COVARIATES,
        seed=step.params.seed,
    )
    storage.save(
        step.output.errors,
        "errors",
        errors=errors,
        n_train=n_train,
        n_test=n_test,
        model=name,
        study=step.wildcards.study,
    )
