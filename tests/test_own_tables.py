"""Own studies from tables as they come: wide, with gaps, replicates and timestamps."""

import numpy as np
import pandas as pd
import pytest

from geomixed import InputError, analysis
from geomixed.notes import collected
from geomixed.own.study import own_sample, study_files
from geomixed.pipeline.fitting import fit_sample
from geomixed.readers.settings import Dialect
from geomixed.sample import Sample
from geomixed.settings import Question
from references import DATA, close, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
CASES = DATA.parent / "cases/tables"
SAMPLES = {"space": "wasserstein", "form": "samples", "quantiles": 2}


@pytest.fixture
def read(tmp_path, monkeypatch):
    """The sample of a table given as text, and its notes as one text."""
    monkeypatch.chdir(tmp_path)

    def sample_and_notes(table=None, **study):
        if table:
            (tmp_path / "a.csv").write_text(table.replace(" / ", "\n"))
        study = {"space": "euclidean", "observations": "a.csv"} | study
        with collected() as notes:
            sample, about = own_sample("mine", study, Dialect())
        lines = [f"{note['item']}: {note['text']}" for note in notes]
        return sample, "\n".join([*lines, about.time_label])

    return sample_and_notes


def fitted(sample, tmp_path):
    sample.save(tmp_path / "sample.npz")
    return fit_sample(Sample.load(tmp_path / "sample.npz"), Question(method="two_step"))


@pytest.mark.parametrize("wide", ["Score_{time}m", {"score 0m": 0, "score 6m": 6, "score 9m": 9}])
def test_a_wide_table_through_to_the_fit(wide, read, tmp_path):
    table = "subject,dose,score 0m,score 6m,score 9m / a,0.5,1,7,10 / b,1.5,2,14,NA / c,2.5,3,,30"
    sample, notes = read(table, wide=wide, use=["dose"])
    assert list(sample.time) == [0, 6, 9, 0, 6, 0, 9]
    assert "2 entries of a.csv" in notes
    close(fitted(sample, tmp_path).predict({"dose": [3.5]}, 9).ravel(), [40])
    with pytest.raises(InputError, match=r"line 3 at time 6, column value: 'x' is not a number"):
        read(table.replace("14", "x"), wide=wide)


def test_a_wide_table_whose_visits_have_names(read):
    table = "subject,Nat.Am,BL.depth,BL.loss,v3.depth,v3.loss / a,No,1,2,3,4"
    study = {"wide": "{time}.{name}", "columns": {"values": ["depth", "loss"]}}
    sample, _ = read(table, **study, recode={"time": {"BL": 0, "V3": 12}})
    assert list(sample.time) == [0, 12]
    close(sample.objects, [[1, 2], [3, 4]])
    with pytest.raises(InputError, match="If the times are words"):
        read(table, **study)


def test_a_study_without_time_names_no_time_in_its_notes(read):
    table = "subject,drug,fat,lean / a,yes,1,2 / a,no,0,0 / b,yes,1,3 / b,no,1,4"
    _, notes = read(table, space="composition", columns={"values": ["fat", "lean"]}, formula="drug")
    assert "The observation of a (drug = no): it has only zeros" in notes


def test_a_time_of_day_is_read_off_a_timestamp_as_it_is_written(read):
    table = "subject,time,value / a,0,2017-01-01T06:30:00Z / a,1,2017-07-01 23:15:00+02:00"
    sample, notes = read(table, space="circle", period="time_of_day")
    close(sample.objects, [6.5, 23.25])
    assert "as written, whatever their zone (Z, +02:00)" in notes


def test_rows_that_each_count_as_one_make_shares(read):
    table = "subject,time,part / a,0,vole / a,0,vole / a,0,mouse / a,0, / a,1,mouse / b,0,vole"
    sample, notes = read(table, space="composition", columns={"value": None})
    close(sample.objects, [[1 / 3, 2 / 3], [1, 0], [0, 1]])
    assert list(sample.size) == [3, 1, 1] and "1 rows of a.csv" in notes
    with pytest.raises(InputError, match="null if each row counts as one"):
        read(table.replace(" / a,0, /", " /"), space="composition")


