"""Which findings each flag marks, in designs where it can touch a term and where it cannot."""

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel
from geomixed.pipeline.cautions import CAUTIONS
from geomixed.report._answer import answer
from geomixed.report._bearing import Bearing, Bearings
from geomixed.report._cautions import cautions
from geomixed.report.evidence import _beats_control
from geomixed.report.findings import CHANGE, FLAGS, findings
from geomixed.spaces import Euclidean
from references import ROOT
from stated import evidence_of, said

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
SUBJECT, VISIT = np.repeat(range(40), 4), np.tile(range(4), 40)
ARM, PAIR = SUBJECT % 2, SUBJECT // 2  # The arms are balanced in whatever follows the pairs.
ALL = {"arm", "time", "arm:time"}


def study(rng, flag, time=VISIT, formula="arm * time", y=0, method="reml", people=None, **given):
    people = pd.DataFrame({"arm": ["a", "b"] * 20} | (people or {}))
    model = GeodesicMixedModel(Euclidean(), method, formula=formula)
    model.fit(y + rng.normal(size=160), SUBJECT, time, people, **given)
    return evidence_of(model, 99, flags=[flag])


def marked(evidence, least=Bearing.HIDES):
    on = Bearings(evidence.model, evidence.flags).on
    return {t.name for t in evidence.terms if max(on([t]).values(), default=0) >= least}


@pytest.mark.parametrize(
    ("flag", "balanced", "confounded", "of_balanced"),
    [
        ("waves", {}, {"time": VISIT + 2 * ARM}, {"time"}),
        ("cohort", {"time": VISIT + PAIR % 3}, {"time": VISIT + 2 * ARM}, {"time", "arm:time"}),
        ("drift", {}, {"time": VISIT * (1 + ARM)}, {"time", "arm:time"}),
        ("size", {"size": 10 + 5 * VISIT}, {"size": 10 + 5 * VISIT + ARM}, {"time", "arm:time"}),
    ],
)
def test_groups_are_spared_only_if_they_share_the_cause(
    flag, balanced, confounded, of_balanced, rng
):
    evidence = study(rng, flag, y=VISIT**2, **balanced)
    assert marked(evidence) == marked(evidence, Bearing.FAKES) == of_balanced
    assert marked(study(rng, flag, y=VISIT**2, **confounded), Bearing.FAKES) == ALL


def test_a_size_that_follows_the_arms_spares_time(rng):
    assert marked(study(rng, "size", size=10 + 5 * ARM)) == {"arm", "arm:time"}


def test_groups_in_waves_of_their_own_are_marked_even_if_they_look_alike(rng):
    y, people = rng.normal(size=(20, 4))[PAIR, VISIT], pd.DataFrame({"arm": ["a", "b"] * 20})
    model = GeodesicMixedModel(Euclidean(), "reml", formula="arm + (1 | subject)")
    model.fit(y, SUBJECT, VISIT + 4 * ARM, people)
    assert marked(evidence_of(model, 99, flags=["waves"]), Bearing.FAKES) == {"arm"}


def test_a_bend_is_a_change_but_fakes_a_step_and_slopes_of_unequal_follow_up(rng):
    evidence = study(rng, "curvature", formula="arm * time + I(time >= 3)", y=VISIT**2)
    assert marked(evidence) == {"time", "I(time >= 3)"}
    assert marked(evidence, Bearing.FAKES) == {"I(time >= 3)"}
    change = said(evidence, CHANGE)[0]
    assert (change.verdict, change.flags) == ("found", ["a bent path"])
    time = VISIT * (1 + ARM)
    assert "arm:time" in marked(study(rng, "curvature", time, y=time**2), Bearing.FAKES)


def test_waves_can_fake_a_covariate_of_the_visit_that_follows_them_slightly(rng):
    visits = pd.DataFrame({"score": 0.3 * (VISIT == 1) + rng.normal(size=160)})
    evidence = study(rng, "waves", formula="arm + time + score", visits=visits)
    assert marked(evidence, Bearing.FAKES) == {"time", "score"}


@pytest.mark.parametrize(("gap", "terms"), [(0, {"score"}), (2, {"score", "arm"})])
def test_a_blended_covariate_marks_the_groups_that_differ_in_it(gap, terms, rng):
    score = rng.normal(size=(20, 4))[PAIR, VISIT] + PAIR % 3 + gap * ARM
    evidence = study(rng, "within", formula="arm + score", visits=pd.DataFrame({"score": score}))
    assert marked(evidence) == terms


@pytest.mark.parametrize(("site", "terms"), [(PAIR % 4, {"time"}), (SUBJECT % 8, {"time", "arm"})])
def test_drifting_sites_mark_what_whole_sites_are_given(site, terms, rng):
    people = {"site": [f"s{k}" for k in site[::4]]}
    formula = "arm + time + (1 | subject) + (1 | site)"
    assert marked(study(rng, "sites", formula=formula, people=people)) == terms


@pytest.mark.parametrize(
    "flag", ["part_days", "non_wear", "mixed_rows", "marked_rows", "a new one"]
)
def test_a_fault_of_the_data_makes_every_finding_tentative_and_rules_nothing_out(flag, rng):
    evidence = study(rng, flag, y=3 * VISIT)
    change, text = said(evidence, CHANGE)
    assert marked(evidence, Bearing.FAKES) == ALL
    assert change.verdict == "tentative" and text.startswith("The value may change over time")
    assert answer(evidence, findings(evidence)) == [
        f"It seems that the value rises over time, but {FLAGS.get(flag, flag)} can fake that."
    ]
    assert said(evidence, "arm")[0].details[0] == "Nothing, since the estimate may be biased."


def test_dropout_marks_everything_and_fakes_it_without_reml(rng):
    evidence = study(rng, "dropout")
    assert marked(evidence, Bearing.SHIFTS) == ALL and not marked(evidence, Bearing.FAKES)
    assert marked(study(rng, "dropout", formula=None, method="two_step"), Bearing.FAKES) == ALL


def test_a_flag_that_only_hides_marks_no_finding_and_keeps_what_is_ruled_out(rng):
    evidence = study(rng, "scale", y=3 * VISIT)
    arm = said(evidence, "arm")[0]
    assert not said(evidence, CHANGE)[0].flags and arm.flags == ["unequal scales"]
    assert arm.details[0].startswith("More than ±")
    (caution,) = cautions(evidence, findings(evidence))
    assert caution.reach.startswith("It may hide the effect of arm")
    assert caution.reach.endswith("It does not touch the change over time.")
    assert not marked(study(rng, "extrapolation"))


@pytest.mark.parametrize(("real", "beats"), [(-5, True), (-1.1, False), (-0.1, False)])
def test_a_change_beats_the_control_only_by_going_further(real, beats, rng):
    change = np.r_[real, rng.normal(-1, 0.1, 20)][:, None, None] * np.ones((1, 2, 2))
    assert _beats_control({"change": change}) == beats


def test_every_flag_has_a_name_and_a_row_in_the_manual():
    manual = (ROOT / "docs/page.md").read_text().lower()
    assert {*CAUTIONS} <= {*FLAGS}
    assert not [flag for flag, name in FLAGS.items() if f"| {name} (`{flag}`)" not in manual]
