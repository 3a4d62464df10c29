"""Random parts and weights against lme4, nlme and whole-matrix formulas."""

import json

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel
from geomixed.spaces import Euclidean
from references import ROOT

ORACLE = json.loads((ROOT / "tests/oracles/designs.json").read_text())
DATA = pd.DataFrame(ORACLE["inputs"])
pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def fitted(formula, data=DATA, weights=None, objects=None, space=None):
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula=formula, weights=weights)
    objects = data["y"] if objects is None else objects
    table = data.drop(columns=["size", "time"]).set_index("subject")
    return model.fit(objects, data["subject"], data["time"], table, size=data["size"])


@pytest.mark.parametrize("case", ORACLE["outputs"], ids=lambda case: case["formula"])
def test_the_fits_are_those_of_lme4_and_nlme(case):
    model, at = fitted(case["formula"], weights=case.get("weights")), pd.DataFrame(case["at"])
    fit = [model.predict(at.iloc[[k]], time).item() for k, time in enumerate(at["time"])]
    np.testing.assert_allclose(fit, case["population"], atol=2e-4)
    if "weights" in case or ("|" in case["formula"] and "variances" in case):
        found = sorted(model.variance_components_.named().values())
        np.testing.assert_allclose(found, sorted(case["variances"]["vcov"]), 2e-3, 2e-4)
