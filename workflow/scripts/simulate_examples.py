from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.simulation.examples import (
    ALPHAS,
    LEVELS,
    SETTINGS,
    TIMES,
    covariate_example,
    perturbation_example,
)

with job(globals()) as step:
    settings, seed = step.params.settings, step.params.seed
    storage.save(
        step.output[0],
        "examples",
        perturbation=perturbation_example(settings, seed),
        covariate=covariate_example(settings, seed),
        alphas=ALPHAS,
        settings=SETTINGS,
        levels=LEVELS,
        times=TIMES,
    )
