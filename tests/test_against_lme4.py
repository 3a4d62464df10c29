"""Formulas and unbalanced designs drawn at random, against lme4 itself."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, analysis
from geomixed.spaces import Euclidean

CASES = 24
FIXED = [
    "arm * time",
    "arm * factor(time) + age",
    "arm + time + I(time^2) + drug",
    "arm * drug + time + dose",
    "time + arm * pmax(time - 4, 0)",
    "age * time + I(time > 4) + drug",
]
OF_SUBJECTS = [
    "(1 | subject)",
    "(1 + time | subject)",
    "(1 + drug | subject)",
    "(1 + time + dose | subject)",
    "(1 + dose || subject)",
    "(1 | subject) + (1 | subject:drug)",
]
OF_GROUPS = ["(1 | site)", "(1 | site/family)", "(1 + time | site)", "(1 | time)", "(1 | batch)"]
PROGRAM = """
suppressMessages(library(lme4))
exact <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-9), calc.derivs = FALSE)
for (k in seq_along(formulas <- readLines("formulas.txt"))) {
  data <- read.csv(paste0(k, ".csv"))
  data$row <- seq_len(nrow(data))
  weights <- if (grepl("row", formulas[k])) data$size
  exact$checkControl[c("check.nobs.vs.nlev", "check.nobs.vs.nRE")] <- "ignore"
  fit <- suppressMessages(lmer(formulas[k], data, weights = weights, control = exact))
  parts <- Filter(function(part) !grepl("row", deparse(part)), findbars(formula(fit)))
  kept <- reformulate(paste0("(", sapply(parts, deparse), ")"))
  found <- data.frame(population = predict(fit, re.form = NA), own = predict(fit, re.form = kept))
  write.csv(found, paste0(k, ".fit.csv"))
}
"""


def drawn(number):
    """A formula, its weights, and data in which all that it can name varies."""
    rng = np.random.default_rng([21, number])
    count = rng.integers(40, 70)
    family = rng.integers(count // 2, size=count)
    people = pd.DataFrame({"subject": range(count), "family": family, "site": family % 7})
    people = people.assign(arm=rng.choice(list("abc"), count), age=rng.normal(60, 8, count))
    data = people.merge(pd.DataFrame({"time": [0, 1, 2, 4, 6, 9, 12]}), "cross")
    data = data[rng.random(len(data)) < rng.uniform(0.3, 1, count)[data["subject"]]]
    size = len(data)
    data = data.assign(drug=rng.choice(["off", "on"], size), dose=rng.normal(2, 1, size))
    data = data.assign(batch=rng.integers(9, size=size), size=rng.integers(2, 60, size))

    def effect(*names):
        group = data.groupby(list(names)).ngroup().to_numpy()
        return rng.normal(0, rng.uniform(0.3, 1), group.max() + 1)[group]

    y = sum(effect(name) for name in ("subject", "family", "site", "time", "batch"))
    y = y + (effect("subject") + effect("site")) * data["time"] / 6 + effect("subject", "drug")
    y += (
        effect("subject") * data["dose"] / 2
        + rng.normal(size=size) * (0.3 + 4 / data["size"]) ** 0.5
    )
    fixed = FIXED[rng.integers(len(FIXED))]
    groups = [OF_GROUPS[k] for k in (rng.integers(3), 3, 4) if rng.random() < 0.5]
    groups = [part for part in groups if part != "(1 | time)" or "factor" not in fixed]
    formula = " + ".join([fixed, OF_SUBJECTS[number % len(OF_SUBJECTS)], *groups])
    return formula, "size" if number % 5 == 0 else None, data.assign(y=y).reset_index(drop=True)


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    ask = ["Rscript", "-e", "library(lme4)"]
    if not shutil.which("Rscript") or subprocess.run(ask, capture_output=True).returncode:
        pytest.skip("needs R with lme4")
    folder, formulas = tmp_path_factory.mktemp("lme4"), []
    for number in range(CASES):
        formula, weights, data = drawn(number)
        data.to_csv(folder / f"{number + 1}.csv", index=False)
        # lme4's weights give the variance b / size, and a level for each row gives a.
        formulas.append(f"y ~ {formula}{' + (1 | row)' * bool(weights)}\n")
    (folder / "formulas.txt").write_text("".join(formulas))
    (folder / "fit.R").write_text(PROGRAM)
    subprocess.run(["Rscript", "fit.R"], cwd=folder, check=True)
    return [pd.read_csv(folder / f"{number + 1}.fit.csv") for number in range(CASES)]


@pytest.mark.filterwarnings("ignore::geomixed.Note")
@pytest.mark.parametrize("number", range(CASES))
def test_the_population_and_own_paths_are_lme4s(answers, number):
    formula, weights, data = drawn(number)
    model = GeodesicMixedModel(Euclidean(), "reml", formula=formula, weights=weights)
    table = data.drop(columns=["time", "size"]).set_index("subject")
    model.fit(data["y"], data["subject"], data["time"], table, size=data["size"])
    found = analysis.diagnose(model).residuals
    for ours, theirs in (("from_population", "population"), ("from_own_path", "own")):
        expected = np.abs(data["y"] - answers[number][theirs])
        np.testing.assert_allclose(found[ours], expected, atol=2e-3, err_msg=formula)