def test_a_wide_table_of_several_variables(read):
    table = "subject,high_1,low_1,high_2,low_2 / a,120,80,130,85"
    sample, _ = read(table, wide="{name}_{time}", columns={"values": ["low", "high"]})
    close(sample.objects, [[80, 120], [85, 130]])
    with pytest.raises(InputError, match=r"no column time.*set `wide`"):
        read(table)


@pytest.mark.parametrize(
    "bins", [("0-4", "5-9", "10+"), ("0-5", "5-10", "10-15"), ('"[0,5)"', '"[5,10)"', "10+")]
)
def test_bins_by_their_labels(bins, read):
    table = "subject,age,1950 / " + " / ".join(f"a,{label},1" for label in bins)
    study = {"space": "wasserstein", "form": "histogram", "quantiles": 3, "wide": "{time}"}
    close(read(table, columns={"bin": "age"}, **study)[0].objects, [[2.5, 7.5, 12.5]])


def test_rows_without_an_outcome_are_counted_and_still_tell_of_the_subject(read):
    table = "subject,time,value,dose / a,1,,5 / a,2,7, / a,,NA, / b,1,.,6 / ,,,7"
    sample, notes = read(table, use=["dose"], time_from="first_visit")
    assert (list(sample.time), list(sample.covariates["dose"])) == ([1], [5])
    assert "4 rows of a.csv: they have no value in value (first: a.csv, line 2); 1 subj" in notes
    with pytest.raises(InputError, match="line 3, column time: the cell is missing"):
        read("subject,time,value / a,1,2 / a,,3")


def test_a_histogram_is_dropped_whole_or_not_at_all(read):
    table = "subject,time,lower,upper,count / a,0,0,1,4 / a,0,1,2,4 / a,1,0,1, / a,1,1,2,"
    study = {"space": "wasserstein", "form": "histogram"}
    assert list(read(table, **study)[0].time) == [0]
    with pytest.raises(InputError, match="line 4, column count: the cell is missing"):
        read(table + "3", **study)


def test_replicates(read, tmp_path):
    table = "subject,time,value / a,0,5 / a,0,5 / a,0,8 / a,1,9 / b,0,2 / b,1,3"
    kept, notes = read(table)
    assert list(kept.objects[:, 0]) == [5, 5, 8, 9, 2, 3]
    assert "1 visits have up to 3 replicates" in notes
    mean, _ = read(table, replicates="mean")
    close(mean.objects[:, 0], [6, 9, 2, 3])
    assert list(mean.size) == [3, 1, 1, 1]
    for sample in (kept, mean):
        close(fitted(sample, tmp_path).predict(None, 0).ravel(), [4])
    with pytest.raises(InputError, match=r"lines 2, 4 .* column 'value' \(5.0, 8.0\)"):
        read(table, replicates="refuse")
    copies, notes = read(table.replace("8", "5"))
    assert len(copies.objects) == 4 and "2 repeated rows count once" in notes


def test_the_mean_of_replicates_is_the_spaces_own(read):
    table = "subject,time,value / a,0,350 / a,0,30"
    close(read(table, space="circle", replicates="mean")[0].objects, [10])


@pytest.mark.parametrize("where", ["a.csv", "schools.csv"])
def test_a_column_called_size_is_not_the_number_of_readings(where, read, tmp_path):
    school, time = np.divmod(np.arange(60), 3)
    rows = pd.DataFrame({"subject": school, "time": time, "size": 300 + 7 * school})
    rows = rows.loc[rows.index.repeat(4 + 10 * time)]
    rows["value"] = np.random.default_rng(0).normal(size=len(rows))
    rows[["subject", "size"]].drop_duplicates().to_csv(tmp_path / "schools.csv", index=False)
    rows.drop(columns=[] if where == "a.csv" else "size").to_csv(tmp_path / "a.csv", index=False)
    question = {"method": "reml", "formula": "time + size"}
    sample, notes = read(covariates=where, **SAMPLES, **question)
    assert "size is your column" in notes and set(sample.size) == {4, 14, 24}
    model = fit_sample(sample, Question(**question))
    assert model.coded_covariates_.min() == 300
    assert analysis.checks(model).loc["size", "flagged"]


