import pandas as pd

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._combined import combined
from geomixed.analysis.hypotheses import _least_p, pose, pose_term
from geomixed.analysis.permutation import prepared_signs, terms_with
from geomixed.model.expressions import TIME
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    signs, posed = prepared_signs(model, step.params.permutations, step.params.seed), {}
    if terms_with(model, TIME):
        posed["change over time"] = pose(model, terms_with(model, TIME))
    for name in model.covariates_.levels:
        if len(terms_with(model, name)) > 1:
            posed[f"{name} (all its terms)"] = pose(model, terms_with(model, name))
    for index, term in enumerate(model.estimator_.design.terms):
        posed[term.name] = pose_term(model, index)
    tests = pd.DataFrame(
        combined(model, posed.values(), signs),
        columns=["statistic", "p_value", "p_combined", "seen_in"],
    )
    tests.insert(0, "term", [*posed])
    tests.insert(3, "permutations", step.params.permutations)
    tests["least_possible_p"] = [_least_p(each, signs) for each in posed.values()]
    storage.save(step.output.tests, "tests", method=model.method, tests=tests)
