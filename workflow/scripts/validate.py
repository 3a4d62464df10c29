from functools import partial

import numpy as np

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._splits import can_validate
from geomixed.analysis.validation import held_out_errors, split_sizes
from geomixed.notes import warn
from geomixed.pipeline.jobs import job
from geomixed.pipeline.parts import shared
from geomixed.pipeline.studies import _NOT_VALIDATED, NO_COVARIATES, SHRUNK

with job(globals()) as step:
    model, name = GeodesicMixedModel.load(step.input.model), step.wildcards.model
    if can_validate(model):
        n_train, n_test = split_sizes(model, step.params.n_train)
        errors = partial(
            held_out_errors,
            model.set_params(shrink=name.endswith(SHRUNK)),
            n_train=n_train,
            splits=step.params.splits,
            covariates=name != NO_COVARIATES,
            seed=step.params.seed,
        )
        found = shared(step, step.params.splits, lambda which: {"errors": errors(only=which)})
    else:
        warn(_NOT_VALIDATED)
        n_train = n_test = 0
        found = shared(step, 1, lambda _: {"errors": np.empty(0)})
    if found:
        storage.save(
            step.output.errors,
            "errors",
            n_train=n_train,
            n_test=n_test,
            model=name,
            study=step.wildcards.study,
            **found,
        )
