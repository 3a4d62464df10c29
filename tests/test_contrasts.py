"""Each number of `effects`, `compare` and `locate` is the contrast that its label names."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space

import by_hand
from geomixed import GeodesicMixedModel, InputError, Measures, Note, analysis
from geomixed.notes import collected
from geomixed.report.amounts import amounts
from geomixed.spaces import Correlation, Euclidean
from made_up import study_in
from random_trials import TIMES, Trial
from references import close
from stated import evidence_of, is_a_rounded_row

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
LIMITS = ["estimate", "lower", "upper"]
EXACT = 40  # More resamples than subjects give the sandwich's standard error exactly.


def fit(formula, *arguments, space=None, **named):
    return GeodesicMixedModel(space or Euclidean(), "reml", formula=formula).fit(
        *arguments, **named
    )


def sentences(model, effects, term, found=True):
    evidence = evidence_of(model, 1, effects=effects)
    return amounts(evidence, next(each for each in evidence.terms if each.name == term), found)


@pytest.mark.parametrize("seed", range(12))
def test_every_number_equals_a_plain_fits(seed):
    trial = Trial.drawn(seed)
    model, contrasts = fit(trial.formula, **trial.arguments()), trial.contrasts()
    shared, own = trial.limits([[0, 1]]), trial.limits([[0], [1]])
    of_fit = analysis.effects(model, resamples=EXACT)
    observed = analysis.effects(model, resamples=EXACT, of="observed")
    assert {frozenset(term.split(":")) for term in observed["term"]} == set(contrasts)
    for term, rows in observed.groupby("term"):
        wanted = contrasts[frozenset(term.split(":"))]
        close(of_fit.loc[rows.index, LIMITS], shared(wanted), 2e-3)
        close(rows[LIMITS], own(wanted), 2e-3)
        located = analysis.locate(model, term, 1).table.rename(columns={"entry": "summary"})
        both = located.merge(rows, on=["summary", "contrast", "at"])
        close(both["estimate_x"], both["estimate_y"].to_numpy().reshape(2))
        estimates = [each for each in sentences(model, observed, term, None) if "interval" in each]
        assert len(estimates) == min(len(rows), 3)
        for sentence in estimates:
            named = rows[[f"for the coordinate {name}" in sentence for name in rows["summary"]]]
            assert is_a_rounded_row(sentence, named), sentence

    name = trial.crossed[0]
    for variable, by in ((name, "time"), ("time", name)):
        found = analysis.compare(model, variable, by, {"time": TIMES[1::2]}, 1, resamples=EXACT)
        wanted = [
            trial.at(**{variable: level, by: at}) - trial.at(**{variable: against, by: at})
            for level, against, at in found[["level", "against", by]][::2].to_numpy()
        ]
        close(found[LIMITS], own(wanted), 2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_test_is_of_the_contrast_that_is_reported(seed):
    trial = Trial.drawn(seed)
    model, x = fit(trial.formula, **trial.arguments()), trial.design(trial.rows)
    tests, block = analysis.term_tests(model, 1), trial.rows["subject"].to_numpy()
    for term in tests.index[:3]:
        rows = trial.contrasts()[frozenset(term.split(":"))]
        null = x @ null_space(rows)
        weights = trial.whitened(null)
        rows = weights @ null, weights @ x @ rows.T, weights @ trial.y
        squares, expected = by_hand.flips(*rows, block, np.ones((1, 30)))
        assert tests["statistic"][term] == pytest.approx(squares.sum() / expected[0], rel=2e-3)


def test_arms_that_cross_at_the_time_reported_do_not_differ_there():
    p_values = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        subject, time = np.nonzero(np.arange(6) < rng.choice([1, 2, 6], (100, 1)))
        y = rng.normal(size=100)[subject] + 0.9 * (subject >= 50) * (time - time.mean())
        people = pd.DataFrame({"arm": np.repeat(["a", "b"], 50)})
        model = fit("arm * time", y + rng.normal(0, 0.5, len(y)), subject, time, people)
        asked = analysis.compare(model, "arm", at={"time": time.mean()}, permutations=99)
        p_values.append(analysis.term_tests(model, 99)["p_value"]["arm"])
        assert asked["p_value"].item() == pytest.approx(p_values[-1])
    assert np.mean(np.array(p_values) <= 0.05) <= 0.15


@pytest.fixture
def exact(rng):
    """A function that fits a formula to a known mean, with next to no noise."""
    rows = pd.DataFrame(
        {"subject": np.arange(24).repeat(9), "time": np.tile(range(2015, 2024), 24)}
    )
    people = pd.DataFrame({"arm": [*"abc"] * 8, "sex": [*"fm"] * 12, "dose": [0, 10, 10, 40] * 6})
    people[["age", "onset"]] = rng.uniform([50, 20], [70, 40], (24, 2))
    rows = rows.join(people, "subject")

    def fitted(formula, mean):
        y = mean(rows) + rng.normal(0, 1e-5, len(rows))
        return fit(formula, y, rows["subject"], rows["time"], people)

    return fitted


@pytest.mark.parametrize(
    ("formula", "mean", "term", "sizes"),
    [
        (  # A jump is taken at the break, whatever the slopes on its two sides.
            "time * I(time >= 2020)",
            lambda d: d.time + (d.time >= 2020) * (-4 + 0.5 * (d.time - 2020)),
            "I(time >= 2020)",
            {"I(time >= 2020) true − false, at time 2020": -4},
        ),
        (
            "age + I(age > 60) + time",
            lambda d: 0.1 * d.age + 2 * (d.age > 60),
            "I(age > 60)",
            {"I(age > 60) true − false": 2},
        ),
        (
            "age + I(age - onset)",
            lambda d: d.age + 3 * (d.age - d.onset),
            "I(age - onset)",
            {"per unit of I(age - onset)": 3},
        ),
        (
            "time + sin(time)",
            lambda d: d.time + 2 * np.sin(d.time),
            "sin(time)",
            {"per unit of sin(time)": 2},
        ),
        (
            "arm + arm:time",
            lambda d: d.time * d.arm.map({"a": 1, "b": 2, "c": 4}),
            "arm:time",
            {f"at arm {a}, per unit of time": b for a, b in zip("abc", [1, 2, 4], strict=True)},
        ),
        (
            "bs(time, df=4)",
            lambda d: (d.time - 2018.0) ** 2,
            "bs(time, df=4)",
            {"per unit of time from 2015 to 2023": 2}
            | {f"time {t} − time 2015": (t - 2018) ** 2 - 9 for t in (2017, 2019, 2021, 2023)},
        ),
        (
            "time + bs(time, df=4)",
            lambda d: (d.time - 2018.0) ** 2,
            "bs(time, df=4)",
            {
                f"time {t} − the line from 2015 to 2023": (t - 2015) * (t - 2023)
                for t in (2017, 2019, 2021)
            },
        ),
        (
            "time:I(time >= 2020)",
            lambda d: d.time * np.where(d.time >= 2020, 3, 2),
            "time:I(time >= 2020)",
            {
                "per unit of time, where I(time >= 2020) is false": 2,
                "per unit of time, where I(time >= 2020) is true": 3,
            },
        ),
        (
            "C(dose) + time + dose:time",
            lambda d: d.dose**2 + 0.5 * d.dose * d.time,
            "dose:time",
            {"per unit of dose from 0 to 40, per unit of time": 0.5},
        ),
        (
            "C(time) + sex:time",
            lambda d: np.cos(d.time) + 0.3 * (d.sex == "m") * d.time,
            "sex:time",
            {"m − f, per unit of time from 2015 to 2023": 0.3},
        ),
    ],
)
def test_each_kind_of_term_gets_its_own_size(formula, mean, term, sizes, exact):
    found = analysis.effects(exact(formula, mean), resamples=2).query("term == @term")
    assert dict(found[["contrast", "estimate"]].to_numpy()) == pytest.approx(sizes, abs=1e-3)


def test_sentences_say_what_is_compared_and_where(exact):
    def mean(d):
        return (d.arm == "c") * (d.time - 2000) * (d.sex == "m") - 2 * (d.time >= 2020) - d.time

    model = exact("arm * sex * time + I(time >= 2020)", mean)
    effects = analysis.effects(model).round(2)

    def said(term):
        text = sentences(model, effects, term)[0].removeprefix("The value ")
        return re.sub(r" \(95% .*?\)", "", text)

    assert said("I(time >= 2020)") == "jumps down at time 2020: −2.00."
    assert said("arm") == (
        "is higher where arm is c than where it is a: +9.50, at time 2019, averaged over sex."
    )
    assert said("time") == (
        "falls over time: −0.830 per unit of time, apart from I(time >= 2020), averaged over arm "
        "and sex."
    )
    assert said("sex:time") == (
        "rises more or falls less over time where sex is m than where it is f: +0.330 per "
        "unit of time, apart from I(time >= 2020), averaged over arm."
    )
    assert said("arm:sex") == (
        "Estimate for the value, arm c against a, sex m against f: +19.0, at time 2019."
    )


def test_visits_are_compared_as_predicted_beside_a_step(exact):
    model = exact("C(time) + arm:I(time > 2019)", lambda d: 6.0 * (d.time > 2019) * (d.arm == "c"))
    found = analysis.effects(model, resamples=2).query("term == 'C(time)'")
    close(found["estimate"], [0] * 4 + [2] * 4, 1e-3)
    assert set(found["at"]) == {"averaged over arm"}


def test_sentences_on_hinges_and_steps_say_which_part_of_the_path_is_meant(exact):
    def mean(d):
        return d.time + 3 * np.maximum(d.time - 2018.5, 0) - 4 * (d.time >= 2021) * (d.sex == "m")

    model = exact("time + maximum(time - 2018.5, 0) + sex * I(time >= 2021)", mean)
    effects = analysis.effects(model).round(2)
    assert "before time 2018.5, where maximum(" in sentences(model, effects, "time")[0]
    assert sentences(model, effects, "sex:I(time >= 2021)")[0].startswith(
        "The value falls more or rises less at time 2021 where sex is m than where it is f: −4.00 "
    )


@pytest.mark.parametrize(
    ("smallest", "said"), [(1, ["cannot be made"]), (2, ["can miss"]), (10, [])]
)
def test_a_test_that_a_small_cell_weakens_says_so(smallest, said, rng):
    cells = np.repeat([[*"af"], [*"am"], [*"bf"], [*"bm"]], [15, 15, 15, smallest], axis=0)
    subject, time = np.arange(len(cells)).repeat(4), np.tile(range(4), len(cells))
    y = 5 * (cells[subject, 0] == "b") + rng.normal(size=len(cells))[subject]
    people = pd.DataFrame(cells, columns=["arm", "sex"])
    model = fit("arm * sex * time", y + rng.normal(size=len(y)), subject, time, people)
    with collected() as notes:
        p_value = analysis.term_tests(model)["p_value"]["arm"]
    assert re.findall("The test of arm (cannot be made|can miss)", str(notes)) == said
    assert np.isnan(p_value) == (smallest == 1) and (said or p_value == 0.001)


def test_rounding_noise_is_never_significant(rng):
    """Each rare edge is seen in one group, symmetrically about the middle hour."""
    subject, time = np.repeat(range(10), 10), np.tile(range(8, 18), 10)
    for entries in (40, 140):
        y = np.zeros((100, entries))
        y[:, 0] = rng.normal(500, 200, 100) + rng.normal(0, 100, 10)[subject]
        for k in range(1, entries):
            half = rng.integers(0, 4, 5) * 20 + [0, 0, 0, 0, 20]
            y[subject == k % 10, k] = np.r_[half, half[::-1]]
        model = fit("time", y, subject, time)
        found = analysis.locate(model, "time", 199)
        assert not found.estimate[1:].any() and (found.p_adjusted[1:] == 1).all()
        noiseless = fit("time", y[:, [0]], subject, time)
        alone = analysis.locate(noiseless, "time", 199).p_adjusted[0]
        assert found.p_adjusted[0] == pytest.approx(alone, abs=0.03)


def test_under_two_step_entries_take_the_models_weights(rng):
    model = GeodesicMixedModel(Euclidean()).fit(**by_hand.uneven_trial(rng, coordinates=129))
    effects = analysis.effects(model, resamples=2).query("term == 'arm'")
    close(analysis.locate(model, "arm", 1).estimate, effects["estimate"])


def test_an_observed_summary_is_fitted_as_if_it_were_the_outcome(rng):
    study = study_in(Correlation(), rng)
    largest = Measures(["Largest"], lambda r: np.linalg.eigvalsh(r)[..., -1:], biased=("Largest",))
    alone = GeodesicMixedModel(Euclidean(), "reml").fit(
        **study | {"objects": largest(study["objects"])}
    )
    model = GeodesicMixedModel(Correlation()).fit(**study)
    found = analysis.effects(model, largest, of="observed")
    close(found[LIMITS], analysis.effects(alone)[LIMITS], 1e-5)


def test_summaries_that_are_constant_or_missing_get_no_made_up_size(rng):
    model = GeodesicMixedModel(Euclidean(), "reml").fit(**by_hand.uneven_trial(rng))
    odd = Measures(["Constant", "Root"], lambda y: np.where(y > 0, y, np.nan) ** [0, 0.5])
    with pytest.warns(Note, match="no value of Root"):
        found = analysis.effects(model, odd, of="observed").set_index("summary")[LIMITS]
    assert (found.loc["Constant"] == 0).all(axis=None) and found.loc["Root"].isna().all(axis=None)
    with pytest.raises(InputError, match="of must be"):
        analysis.effects(model, of="data")
