"""From the config to the fit: conditions, groups, studies without time, and reference levels."""

import numpy as np
import pandas as pd
import pytest

from geomixed import InputError
from geomixed.fmri.cohorts.study import group_sample
from geomixed.fmri.cohorts.tables import read_cohort
from geomixed.mortality.study import mortality_sample
from geomixed.notes import collected
from geomixed.own.study import own_sample
from geomixed.pipeline.fitting import fit_sample
from geomixed.pipeline.settings import read_config
from geomixed.readers.settings import Dialect
from geomixed.sample import Sample
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
SAMPLES = {"space": "wasserstein", "form": "samples", "quantiles": 2}


def crossed(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The stored sample of a frame, its question, and its notes as one text."""
    monkeypatch.chdir(tmp_path)

    def read(frame=None, **settings):
        if frame is not None:
            frame.to_csv("a.csv", index=False)
        settings = {"space": "euclidean", "observations": "a.csv", "method": "reml"} | settings
        own = read_config({"studies": {"s": settings}}).studies["s"]
        with collected() as notes:
            own_sample("s", own, Dialect())[0].save("sample.npz")
        return Sample.load("sample.npz"), own.question, " ".join(n["text"] for n in notes)

    return read


@pytest.fixture
def crossover(rng):
    rows = crossed(subject=list("abcdefgh"), drug=["placebo", "active"])
    return rows.assign(value=rng.normal(size=16) + 3 * (rows["drug"] == "active"))


def test_a_study_without_time_gives_the_paired_difference(study, crossover):
    sample, question, notes = study(crossover, formula="drug", reference={"drug": "placebo"})
    assert sample.time_range == (0, 0)
    assert "has no time" in notes
    assert "replicates" not in notes
    model = fit_sample(sample, question)
    assert model.covariates_.levels["drug"] == ["placebo", "active"]
    means = model.predict({"drug": ["active", "placebo"]}).ravel()
    close(means, crossover.groupby("drug")["value"].mean())


@pytest.mark.parametrize("time", [{}, {"time": [0, 1]}])
@pytest.mark.parametrize("levels", [["off", "on"], [0, 2.5]])
def test_conditions_are_never_pooled(study, time, levels, rng):
    """Whether a row is an object, a reading or a part, and in whichever order the rows are."""
    visits = crossed(subject=["a", "b"], **time, drug=levels)
    visits["x"] = 1.0 + visits.index
    rows = visits.merge(pd.DataFrame({"part": ["p", "q"], "factor": [1, 3]}), how="cross")
    rows = rows.assign(value=rows["x"] * rows["factor"]).sample(frac=1, random_state=rng)
    keys = ["subject", *time, "drug"]
    for columns, settings, expected in [
        ([], {"replicates": "mean"}, lambda x: 2 * x),
        ([], SAMPLES, lambda x: x * [1, 3]),
        (["part"], {"space": "composition"}, lambda x: x**0 * [0.25, 0.75]),
    ]:
        sample, *_ = study(rows[[*keys, *columns, "value"]], formula="drug", **settings)
        found = sample.visits.assign(subject=sample.subject, time=sample.time)[keys]
        x = found.astype(visits.dtypes[keys]).merge(visits)[["x"]].to_numpy()
        assert sorted(x.ravel()) == list(visits["x"])
        close(sample.objects, expected(x))


def test_equal_values_under_two_conditions_are_no_copies(study):
    rows = crossed(subject=["a", "b"], time=[0, 1], eye=["left", "right"]).assign(value=1)
    assert len(study(rows, formula="time + eye")[0].objects) == 8


def test_a_measurement_with_each_reading_is_no_condition(study, rng):
    rows = crossed(subject=["a", "b"], time=[0, 1], k=range(6))
    rows = rows.assign(value=rng.normal(size=24), warmth=rng.normal(size=24))
    with pytest.raises(InputError, match="warmth varies within one visit"):
        study(rows, formula="time + warmth", **SAMPLES)


def test_a_second_table_is_matched_by_condition_or_visit(study, crossover):
    crossover["session"], crossover["level"] = crossover.index % 2, crossover.index * 1.5
    for key, settings in [("drug", {}), ("session", {"columns": {"visit": "session"}})]:
        crossover[list({"subject", key, "drug", "level"})][::-1].to_csv("b.csv", index=False)
        rows = crossover[["subject", key, "value"]]
        sample, *_ = study(rows, covariates="b.csv", formula="drug + level", **settings)
        close(sample.objects.ravel(), crossover["value"])
        assert sample.visits.to_dict() == crossover[["drug", "level"]].to_dict()


@pytest.mark.parametrize(
    ("column", "settings", "cause"),
    [
        ("week", {"formula": "drug"}, "week may be it"),
        ("Week", {"formula": "drug * week"}, "Week may be it"),
        ("tiem", {"formula": "drug"} | SAMPLES, "tiem may be it"),
        ("studyDay", {"formula": "drug", "replicates": "mean"}, "studyDay may be it"),
        ("occasion", {"formula": "drug"}, "differ in occasion"),
        ("occasion", {"formula": "drug"} | SAMPLES, "differ in occasion"),
        ("occasion", {"formula": "drug * time"}, "no column time"),
        ("occasion", {}, "no column time"),
        ("occasion", {"formula": "drug", "columns": {"time": "ocasion"}}, "no column ocasion"),
        ("occasion", {"formula": "drug", "time_from": "first_visit"}, "no column time"),
        ("occasion", {"formula": "drug * time", "columns": {"time": None}}, "formula without it"),
    ],
)
def test_a_forgotten_time_is_an_error(study, column, settings, cause, rng):
    rows = crossed(subject=["a", "b"], drug=["off", "on"], **{column: [1, 1, 1, 2, 2, 2]})
    with pytest.raises(InputError, match=cause):
        study(rows.assign(value=rng.normal(size=24)), **settings)


def test_a_study_can_say_that_it_has_no_time(study, crossover):
    rows = crossover.assign(arm=np.repeat(["x", "y"], 8)).drop(columns="drug")
    with pytest.raises(InputError, match="no term of the formula varies"):
        study(rows, formula="arm")
    columns = {"time": None, "value": "time"}
    sample, *_ = study(rows.rename(columns={"value": "time"}), formula="arm", columns=columns)
    assert sample.time_range == (0, 0)
    close(sample.objects.ravel(), rows["value"])


def test_groups_are_read_as_labels(study, rng):
    rows = crossed(id=range(240), week=[0, 4])
    rows = rows.assign(family=rows["id"] // 2, batch=rows.index % 3, value=rng.normal(size=480))
    formula = "Week + C(batch) + (1 | id) + (1 | family) + (1 | week)"
    sample, question, notes = study(
        rows, formula=formula, columns={"subject": "id", "time": "week"}
    )
    assert question.formula == "time + C(batch) + (1 | subject) + (1 | family) + (1 | time)"
    assert sample.covariates["family"]["239"] == "119"
    assert list(sample.visits) == ["batch"]
    assert "slope" not in notes


def test_the_age_stays_a_covariate_beside_the_time_since_the_first_visit(study):
    rows = pd.DataFrame({"subject": list("aabb"), "age": [3, 5, 8, 9], "value": range(4)})
    sample, *_ = study(rows, formula="age + time", columns={"time": "age"}, time_from="first_visit")
    assert (list(sample.time), list(sample.visits["age"])) == ([0, 2, 0, 1], [3, 5, 8, 9])


@pytest.mark.parametrize("ending", ["parquet", "dta", "sav"])
def test_a_file_orders_its_levels(study, ending, rng):
    import pyreadstat

    levels = ["placebo", "low", "unused", "high"]
    rows = crossed(subject=range(9), time=[0, 1, 2]).assign(value=rng.normal(size=27))
    codes = np.array([3, 0, 1])[rows["subject"] % 3]
    if ending == "parquet":
        rows.assign(arm=pd.Categorical.from_codes(codes, levels)).to_parquet("a.parquet")
    else:
        labels = {"arm": {4 * code: level for code, level in enumerate(levels)}}
        write = getattr(pyreadstat, f"write_{ending}")
        write(rows.assign(arm=4 * codes), f"a.{ending}", variable_value_labels=labels)
    for reference, order in [({}, "placebo low high"), ({"arm": "low"}, "low placebo high")]:
        sample, question, _ = study(observations=f"a.{ending}", use=["arm"], reference=reference)
        assert fit_sample(sample, question).covariates_.levels["arm"] == order.split()


def test_weights_need_sizes(study, crossover):
    sample, question, _ = study(crossover, formula="drug", weights="size")
    with pytest.raises(InputError, match=r"columns\.size"):
        fit_sample(sample, question)


def scans_sample(tmp_path, formula):
    visits = crossed(subject=["01", "02"], session=["drug", "placebo"])
    visits.assign(drug=visits["session"], sex=list("ffmm")).to_csv(tmp_path / "v.csv", index=False)
    groups = [{"name": "all", "years": 7}]
    fmri = read_config({"fmri": {"formula": formula, "cohort": {"groups": groups}}}).fmri
    cohort = read_cohort([tmp_path / "v.csv"], fmri.cohort, Dialect(), fmri.question)
    quality = visits.assign(reason="", file="", date=None, years=None, volumes=None)
    matrices = np.array([[[1, r], [r, 1]] for r in (0.1, 0.2, 0.3, 0.4)])
    group = fmri.cohort.groups[0]
    return group_sample(quality, matrices, cohort, group, fmri.cohort, 0.5, fmri.question)


@pytest.mark.parametrize(
    ("formula", "column"),
    [("drug", "drug"), ("session", "session"), ("sex + (1 | session)", "session")],
)
def test_sessions_without_time(tmp_path, formula, column):
    sample = scans_sample(tmp_path, formula)
    assert sample.time_range == (0, 0)
    assert list(sample.visits[column]) == ["drug", "placebo"] * 2
    close(sample.objects[:, 0, 1], [0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize("formula", ["drug + time", "sex", "drug + (1 + time | subject)"])
def test_sessions_whose_time_is_forgotten(tmp_path, formula):
    with pytest.raises(InputError, match="Nothing tells when"):
        scans_sample(tmp_path, formula)


def test_life_tables_with_years_and_regions(tmp_path):
    tables = crossed(country=["DNK", "ESP", "SWE"], year=[1990, 1991], age=range(75, 111))
    tables.assign(mx=0.03 * 1.1 ** (tables["age"] - 75)).to_csv(tmp_path / "t.csv", index=False)
    rich = pd.Categorical(["yes", "no", "yes"], ["yes", "no"])
    frame = pd.DataFrame({"country": ["DNK", "ESP", "SWE"], "region": [1, 2, 1], "rich": rich})
    frame.to_parquet(tmp_path / "c.parquet")
    settings = {
        "life_tables": "t.csv",
        "covariates": "c.parquet",
        "countries": [],
        "last_year": 1991,
        "indicators": [{"name": "rich"}],
        "formula": "rich * year + (1 | country) + (1 | region) + (1 | Year)",
    }
    mortality = read_config({"mortality": settings}).mortality
    assert mortality.formula == "rich * time + (1 | subject) + (1 | region) + (1 | time)"
    sample, _ = mortality_sample(
        tmp_path / "t.csv", tmp_path / "c.parquet", mortality._for_sample(), Dialect()
    )
    assert list(sample.covariates["region"]) == ["1", "2", "1"]
    assert sample.levels == {"rich": ["yes", "no"]}
