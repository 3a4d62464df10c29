"""A program for the inner parts of this release, which printed inner_calls.json when run there."""

import json

import numpy as np
import pandas as pd
from geomixed.analysis.resampling import ATTEMPTS

from geomixed import GeodesicMixedModel
from geomixed.model.estimators import Reml, TwoStep
from geomixed.model.lines import Lines
from geomixed.model.population import Population
from geomixed.model.variance import estimate_variance
from geomixed.model.visits import Visits
from geomixed.pipeline.studies import SUMMARIES, Study
from geomixed.readers.values import YEAR_FIRST
from geomixed.spaces import Sphere, Wasserstein


def results():
    rng, found = np.random.default_rng(0), {}
    subject, time = np.repeat(np.arange(8), 4), np.tile([0, 0.3, 0.6, 0.9], 8) + rng.random(32) / 10
    visits, keep = Visits(subject, time, 8), np.arange(8) > 0
    design = np.column_stack([np.ones(8), rng.normal(size=8)])
    values = rng.normal(size=(8, 3))[subject] + rng.normal(size=(8, 3))[subject] * time[:, None]
    values = np.array([0, 9, 18]) + values + rng.normal(0, 0.3, (32, 3))
    new = Visits(np.zeros(4, int), time[:4], 1)

    def ask(estimator, design):
        return [
            estimator.train(keep, design).ends(design[:2]).points,
            estimator.new_ends(estimator.points[4:8], new, design[:1]).points,
            *estimator.influence(design),
            estimator.tangent.vectors,
            estimator.lines.counts,
            estimator.lines.precision(np.eye(2), keep),
        ]

    for space in (Wasserstein(), Sphere()):
        objects = (
            values if space.name == "wasserstein" else values / np.hypot.reduce(values, 1)[:, None]
        )
        for method, name in ((TwoStep, "two_step"), (Reml, "reml")):
            built = method(space, space.to_chart(objects), visits, design)
            found[f"{space.name} {name} built"] = [*ask(built, design), built.ends.points]
            people = pd.DataFrame({"z": design[:, 1]})
            model = GeodesicMixedModel(space, name).fit(objects, subject, time, people)
            found[f"{space.name} {name} fitted"] = ask(
                model.estimator_, model.covariates_.design(people)
            )
    lines = Lines.through(values, visits)
    lines = Lines(lines.q, lines.r, lines.scores, lines.leftover, counts=lines.counts)
    variance = estimate_variance(lines, design, keep)
    found["lines"] = [lines.scores, lines.leftover, variance.ratio, variance.error]
    population = Population(
        Wasserstein(),
        values,
        visits=visits,
        loadings=visits.basis,
        design=design,
        counts=1.0 * keep,
    )
    found["population"] = [
        population.reweighted(np.ones(8)).ends(design[:2]).points,
        population.weights(design[:1])[:],
        population.at_visits(subject[:3], time[:3]),
    ]
    study = Study(
        "a", "own", "power_spd", ["reml", "two_step"], {"kind": "b"}, 5, None, {"alpha": 1}
    )
    found["study"] = [study.space, study.methods, study.summaries, study.settings, study.splits]
    found["constants"] = [ATTEMPTS, SUMMARIES, YEAR_FIRST.pattern]
    return {name: [np.asarray(each).tolist() for each in found[name]] for name in found}


if __name__ == "__main__":
    print(json.dumps(results()))
