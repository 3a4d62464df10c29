"""What the page's sentences claim, and what they say where nothing is found."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel
from geomixed.analysis.location import _located_all
from geomixed.plots.curves import _most_telling
from geomixed.plots.located import _by_contrast
from geomixed.report._answer import answer
from geomixed.report._numbers import p_text, rounded_up, to_uncertainty
from geomixed.report.findings import CHANGE, findings
from geomixed.spaces import Circle, Composition, Euclidean, Wasserstein
from stated import ABOUT, evidence_of, is_a_rounded_row, said

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def crossover(y, space=None, levels=("a", "b"), **options):
    """Of a drug that everyone is seen with at each level."""
    subject, drug = np.arange(len(y)) // len(levels), np.resize(levels, len(y))
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula="drug")
    return evidence_of(model.fit(y, subject, None, visits=pd.DataFrame({"drug": drug})), **options)


def cohort(formula, y, people, space=None, times=(0, 1, 2), **options):
    subject, time = np.repeat(range(len(people)), len(times)), np.tile(times, len(people))
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula=formula)
    return evidence_of(model.fit(np.reshape(y, -1), subject, time, people), **options)


def test_a_finding_rests_on_the_combined_test_and_names_only_entries_that_pass(rng):
    y = rng.normal(size=(60, 200)) * np.where(np.arange(200) == 6, 0.1, 1)
    y[1::2, 6] += 0.3
    evidence = crossover(y)
    finding, text = said(evidence, "drug")
    assert evidence.tests["p_value"][0] > 0.05 and finding.verdict == "found"
    assert "(p = 0.005)" in text and "the one coordinate that stands out most" in text
    assert (evidence.effects["lower"] > 0).sum() > 1
    assert re.findall(r"(\d+) is (?:higher|lower)", text) == ["7"]
    assert f": +{np.mean(y[1::2, 6] - y[::2, 6]):.3f} (95% interval" in text
    assert "1 of 200 coordinates, with at most a 5% chance of any false one" in text
    shown = _most_telling({"names": [*evidence.entries["entry"]], "observed": y}, evidence.entries)
    assert shown[0] == 6 and set(shown[1:]) == set(np.argsort(-y.std(axis=0))[:11])


def test_a_view_is_no_claim_that_all_entries_move(rng):
    y = rng.normal(size=(60, 4)) + np.outer([0, 1] * 30, [3, 0, 0, 0])
    evidence = crossover(y)
    text = said(replace(evidence, tests=evidence.tests.assign(seen_in="mean")), "drug")[1]
    assert "in 1 of 4 coordinates" in text and "direction" not in text
    assert "The test was clearest when it looked at the average of the coordinates." in text


def test_a_cluster_is_claimed_as_a_whole(rng):
    y = np.linspace(0, 400, 40) + rng.normal(size=(60, 40))
    y[1::2, 20:] += 0.8
    text = said(crossover(y, Wasserstein()), "drug")[1]
    assert re.search(r"a run of \d+ quantiles, from q0\.[5-9]\d* to q0\.\d+ \(p = ", text)
    assert "claimed as a whole, not any one quantile" in text
    assert "are expected to be false" in text


def test_what_is_ruled_out_is_the_far_end_of_the_paired_t_interval(rng):
    y = rng.normal(size=40)
    evidence = crossover(y)
    finding, text = said(evidence, "drug")
    changes = y[1::2] - y[::2]
    bound = abs(changes.mean()) + 2.093 * changes.std(ddof=1) / 20**0.5
    assert finding.verdict == "not found"
    assert bound <= float(re.search(r"More than ±([\d.]+)", text)[1]) <= 1.1 * bound
    assert answer(evidence, [finding])[0].startswith("No effect of drug was found, which does not")
    assert "Nothing of use" in said(replace(evidence, ranges={"1": bound / 2}), "drug")[1]


@pytest.mark.parametrize(
    ("term", "bound", "is_stated"),
    [("arm", 18, False), ("arm", 11, True), ("time", 7, False), ("time", 5, True)],
)
def test_more_than_half_a_turn_is_not_called_ruled_out(term, bound, is_stated, rng):
    people = pd.DataFrame({"arm": ["a", "b"] * 6})
    evidence = cohort("arm + time", rng.normal(8, 1, 36), people, Circle(24))
    tests = evidence.tests.assign(p_combined=0.5)
    wide = replace(evidence, tests=tests, effects=evidence.effects.assign(lower=-1, upper=bound))
    text = said(wide, CHANGE if term == "time" else term)[1]
    assert (f"More than ±{bound}" in text, "Nothing of use" in text) == (is_stated, not is_stated)


@pytest.mark.parametrize(
    ("width", "whole", "entries", "verdict", "words"),
    [
        (1, 0.08, 0.03, "not found", "gets p = 0.03. The two disagree"),
        (1, 0.03, 0.08, "tentative", "gets p = 0.08. The two disagree"),
        (2, 0.08, 0.03, "not found", "mark 2 of 2 coordinates. Since the term as a whole does not"),
        (2, 0.03, 0.08, "found", "No single coordinate is clear enough to be named"),
    ],
)
def test_a_verdict_that_its_entries_contradict_says_so(width, whole, entries, verdict, words, rng):
    evidence, passes = crossover(rng.normal(size=(40, width))), entries < 0.05
    marks = {"p_adjusted": entries, "significant": passes, "listed": passes}
    changed = replace(
        evidence,
        tests=evidence.tests.assign(p_combined=whole),
        entries=evidence.entries.assign(**marks),
    )
    finding, text = said(changed, "drug")
    assert finding.verdict == verdict and words in text and "1 of 1" not in text


@pytest.mark.parametrize(("lower", "is_claimed"), [(0.02, False), (0.6, True)])
def test_one_contrast_of_several_needs_a_wider_margin(lower, is_claimed, rng):
    evidence = crossover(rng.normal(size=80), levels=("none", "low", "mid", "top"))
    limits = {"estimate": [0, 0, 1], "lower": [-1, -1, lower], "upper": [1, 1, 2 - lower]}
    tests, entries = (
        evidence.tests.assign(p_combined=0.01),
        evidence.entries.assign(significant=True),
    )
    changed = replace(
        evidence, tests=tests, entries=entries, effects=evidence.effects.assign(**limits)
    )
    text = said(changed, "drug")[1]
    assert ("is higher for top than for low" in text) == is_claimed
    assert ("only the clearest of 3 estimates" in text) != is_claimed


def test_entries_are_named_and_drawn_one_contrast_at_a_time(rng):
    y = np.linspace(0, 400, 8) + rng.normal(size=(90, 8))
    y[1::3, 0] += 3
    y[2::3, 7] -= 4
    evidence = crossover(y, Wasserstein(), levels=("early", "mid", "top"))
    text = said(evidence, "drug")[1]
    assert re.search(r"for mid against early: q0.0625 \(\+[\d.]+\)\.", text)
    assert re.search(r"for top against early: q0.9375 \(−[\d.]+\)\.", text)
    _, pairs, estimates = _located_all(evidence.model, 1, 0, evidence.kind, ABOUT)
    panels = _by_contrast(evidence.entries, pairs, estimates)[0].groupby("contrast")
    for level, (_, panel), entry in zip((1, 2), panels, (0, 7), strict=True):
        assert np.allclose(panel["estimate"], (y[level::3] - y[::3]).mean(axis=0))
        assert np.flatnonzero(panel["significant"]).tolist() == [entry]


def test_sizes_come_in_readable_units_and_levels_by_their_names(rng):
    people = pd.DataFrame({"gdp": rng.normal(2e4, 9e3, 36), "ok": [True, False] * 18})
    people["dose"], years = np.repeat([12.5, 50.0, 100.0], 12), np.array([1990, 2005, 2020])
    y = np.outer(people["gdp"] / 1e5, years - 1980) + rng.normal(size=(36, 3))
    y += np.c_[3 * people["ok"] + 4 * (people["dose"] == 50)]
    about = replace(ABOUT, time_unit="year", covariate_labels={"gdp": "GDP (dollars)"})
    evidence = cohort("gdp * time + ok + C(dose)", y, people, times=years, about=about)
    texts = {each.test: each.details[0] for each in findings(evidence)}
    assert re.search(r"where GDP is higher: \+2\.\d+ per 10,000 dollars \(", texts["gdp"])
    assert " per 10 years and per 10,000 dollars (" in texts["gdp:time"]
    assert "is higher where ok is 1 than where it is 0: +" in texts["ok"]
    assert "where dose is 50 than where it is 12.5: +" in texts["C(dose)"]
    for test, text in texts.items():
        rows = evidence.effects[evidence.effects["term"] == test.replace(CHANGE, "time")]
        assert is_a_rounded_row(text, rows), text
    assert not re.search(r"\de\+|\.0\b", evidence.effects[["contrast", "at"]].to_string())


def test_shares_move_by_percentage_points(rng):
    y = rng.dirichlet([200, 200, 200], 40) + np.outer([0, 1] * 20, [0.1, -0.1, 0])
    evidence = crossover(y, Composition())
    size = 100 * evidence.effects["estimate"][0]
    text = said(evidence, "drug")[1]
    assert 8 < size < 12 and f": +{size:.1f} percentage points (" in text
    assert "The share of 1 is higher" in text


@pytest.mark.parametrize(
    ("limits", "texts"),
    [
        ((0.49741, 0.12345, 0.87137), "+0.50 +0.12 +0.87"),
        ((-18523.4, -21750.1, -15296.7), "−18,500 −21,800 −15,300"),
        ((1.0, 0.004, 1.996), "+1.000 +0.004 +1.996"),
        ((0.001, -0.5, 0.502), "0.00 −0.50 +0.50"),
        ((2.0, 2 - 1e-14, 2 + 1e-14), "+2.00000 +2.00000 +2.00000"),
        ((3.14e-14, 1e-14, 5.28e-14), "+3.1e-14 +1.0e-14 +5.3e-14"),
        ((1.2345, np.nan, np.nan), "+1.23  "),
    ],
)
def test_numbers_are_rounded_to_their_uncertainty(limits, texts):
    assert " ".join(to_uncertainty(*limits)) == texts


def test_rounding_never_strengthens_a_claim():
    assert [p_text(p, 0.95) for p in (0.0504, 0.05, 0.2871, 1e-5)] == [
        "0.0504",
        "0.05",
        "0.29",
        "0.00001",
    ]
    assert [*map(rounded_up, (0.1201, 0.12, 99.1, 1234))] == ["0.13", "0.12", "100", "1,300"]


@pytest.mark.parametrize(
    ("subjects", "options", "words"),
    [
        (20, {"permutations": 9}, "9 flips of signs are too few to test the effect of drug"),
        (6, {"level": 0.99}, "Too few subjects bear on the effect of drug to test it"),
    ],
)
def test_a_test_that_no_effect_could_pass_is_not_called_not_found(subjects, options, words, rng):
    y = rng.normal(size=2 * subjects) + np.resize([0, 50], 2 * subjects)
    evidence = crossover(y, **options)
    finding, text = said(evidence, "drug")
    assert finding.verdict is None and text.startswith(words) and "More than" not in text
    assert answer(evidence, [finding]) == ["The effect of drug could not be tested."]


def test_a_curved_scale_gives_the_change_over_its_stretch_and_no_rate(rng):
    dose = np.geomspace(1, 300, 40)
    y = 2 * np.log(dose)[:, None] + rng.normal(0, 0.01, (40, 3))
    text = said(cohort("log(dose)", y, pd.DataFrame({"dose": dose})), "log(dose)")[1]
    found = re.search(r"where dose is ([\d.]+) than where it is ([\d.]+): \+([\d.]+) \(", text)
    high, low, change = map(float, found.groups())
    assert change == pytest.approx(2 * np.log(high / low), abs=0.01)


def test_the_answer_says_that_a_bent_path_rises_only_on_average(rng):
    y = (np.arange(5) - 1.5) ** 2 + rng.normal(0, 0.1, (30, 5))
    evidence = cohort("time + I(time**2)", y, pd.DataFrame(index=range(30)), times=range(5))
    (text,) = answer(evidence, findings(evidence))
    assert "on average from time 0 to 4" in text and "the course over time is curved" in text


def test_a_step_that_ends_is_not_called_a_jump_up(rng):
    y = 3.0 * (np.arange(5) < 2) + rng.normal(0, 0.1, (30, 5))
    evidence = cohort("time + I(time < 2)", y, pd.DataFrame(index=range(30)), times=range(5))
    assert "is higher where I(time < 2) holds" in said(evidence, "I(time < 2)")[1]


def test_limits_against_one_level_do_not_speak_for_other_pairs(rng):
    text = said(crossover(rng.normal(size=60), levels=("a", "b", "c")), "drug")[1]
    assert "Two levels that it does not compare may differ by more." in text


def test_a_test_near_its_floor_says_that_it_can_miss(rng):
    evidence = crossover(rng.normal(size=40))
    near = replace(evidence, tests=evidence.tests.assign(least_possible_p=0.03))
    assert "even a huge effect would get p = 0.03" in said(near, "drug")[1]
    assert "huge" not in said(evidence, "drug")[1]


@pytest.mark.parametrize(
    ("formula", "term", "verdict", "words"),
    [
        ("arm + arm:time", "arm:time", "found", "changes over time in at least one level of arm"),
        ("arm / C(time)", "arm:C(time)", "found", "changes over time in at least one level of arm"),
        ("arm + arm:age + time", "arm:age", "found", "varies with age in at least one level of"),
        ("age + age:time", "age:time", "tentative", "The formula has no term time, so"),
        ("time + age:time", "age:time", "found", "The formula has no term age, so"),
    ],
)
def test_an_interaction_without_its_margin_claims_no_difference(formula, term, verdict, words, rng):
    people = pd.DataFrame({"arm": ["a", "b"] * 20, "age": rng.uniform(20, 60, 40)})
    by_age = people[["age"]].to_numpy() * (np.arange(3) if formula.startswith("time") else 1)
    y = by_age + 2 * np.arange(3) + rng.normal(0, 0.01, (40, 3))
    finding, text = said(cohort(formula, y, people), term)
    assert finding.verdict == verdict and words in text
    assert "differs" not in text and ("rises more" in text) == ("time + age" in formula)


def test_a_subjects_mean_is_not_taken_for_the_effect_between_subjects(rng):
    """Mood rises with sleep both ways: by 3 within subjects, and by 1 between them."""
    subject, usual = np.arange(40).repeat(4), rng.normal(7, 1, 40).repeat(4)
    sleep = usual + np.tile([-1, 1, -0.5, 0.5], 40)
    mood = usual + 3 * (sleep - usual) + rng.normal(0, 0.01, 160)
    model = GeodesicMixedModel(Euclidean(), "reml", formula="sleep + subject_mean(sleep)")
    evidence = evidence_of(model.fit(mood, subject, None, visits=pd.DataFrame({"sleep": sleep})))
    (text,) = answer(evidence, findings(evidence))
    assert "lower" not in text and "between subjects differs from that within them" in text
    assert re.search(r"is higher where sleep is higher \(\+(3\.0|2\.9).*within a subject", text)
    between = said(evidence, "subject_mean(sleep)")[1]
    assert re.search(r"between less within subjects: −(2\.0|1\.9)", between)


def two_arms(formula, mean, rng):
    """With the mean as a function of the arm, the age and the time."""
    people = pd.DataFrame({"drug": ["no", "yes"] * 20, "age": np.linspace(30, 74, 40)})
    y = mean((people[["drug"]] == "yes").to_numpy(), people[["age"]].to_numpy(), np.arange(9))
    y = y + rng.normal(0, 0.1, (40, 9))
    return cohort(formula, y, people, times=range(9))


@pytest.mark.parametrize(
    ("formula", "mean", "words"),
    [
        ("time + age + pmax(age - 50, 0)", lambda d, a, t: -abs(a - 50), "before age 50"),
        ("drug * (time + pmin(time, 4))", lambda d, a, t: d * abs(t - 4), "only from time 4 to 8"),
        ("time + pmax(3 - time, 0) + pmax(time - 6, 0)", lambda d, a, t: t, "from time 3 to 6"),
    ],
)
def test_the_answer_says_where_a_rate_beside_a_hinge_holds(formula, mean, words, rng):
    evidence = two_arms(formula, mean, rng)
    assert words in answer(evidence, findings(evidence))[0]


@pytest.mark.parametrize("step", ["I(time < 3)", "I(age > 50)"])
def test_only_a_step_that_sets_in_over_time_is_called_a_rise(step, rng):
    evidence = two_arms(f"time + drug * {step}", lambda d, a, t: d * (1 * (t < 3) + (a > 50)), rng)
    finding, text = said(evidence, f"drug:{step}")
    assert finding.verdict == "found" and "rises" not in text


def test_a_size_at_the_average_says_on_which_side_of_a_step_that_lies(rng):
    evidence = two_arms("time + drug * I(age > 50)", lambda d, a, t: d * (a <= 50), rng)
    assert "so only where I(age > 50) holds" in said(evidence, "drug")[1]


def test_an_interaction_of_a_subjects_mean_without_its_twin_is_between_subjects(rng):
    subject, usual = np.arange(40).repeat(4), rng.normal(7, 1, 40).repeat(4)
    visits = pd.DataFrame({"sleep": usual + np.tile([-1, 1, -0.5, 0.5], 40), "arm": subject % 2})
    model = GeodesicMixedModel(Euclidean(), "reml", formula="sleep + arm * subject_mean(sleep)")
    model.fit(rng.normal(usual * visits["arm"], 0.1), subject, None, visits=visits)
    assert "less within" not in said(evidence_of(model), "arm:subject_mean(sleep)")[1]