def test_replicates_keep_their_own_covariates_and_sizes(read):
    table = "subject,time,value,eye,size / a,0,1,left,10 / a,0,2,right,20 / a,1,3,left,30"
    sample, _ = read(table, method="reml", formula="time + eye + size", columns={"size": "size"})
    assert list(sample.visits["eye"]) == ["left", "right", "left"]
    assert list(sample.size) == [10, 20, 30]


def test_times_of_day_through_to_the_fit(read, tmp_path):
    rows = [f"{who},2020-01-05 {hour}:00 UTC,{2 * hour}" for who in "ab" for hour in (6, 12, 21)]
    sample, notes = read(" / ".join(["subject,time,value", *rows]), time_unit="hours")
    assert list(sample.time) == [6, 12, 21] * 2 and notes.endswith("Hours since 2020-01-05")
    close(fitted(sample, tmp_path).predict(None, 10).ravel(), [20])
    close(np.diff(read()[0].time[:3]) * 365.25 * 24, [6, 9], 1e-6)


STAMPED = (
    "subject,time,value,stay / a,2021-01-30T23:10-05:00,1,x / a,2021-01-30T23:20-05:00,2,x / "
    "a,2021-01-31T08:00-05:00,3,x / a,2021-02-01T07:00-05:00,4,y / a,2021-02-08T07:00-05:00,5,y"
)


@pytest.mark.parametrize(
    ("pool", "sizes", "days"),
    [
        (None, [2, 1, 1, 1], [0, 1, 2, 9]),
        ("hour", [2, 1, 1, 1], [0, 9 / 24, 32 / 24, 200 / 24]),
        ("week", [3, 1, 1], [0, 7, 14]),
        ("month", [3, 2], [0, 31]),
    ],
)
def test_pooling_by_the_calendar(pool, sizes, days, read):
    sample, notes = read(STAMPED, pool=pool, time_unit="days", time_from="first_visit", **SAMPLES)
    assert list(sample.size) == sizes
    close(sample.time, days)
    assert f"one calendar {pool or 'day'}" in notes
    assert ("set pool" in notes) == (pool is None)


def test_pooling_by_a_visit_column(read, tmp_path):
    table = "subject,time,value,stay / a,0,1,x / a,2,3,x / a,10,5,y / a,14,7,y"
    (tmp_path / "b.csv").write_text("subject,stay,dose\na,y,2.5\na,x,1.5\n")
    study = {"columns": {"visit": "stay"}, "covariates": "b.csv", "formula": "time + dose"}
    sample, _ = read(table, method="reml", **study, **SAMPLES)
    close(sample.objects, [[1, 3], [5, 7]])
    assert (list(sample.time), list(sample.visits["dose"])) == ([1, 12], [1.5, 2.5])
    close(read(columns={"visit": "stay"})[0].objects, [[2], [6]])


def test_pooled_series_in_long_form(read, rng):
    days = pd.date_range("2020-01-01", "2020-02-29").rename("time")
    series = pd.DataFrame(rng.normal(size=(60, 2)), days, ["u", "v"])
    table = series.reset_index().melt("time").assign(subject="a").to_csv(index=False)
    sample, _ = read(table, space="power_spd", form="series", pool="month")
    close(sample.objects, [series[:31].cov(), series[31:].cov()])


