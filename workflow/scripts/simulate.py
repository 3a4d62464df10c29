from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.simulation.runs import simulate

with job(globals()) as step:
    runs = range(*map(int, step.wildcards.runs.split("-")))
    storage.save(
        step.output[0],
        "runs",
        errors=simulate(step.wildcards.setting, runs, step.params.settings, step.params.seed),
    )
