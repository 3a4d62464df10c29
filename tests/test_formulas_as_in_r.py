"""A formula means what it means in R."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, InputError, Note, analysis, storage
from geomixed.model._random_parts import random_parts
from geomixed.model.covariates import Covariates
from geomixed.model.design import Design
from geomixed.model.expressions import TIME
from geomixed.model.formula import parse_formula, variables
from geomixed.model.inputs import sort_covariates
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
# Those in one string are never drawn together, since one would imply the other.
FACTORS = [
    "arm; relevel(factor(arm), ref='c')",
    "class; as.factor(class)",
    "factor(dose)",
    "dose; I(dose^2); log(dose)",
    "ill",
    "age; log(age - onset); I((age - 3)^2); poly(age, 2); scale(age); I(age > 5)",
    "time; factor(time); I(time > 28); I(time / 7 <= 4); pmax(time - 28, 0); bs(time, knots=c(28))",
]
MODEL_MATRIX = """
library(splines)
rows <- read.csv("rows.csv")
for (formula in readLines("formulas.txt")) {
  x <- model.matrix(as.formula(paste("~", formula)), rows)
  q <- qr(x)
  cat(jsonlite::toJSON(c(q$rank, qr.fitted(q, rows$y)[1:20]), digits = NA), "\\n")
}
"""


def reml(formula, **options):
    return GeodesicMixedModel(Euclidean(), "reml", formula=formula, **options)


def drawn_formula(rng, factors, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice(factors)
    sides = [drawn_formula(rng, factors, depth - 1) for _ in range(2)]
    operator = rng.choice(["+", ":", "*", "/", "%in%", "^"], p=[0.3, 0.35, 0.1, 0.1, 0.1, 0.05])
    if operator == "^":
        return f"({' + '.join(sides)})^2"
    if operator == "%in%":
        sides[1] = rng.choice([factors[0], f"({factors[0]} + {factors[1]})"])
    return rng.choice(["{}", "({})"]).format(f" {operator} ".join(sides))


def columns_of(formula, rows):
    terms = parse_formula(formula)
    visits = sort_covariates(np.zeros(len(rows), int), None, rows, None, None, terms).visits
    visits = rows[[]] if visits is None else visits
    covariates = Covariates.learn(visits)
    coded, t = covariates.code(visits), (rows["time"].to_numpy() + 7) / 107
    return Design(tuple(terms), covariates, (-7, 100), False).learn(coded, t).rows(coded, t)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_random_formulas_span_the_columns_of_r(rng, tmp_path, count=60):
    size = 1500
    rows = pd.DataFrame(
        {
            "arm": rng.choice(list("abc"), size),
            "class": rng.choice(list("pq"), size),
            "dose": rng.choice([1, 2, 5, 7], size),
            "ill": rng.random(size) < 0.5,
            "age": (age := rng.uniform(1, 9, size)),
            "onset": age - rng.uniform(0.1, 2, size),
            "time": rng.choice([-7, 0, 14, 28, 56, 100], size),
            "y": rng.normal(size=size),
        }
    )
    formulas = ["factor(dose) + dose:time", "time %in% arm", "age:time + arm:time", "ill:time"]
    formulas += ["arm * time - arm", "time + arm:I(time > 28)", "(arm + class)/age"]
    while len(formulas) < count:
        factors = [rng.choice(each.split("; ")) for each in rng.choice(FACTORS, 4, replace=False)]
        formulas.append(drawn_formula(rng, factors, 3))
    rows.replace({"ill": {True: "TRUE", False: "FALSE"}}).to_csv(tmp_path / "rows.csv")
    (tmp_path / "formulas.txt").write_text("\n".join(formulas) + "\n")
    run = ["Rscript", "-e", MODEL_MATRIX]
    answers = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    wrong, refused = [], []
    for formula, answer in zip(formulas, answers.splitlines(), strict=True):
        rank, *fitted = json.loads(answer)
        try:
            x = columns_of(formula, rows)
        except InputError as error:
            refused.append((formula, str(error)))
            continue
        if x.shape[1] != rank or not np.allclose(x[:20] @ (x.T @ rows["y"]), fitted, atol=1e-6):
            wrong.append(formula)
    assert wrong == []
    # R keeps a term that adds nothing, with NA for its coefficients; here it is refused.
    assert [each for each in refused if "collinear with the terms before" not in each[1]] == []
    assert len(refused) < count / 10


@pytest.fixture
def trial(rng):
    people = pd.DataFrame({"arm": list("abc") * 8, "onset": rng.choice([1 / 3, 2 / 3], 24)})
    rows = people.rename_axis("id").reset_index().merge(pd.Series(range(6), name="week"), "cross")
    rows["x"] = rng.normal(rows["id"] % 5)
    rows["y"] = rng.normal(rng.normal(size=24)[rows["id"]] + rows["week"] * (rows["arm"] == "b"))
    return rows


def fit(formula, rows, time=None, **options):
    time = rows["week"].to_numpy() if time is None else time
    return reml(formula, **options).fit(
        rows["y"], rows["id"].to_numpy(), time, rows.set_index("id")
    )


@pytest.mark.parametrize("window", [(0, 100), (-7, 75), (-0.7, 59.3), (0.1, 1990)])
@pytest.mark.parametrize(
    ("term", "times", "expected"),
    [
        ("I(time > 28)", [0, 7, 14, 28, 29, 57], [0, 0, 0, 0, 1, 1]),
        ("I(time == 0)", [0, 7, 14, 28, 29, 57], [1, 0, 0, 0, 0, 0]),
        ("I(time >= 1/3)", np.arange(6) / 3, [0, 1, 1, 1, 1, 1]),
        ("I(3 * time > 2)", np.arange(6) / 3, [0, 0, 0, 1, 1, 1]),
        ("sqrt(pmax(time - 4/3, 0) * 3)", np.arange(6) / 3, [0, 0, 0, 0, 0, 1]),
        ("I(time > onset)", np.arange(6) / 3, [0, 0, 1, 1, 1, 1]),
    ],
)
def test_times_are_exact_also_in_stored_models(term, times, expected, window, trial, tmp_path):
    rows = trial[trial["onset"] == 1 / 3].assign(y=lambda f: np.take(expected, f["week"]))
    rows = pd.concat([rows, rows[:1].assign(id=99, onset=0.9)])
    rows["y"] += np.resize([1e-4, -1e-4, 0, 2e-4, -2e-4], len(rows))
    fit(term, rows, np.take(times, rows["week"]), time_range=window).save(tmp_path / "m.npz")
    model = GeodesicMixedModel.load(tmp_path / "m.npz")
    close(model.predict({"onset": 1 / 3}, times).ravel(), expected, 1e-3)


@pytest.mark.parametrize("term", ["log(time)", "log(time + 1/3 - 1/3)", "I(log(time - 1) > 0)"])
def test_a_logarithm_of_zero_is_refused(term, trial):
    with pytest.raises(InputError, match="not finite"):
        fit(term, trial, time_range=(-7, 75))


def test_the_time_column_may_go_by_its_own_name(trial, tmp_path):
    expected = fit("arm * time + I(time > 2) + (1 + time | subject)", trial)
    formula = "y ~ arm * week + I(week > 2) + (1 + week | id)"
    people = trial.groupby("id")[["arm"]].first()
    by_series = reml(formula).fit(trial["y"], trial["id"], trial["week"], people)
    by_series.save(tmp_path / "m.npz")
    for model in fit(formula, trial), by_series, GeodesicMixedModel.load(tmp_path / "m.npz"):
        close(model.predict({"arm": "b"}, [0, 5]), expected.predict({"arm": "b"}, [0, 5]))
        term = model.estimator_.design.terms[-1]
        assert term.name == "arm:week"
        assert term.is_named("time:arm")
    with pytest.warns(Note, match="week is the time"):
        by_series.predict({"arm": "b", "week": 5}, 0)


def test_a_column_that_differs_from_the_time_stays_a_covariate(trial):
    rows = trial.assign(age=trial["week"] + trial["id"])
    model = fit("age + time", rows, (rows["age"] - rows["id"]).rename("age"))
    assert list(model.covariates_.levels) == ["age"]


@pytest.mark.parametrize(
    ("formula", "reference"), [("arm", {"arm": "c"}), ("relevel(arm, 'c')", None)]
)
def test_a_reference_level_changes_the_order_and_not_the_fit(formula, reference, trial):
    model, arms = fit(f"{formula} * time", trial, reference=reference), {"arm": list("abc")}
    assert model.estimator_.design.labels(0) == ["arm=a", "arm=b"]
    close(model.predict(arms, 5), fit("arm * time", trial).predict(arms, 5), 1e-6)


@pytest.mark.parametrize(
    ("formula", "reference", "cause"),
    [
        ("arm", {"arm": "d"}, "one of a, b, c"),
        ("arm", {"amr": "a"}, "Did you mean arm"),
        ("x", {"x": 1}, r"write C\(x\)"),
        ("relevel(arm, 'b')", {"arm": "c"}, "two reference levels"),
        ("relevel(arm, 2)", None, "in quotes"),
        ("subject_mean(arm)", None, "never varies"),
        ("subject_mean(log(x))", None, "takes one covariate"),
        ("x + (1 | site)", None, "groups by site, which is no column"),
        ("x + ar1(time | subject)", None, "not offered"),
        ("x + (1 | subject) + (time | subject)", None, "both let the level vary"),
    ],
)
def test_refusals(formula, reference, cause, trial):
    with pytest.raises(InputError, match=cause):
        fit(formula, trial, reference=reference)


def test_a_fit_that_depends_on_the_reference_warns(trial):
    with pytest.warns(Note, match="depends on which level.*Add the term time"):
        fit("x:time + arm:time", trial)


def test_random_parts_are_expanded_as_in_lme4():
    formula = "y ~ a + (drug || subject) + (1 | site/`the ward`) + us(time | eye:subject)"
    assert [(p.intercept, [t.name for t in p.terms], p.by) for p in random_parts(formula)] == [
        (True, [], ("subject",)),
        (False, ["drug"], ("subject",)),
        (True, [], ("site",)),
        (True, [], ("site", "the ward")),
        (True, ["C(time)"], ("eye", "subject")),
    ]
    assert variables(formula) == ["a", "drug", "site", "the ward", "eye"]
    assert random_parts("(1 | time)")[0].by == (TIME,)


def test_time_as_a_category_knows_only_its_visits(trial):
    model = fit("C(time)", trial)
    close(model.predict(None, range(6)).ravel(), trial.groupby("week")["y"].mean(), 1e-6)
    with pytest.raises(InputError, match=r"only the times 0, 1, 2, 3, 4, 5, and not 2\.5"):
        model.predict(None, 2.5)


def test_a_subject_mean_is_the_column_that_one_would_add(trial, tmp_path):
    trial.loc[[3, 20], "x"] = np.nan
    trial["mean"] = trial.groupby("id")["x"].transform("mean")
    expected = fit("time + x + mean", trial)
    fit("time + x + subject_mean(x)", trial).save(tmp_path / "m.npz")
    model = GeodesicMixedModel.load(tmp_path / "m.npz")
    close(
        analysis.term_tests(model, 19).to_numpy()[:, :1].astype(float),
        analysis.term_tests(expected, 19).to_numpy()[:, :1].astype(float),
        1e-5,
    )
    average = trial.groupby("id")["mean"].first().mean()
    close(model.predict({"x": 1}, 2), expected.predict({"x": 1, "mean": average}, 2))
    close(model.predict({"subject_mean(x)": 4}, 2), expected.predict({"mean": 4}, 2))
    close(model.predict_subject(2, subject=4), expected.predict_subject(2, subject=4))
    new = {"objects": [1, 2], "visit_times": [0, 1], "visits": pd.DataFrame({"x": [3, 5]})}
    close(model.predict_subject(2, **new), expected.predict_subject(2, covariates=[4], **new))


def test_the_subject_mean_of_a_category_is_its_shares(trial, rng):
    trial["mood"] = rng.choice(list("pqr"), len(trial))
    shares = pd.get_dummies(trial["mood"]).groupby(trial["id"]).transform("mean")
    model, expected = (
        fit("mood + subject_mean(mood)", trial),
        fit("mood + q + r", trial.join(shares)),
    )
    close(model.endpoints_, expected.endpoints_, 1e-6)
    close(
        model.predict({"subject_mean(mood)": "r"}, 0), expected.predict({"q": 0, "r": 1}, 0), 1e-6
    )


def test_an_earlier_release_s_variances_are_estimated_again(trial, tmp_path, monkeypatch):
    """They may belong to other columns."""
    model, path = fit("time %in% arm", trial), tmp_path / "m.npz"
    fit("arm / time", trial).save(path)
    stored = storage.load(path, "model") | {"formula": model.formula}
    monkeypatch.setattr(storage, "FORMAT_VERSION", 2)
    storage.save(path, "model", **stored)
    close(GeodesicMixedModel.load(path).endpoints_, model.endpoints_)


def test_a_number_beside_its_categories_has_the_effect_of_a_column_of_its_own(trial):
    trial["dose"] = np.array([1, 2, 5, 9])[trial["id"] % 4]
    model = fit("C(dose) + time + log(dose):time", trial)
    slopes = np.diff(model.predict({"dose": [1, 9]}, [0, 1])[..., 0]).ravel()
    effect = analysis.effects(model).set_index("term")["estimate"]["log(dose):time"]
    close(effect, (slopes[1] - slopes[0]) / np.log(9))


@pytest.mark.parametrize(
    ("formula", "given"), [("arm + x", {"arm": "a", "X": 1}), ("x", {"sleep": 1})]
)
def test_a_misnamed_covariate_of_the_visit_warns(formula, given, trial):
    model = fit(formula, trial)
    with pytest.warns(Note, match="so x stays at its mean"):
        model.predict(given, 0)