def test_a_file_for_each_subject(read, tmp_path):
    for name, value in {"007": 1, "008": 2}.items():
        (tmp_path / f"cgm_{name}.csv").write_text(f"time,value\n0,{value}\n1,{2 * value}\n")
    study = {"space": "euclidean", "observations": "cgm_{subject}.csv"}
    sample, _ = read(**study)
    assert list(sample.subject) == ["007", "007", "008", "008"]
    assert list(sample.objects[:, 0]) == [1, 2, 2, 4]
    assert list(map(str, study_files(study, Dialect()))) == ["cgm_007.csv", "cgm_008.csv"]


def test_numeric_codes_through_to_the_fit(read, tmp_path):
    level = {1: 5, 2: 20, 3: 10}
    rows = [f"{k},{t},{level[k % 3 + 1] + t},{k % 3 + 1}" for k in range(6) for t in (0, 1)]
    table = " / ".join(["subject,time,value,diet", *rows])
    assert "`categorical`" in read(table, use=["diet"])[1]
    model = fitted(read(use=["diet"], categorical=["diet"])[0], tmp_path)
    close(model.predict({"diet": ["1", "2", "3"]}, 1).ravel(), [6, 21, 11])


def test_a_conflict_names_its_column(read, tmp_path):
    (tmp_path / "b.csv").write_text("subject,sex,age\na,F,60.5\na,F,61.5\n")
    with pytest.raises(InputError, match="lines 2, 3: age varies within a"):
        read("subject,time,value / a,0,1", covariates="b.csv")


@needs_data
@pytest.mark.parametrize("ending", ["csv.gz", "csv.zip", "dta", "parquet", "rds", "sav", "xpt"])
def test_orthodont_in_every_format(ending, read):
    columns = {"time": "age", "value": "distance"}
    sample, _ = read(observations=str(CASES / f"formats/o.{ending}"), columns=columns, use=["sex"])
    expected = pd.read_csv(CASES / "formats/o.csv.gz").sort_values(["Subject", "age"])
    close(sample.objects[:, 0], expected["distance"])
    assert sample.covariates["sex"].value_counts().to_dict() == {"Male": 16, "Female": 11}


@needs_data
def test_a_real_wide_trial_equals_its_long_form(read):
    months = {"bdi.pre": 0, "bdi.2m": 2, "bdi.4m": 4, "bdi.6m": 6, "bdi.8m": 8}
    path = str(CASES / "formats/BtheB.csv")
    wide, _ = read(observations=path, wide=months, columns={"subject": "rownames"})
    columns = {"subject": "id", "time": "month", "value": "bdi"}
    long, _ = read(observations=str(DATA / "panels/btheb_long.csv"), columns=columns)
    close(wide.objects, long.objects)
    close(wide.time, long.time)


@needs_data
def test_real_wide_age_pyramids_equal_their_long_form(read):
    study = {"space": "wasserstein", "form": "histogram", "use": ["tfr1950"]}
    study["covariates"] = str(DATA / "panels/wpp_countries.csv")
    path, columns = CASES / "formats/popF.txt", {"subject": "country_code", "bin": "age"}
    wide, _ = read(observations=str(path), wide="{time}", columns=columns, **study)
    path, columns = DATA / "panels/wpp_female_ages.csv", {"subject": "country_code", "time": "year"}
    long, _ = read(observations=str(path), columns=columns, **study)
    close(wide.objects[wide.time % 10 == 0], long.objects, 1e-3)  # whose counts are rounded


@needs_data
def test_real_timestamps(read):
    path = CASES / "time-of-day/delays.csv"
    columns = {"subject": "origin", "time": "time_hour", "value": "dep_delay"}
    assert len(read(observations=str(path), columns=columns, **SAMPLES)[0].time) == 108

    path = DATA / "panels/hall_cgm.csv"
    sample, _ = read(observations=str(path), columns={"subject": "id", "value": "gl"}, **SAMPLES)
    rows = pd.read_csv(path, dtype={"id": str}).dropna()
    days = rows.groupby(["id", rows["time"].str[:10]])["gl"]
    close(sample.objects, [np.quantile(day, [0.25, 0.75], method="hazen") for _, day in days])
