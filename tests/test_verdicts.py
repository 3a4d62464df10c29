"""The page calls a term found only if it survives Holm's correction."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import by_hand
from geomixed import GeodesicMixedModel, analysis
from geomixed.kinds import kind_of
from geomixed.report.evidence import Evidence
from geomixed.report.findings import CHANGE, findings
from geomixed.sample import About
from geomixed.spaces import Euclidean

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


@pytest.mark.parametrize(
    ("p_values", "verdicts"),
    [
        # R's p.adjust(p, "holm") gives 0.048, 0.048, 0.048, where Bonferroni would fail two.
        ([0.016, 0.024, 0.04], ["found", "found", "found"]),
        # 0.06, 0.06, 0.06: the last would pass alone, but the first has stopped the steps.
        ([0.02, 0.021, 0.022], ["tentative", "tentative", "tentative"]),
        # 0.3, 0.06, 0.003. A term in time that is found keeps change from being ruled out.
        ([0.3, 0.03, 0.001], ["tentative", "tentative", "found"]),
        ([0.3, 0.001, 0.03], ["not found", "found", "tentative"]),
    ],
)
def test_verdicts_follow_holm(p_values, verdicts, rng):
    study = by_hand.uneven_trial(rng)
    study["covariates"]["dose"] = rng.random(10)
    model = GeodesicMixedModel(Euclidean(), "reml", formula="time + arm + time:dose").fit(**study)
    terms = [CHANGE, "arm", "time:dose"]
    entries = [
        analysis.locate(model, t, 9).table.assign(term=t) for t in ("time", "arm", "time:dose")
    ]
    evidence = Evidence(
        about=About("", "synthetic", ""),
        kind=kind_of(model.space),
        model=model,
        level=0.95,
        same_fit=True,
        flags=[],
        warnings=[],
        left_out=0,
        tests=pd.DataFrame({"method": "reml", "term": terms, "p_value": p_values}),
        effects=analysis.effects(model, resamples=20).assign(method="reml"),
        entries=pd.concat(entries).assign(method="reml", p_adjusted=np.nan, significant=False),
        pairs=None,
        checks=analysis.checks(model).reset_index(),
    )
    found = {each.test: each.verdict for each in findings(evidence)}
    assert [found[term] for term in terms] == verdicts

    # The sizes under change over time are those of the term time, and go with its own test.
    tests = pd.concat([evidence.tests, evidence.tests[:1].assign(term="time", p_value=0.01)])
    change = findings(replace(evidence, tests=tests))[0]
    assert change.verdict == verdicts[0].replace("not found", "tentative")
    assert any("alone does (p = 0.01)" in each for each in change.details) == (p_values[0] > 0.05)
