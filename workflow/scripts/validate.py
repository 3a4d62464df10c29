from functools import partial

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis.validation import held_out_errors, split_sizes
from geomixed.pipeline.jobs import job
from geomixed.pipeline.parts import shared
from geomixed.pipeline.studies import NO_COVARIATES, SHRUNK

with job(globals()) as step:
    model, name = GeodesicMixedModel.load(step.input.model), step.wildcards.model
    n_train, n_test = split_sizes(model, step.params.n_train)
    errors = partial(
        held_out_errors,
        model.set_params(shrink=name.endswith(SHRUNK)),
        n_train=n_train,
        splits=step.params.splits,
        covariates=name != NO_COVARIATES,
        seed=step.params.seed,
    )
    if found := shared(step, step.params.splits, lambda which: {"errors": errors(only=which)}):
        storage.save(
            step.output.errors,
            "errors",
            n_train=n_train,
            n_test=n_test,
            model=name,
            study=step.wildcards.study,
            **found,
        )
