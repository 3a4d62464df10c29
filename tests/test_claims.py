"""What the page's sentences claim, and what they say where nothing is found."""

import re

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, analysis
from geomixed.analysis.flips import random_signs
from geomixed.analysis.hypotheses import _least_p, pose_term
from geomixed.kinds import kind_of
from geomixed.plots.curves import _most_telling
from geomixed.report.evidence import Evidence
from geomixed.report.findings import findings
from geomixed.sample import About
from geomixed.spaces import Euclidean, Wasserstein

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def evidence_of(y, space=None, permutations=199, level=0.95):
    """Of a drug that everyone is seen with and without."""
    subject, drug = np.arange(len(y)) // 2, pd.DataFrame({"drug": np.resize(["a", "b"], len(y))})
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula="drug")
    model.fit(y, subject, None, visits=drug)
    tests = analysis.term_tests(model, permutations).reset_index()
    least = _least_p(pose_term(model, 0), random_signs(model, permutations, 0))
    entries = analysis.locate(model, "drug", permutations).table.assign(term="drug")
    marks = entries[["p_adjusted", "q_value", "p_cluster"]] <= 0.05
    entries[["significant", "listed", "clustered"]] = marks
    entries["clustered"] &= entries["cluster"] > 0
    return Evidence(
        about=About("", "synthetic", ""),
        kind=kind_of(model.space),
        model=model,
        level=level,
        same_fit=True,
        flags=[],
        warnings=[],
        left_out=0,
        tests=tests.assign(method="reml", permutations=permutations, least_possible_p=least),
        effects=analysis.effects(model, resamples=50),
        entries=entries,
        pairs=None,
        checks=pd.DataFrame(),
    )


def said(evidence):
    (finding,) = findings(evidence)
    return finding.verdict, " ".join([finding.headline, *finding.details])


def test_a_finding_rests_on_the_combined_test_and_names_only_entries_that_pass(rng):
    y = rng.normal(size=(60, 200)) * np.where(np.arange(200) == 6, 0.1, 1)
    y[1::2, 6] += 0.3
    evidence = evidence_of(y)
    verdict, text = said(evidence)
    assert evidence.tests["p_value"][0] > 0.05 and verdict == "found"
    assert "(p = 0.005). It shows most clearly in a single coordinate." in text
    assert (evidence.effects["lower"] > 0).sum() > 1
    assert re.findall(r"(\d+) is (?:higher|lower)", text) == ["7"]
    size = f"{np.mean(y[1::2, 6] - y[::2, 6]):.4g}"
    assert f"1 of 200 coordinates: 7 (+{size}, b − a). The chance of any false one among" in text
    shown = _most_telling({"names": [*evidence.entries["entry"]], "observed": y}, evidence.entries)
    assert shown[0] == 6 and set(shown[1:]) == set(np.argsort(-y.std(axis=0))[:11])


def test_a_cluster_is_claimed_as_a_whole(rng):
    y = np.linspace(0, 400, 40) + rng.normal(size=(60, 40))
    y[1::2, 20:] += 0.8
    text = said(evidence_of(y, Wasserstein()))[1]
    assert re.search(r"a run of \d+ quantiles, from q0\.[5-9]\d* to q0\.\d+ \(p = ", text)
    assert "claimed as a whole, not any one quantile" in text
    assert "of that list is expected to be false" in text


def test_what_is_ruled_out_is_the_far_end_of_the_paired_t_interval(rng):
    y = rng.normal(size=40)
    verdict, text = said(evidence_of(y))
    changes = y[1::2] - y[::2]
    bound = abs(changes.mean()) + 2.093 * changes.std(ddof=1) / 20**0.5
    assert verdict == "not found"
    assert float(re.search(r"rule out effects beyond ±([\d.]+)", text)[1]) == pytest.approx(
        bound, abs=1e-3
    )


@pytest.mark.parametrize(
    ("subjects", "options", "words"),
    [
        (20, {"permutations": 9}, "9 flips of signs are too few to test the effect of drug"),
        (6, {"level": 0.99}, "Too few subjects bear on the effect of drug to test it"),
    ],
)
def test_a_test_that_no_effect_could_pass_is_not_called_not_found(subjects, options, words, rng):
    y = rng.normal(size=2 * subjects) + np.resize([0, 50], 2 * subjects)
    verdict, text = said(evidence_of(y, **options))
    assert verdict is None and text.startswith(words) and "rule out" not in text
