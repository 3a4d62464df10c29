import pandas as pd

from geomixed import storage
from geomixed.analysis.permutation import change_test, covariate_tests
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    options = {"permutations": step.params.permutations, "seed": step.params.seed}
    outcomes = [
        ("change over time", change_test(model, **options)),
        *covariate_tests(model, **options).items(),
    ]
    tests = pd.DataFrame([{"term": term, **outcome._asdict()} for term, outcome in outcomes])
    storage.save(
        step.output.tests,
        "tests",
        method=model.method,
        tests=tests.assign(permutations=step.params.permutations),
    )
