import pandas as pd

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis.permutation import change_test, covariate_tests, term_tests, terms_with
from geomixed.model.expressions import TIME
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    options = {"permutations": step.params.permutations, "seed": step.params.seed}
    joint = {}
    if terms_with(model, TIME):
        joint["change over time"] = change_test(model, **options)
    for name, outcome in covariate_tests(model, **options).items():
        if len(terms_with(model, name)) > 1:
            joint[f"{name} (all its terms)"] = outcome
    tests = pd.concat([pd.DataFrame(joint.values(), [*joint]), term_tests(model, **options)])
    tests = tests.reset_index(names="term").assign(permutations=step.params.permutations)
    storage.save(step.output.tests, "tests", method=model.method, tests=tests)
