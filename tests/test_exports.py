"""Exports as they come: choosing and recoding rows, stacked measures, marks, ids and sizes."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import yaml

from geomixed import InputError
from geomixed.kinds.vector import Vectors
from geomixed.own.settings import parse_study
from geomixed.pipeline.settings import as_plain
from references import DATA, close, needs_data
from studies import fit, read, write

CASES = DATA.parent / "cases/tables"
SAMPLES = {"space": "wasserstein", "form": "samples", "quantiles": 2}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def offered(notes, setting):
    """The first such setting that a message offers, as a config would give it."""
    return yaml.safe_load(re.search(rf"{setting}: (\{{.*?\}})", str(notes))[1])


def laboratory(column="test", names=("ALT", "PLAT")):
    """ALT is 20 + k + 2 time, and the other 250 − time. The rows are sorted by test."""
    rows = [
        (f"s{k}", time, name, value)
        for name in names
        for k in range(4)
        for time in range(3)
        for value in [20 + k + 2 * time if name == names[0] else 250 - time]
    ]
    return pd.DataFrame(rows, columns=["subject", "time", column, "value"]).to_csv(index=False)


@pytest.mark.parametrize(
    ("wanted", "values"),
    [
        (8, [1, 2]),
        ("008", [3]),
        ("8", [1]),
        ("Yes", [5]),
        (True, [4, 5]),
        (None, [6, 7]),
        ("NA", [7]),
        (["None", 0.5], [8, 9]),
    ],
)
def test_rows_match_what_yaml_makes_of_a_cell(wanted, values):
    cells = ["8", "8.0E+00", "008", "TRUE", "Yes", "", "NA", "None", '"0,50"', "alt"]
    table = "subject,time,x,value / " + " / ".join(f"a,{k},{x},{k}" for k, x in enumerate(cells, 1))
    study = {"space": "euclidean", "observations": "a.csv", "rows": {"x": wanted}}
    for entry in (study, as_plain(parse_study(study, "it"))):
        sample, _, notes = read(table, **entry)
        assert list(sample.objects.ravel()) == values
        assert f"{10 - len(values)} rows of a.csv are left out" in notes


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rows": {"test": "alt"}}, "no row left with alt in test, whose values are ALT, PLAT"),
        ({"rows": {"tst": "ALT"}}, "`rows` names the column tst, which is not in a.csv"),
        ({"recode": {"tst": {"a": 1}}}, "`recode` names the column tst"),
        ({"rows": {"test": []}}, "lists no value"),
        ({"rows": ["ALT"]}, "must give values by column"),
        ({"recode": {"Low": 40}}, "by column, a value for each text"),
        ({"pool_across": ["tst"]}, "no column tst"),
        ({"pool": 0}, "a width above 0"),
        ({"pool": "week"}, "such as pool: 7; or name that unit in time_unit"),
        ({"min_size": 2, "rows": {"test": "ALT"}}, "min_size needs raw readings"),
        ({"space": "sphere", "columns": {"coordinate": "test"}}, "for the space euclidean"),
    ],
)
def test_a_wrong_setting_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        read(laboratory(), **settings)


@pytest.mark.parametrize("name", ["{}", "minute {}"])
def test_stacked_points_of_a_curve_are_in_the_order_of_their_numbers(name):
    points = [-10, -1] * (name == "{}") + [0, 0.5, 2, 4, 8, 10, 30, 120]
    rows = " / ".join(f"a,0,{name.format(point)},{point}" for point in points[::-1])
    sample, about, _ = read(f"subject,time,at,value / {rows}", columns={"coordinate": "at"})
    close(sample.objects, [points])
    assert Vectors()._ends((len(points),), about) is not None


def test_one_misspelt_value_of_a_list_is_warned_of():
    notes = read(laboratory(), rows={"test": ["ALT", "PLT"]})[2]
    assert "warning: a.csv has no row left with PLT" in notes
    notes = read(laboratory().replace("ALT", "Alt.", 1), rows={"test": "ALT"})[2]
    assert "warning: a.csv: test is also spelt Alt." in notes


def test_ids_that_look_like_one_number():
    table = "subject,time,value / 1.1,0,1 / 1.10,0,2"
    assert list(read(table, rows={"subject": "1.1"})[0].subject) == ["1.1"]
    assert "the number 1.1 matches 1.1, 1.10" in read(table, rows={"subject": 1.1})[2]


def test_a_column_that_repeats_the_recoded_texts_is_no_reason_to_drop_them():
    table = "subject,time,subtype,value / a,0,Low,Low / a,0,,90 / a,1,Low,Low / a,1,,120"
    _, about, notes = read(table, recode={"value": {"Low": 40}}, **SAMPLES)
    assert "warning" not in notes and not about.flags


def test_a_recoded_number_does_not_settle_the_decimal_mark():
    recode = {"value": {"Low": 2.25}}
    close(read("subject;time;value / a;0;Low", recode=recode)[0].objects, [[2.25]])
    with pytest.raises(InputError, match="decimal mark or a thousands mark"):
        read("subject;time;value / a;0;Low / a;1;1.234", recode=recode)


def test_the_covariates_choose_whole_subjects_and_are_recoded():
    people = write("b.csv", "subject,sex,dose / s0,F,low / s1,M,low / s2,F,high / s3,F,9")
    settings = {"rows": {"test": "ALT", "sex": "F"}, "recode": {"dose": {"low": 1, "high": 2.5}}}
    sample, _, notes = read(laboratory(), covariates=people, use=["dose"], **settings)
    assert sample.covariates["dose"].to_dict() == {"s0": 1, "s2": 2.5, "s3": 9}
    assert "3 rows of a.csv are left out: `rows` does not keep their subjects by sex" in notes
    write("b.csv", "subject,time,sex / s0,0,F / s0,1,M")
    with pytest.raises(InputError, match="can only choose whole subjects"):
        read(laboratory(), covariates=people, rows={"sex": "F"})


@pytest.mark.parametrize(
    "study", [{}, {"replicates": "mean"}, {"pool": 1}, SAMPLES], ids=lambda study: str(study)
)
@pytest.mark.parametrize("names", [("ALT", "PLAT"), (1, 2)])
def test_stacked_measures_are_named_and_the_offer_gives_the_right_slope(study, names):
    _, about, notes = read(laboratory(names=names), **study)
    assert "warning: a.csv, line 14: a subject's rows differ in test" in notes
    assert about.flags == ["mixed_rows"]
    sample, about, notes = read(laboratory(names=names), rows=offered(notes, "rows"))
    close(np.diff(fit(sample).predict({}, [0, 1]).ravel()), [2])
    assert not about.flags and "warning" not in notes and f"(test {names[0]})" in about.data


def test_each_stacked_measure_can_be_a_coordinate():
    table = laboratory("PARAMCD").replace("s3,2,PLAT,248\n", "")
    columns = offered(read(table)[2], "columns")
    sample, about, notes = read(table, columns=columns)
    assert about.coordinates == ["ALT", "PLAT"] and not about.flags
    assert "The visit of s3 at time 2 is left out: it has no value for PLAT" in notes
    close(np.diff(fit(sample).predict({}, [0, 1]).reshape(2, 2), axis=0), [[2, -1]], 1e-6)
    with pytest.raises(InputError, match="Or set replicates to mean"):
        read(table + "s0,0,ALT,30", columns=columns)
    close(read(table + "s0,0,ALT,30", columns=columns, replicates="mean")[0].objects[0], [25, 250])


def test_measures_on_days_of_their_own_are_named_too():
    table = "subject,time,LBTESTCD,value / a,0,ALT,20 / a,1,PLAT,250 / a,2,ALT,22 / a,3,PLAT,240"
    assert "rows differ in LBTESTCD (ALT, PLAT)" in read(table)[2]


@pytest.mark.parametrize(
    "told", [{"pool_across": ["PARAMCD"]}, {"formula": "PARAMCD", "method": "reml"}]
)
def test_a_column_that_a_setting_names_and_its_twin_get_no_warning(told):
    table = laboratory("PARAMCD").replace("ALT", "ALT,Alanine").replace("PLAT", "PLAT,Platelets")
    _, about, notes = read(table.replace("PARAMCD", "PARAMCD,PARAM"), replicates="mean", **told)
    assert "warning" not in notes and not about.flags


def test_harmless_columns_are_named_without_a_flag(rng):
    table = pd.DataFrame({"subject": np.repeat(list("abcd"), 100), "time": np.tile([0, 1], 200)})
    table = table.assign(value=rng.normal(size=400), trial=range(400), block=rng.choice(3, 400))
    _, about, notes = read(table.to_csv(index=False), **SAMPLES)
    assert "differ in trial, block, which" in notes and "warning" not in notes
    table["hand"] = rng.choice(["left", "right"], 400)
    _, about, notes = read(table.to_csv(index=False), **SAMPLES)
    assert "rows differ in hand" in notes and not about.flags


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("DTYPE", "", "LOCF"),
        ("ANL01FL", "Y", ""),
        ("visible", "true", "false"),
        ("manually-marked-outlier", "", "TRUE"),
        ("is_valid", "1", "0"),
        ("Excluded", "no", "yes"),
    ],
)
def test_marked_rows_are_pointed_out(column, good, bad):
    table = f"subject,time,{column},value / a,0,{good},1 / a,1,{bad},99 / a,2,{good},3"
    _, about, notes = read(table)
    assert "in 1 of 3 rows" in notes and about.flags == ["marked_rows"]
    sample, about, _ = read(table, rows=offered(notes, "rows"))
    assert list(sample.objects.ravel()) == [1, 3] and not about.flags
    sample, about, _ = read(table, rows=offered(notes.split("to keep them")[1], "rows"))
    assert len(sample.objects) == 3 and not about.flags


def test_rows_without_a_time_are_traced_to_their_kind():
    table = "subject,time,event,value / a,,Alert,200 / a,0,EGV,1 / a,1,EGV,2 / a,1,Calibration,9"
    with pytest.raises(InputError, match="event, which is Alert there") as refusal:
        read(table)
    assert list(read(table, rows=offered(refusal.value, "rows"))[0].objects.ravel()) == [1, 2]


@pytest.mark.parametrize("table", ["a,pre,5.5 / a,post,Low", "a;pre;5,5 / a;post;Low"])
def test_recoded_times_and_readings_in_either_decimal_mark(table):
    table = "subject,event,value / ".replace(",", table[1]) + table
    settings = {"columns": {"time": "event"}, "recode": {"time": {"pre": 0, "post": 0.25}}}
    with pytest.raises(InputError, match=r"recode: \{value: \{Low: …\}\}.*that limit"):
        read(table, **settings)
    settings["recode"]["value"] = {"Low": 2.2, "High": 22.2}
    sample, _, notes = read(table, **settings)
    close(sample.time, [0, 0.25])
    close(sample.objects.ravel(), [5.5, 2.2])
    assert "Low as 2.2 (1 times), High as 22.2 (0 times)" in notes


def test_labels_are_chosen_and_recoded_and_keep_their_order():
    frame = pd.DataFrame({"subject": list("aabbcc"), "time": [1, 2] * 3, "value": range(6)})
    labels = {"time": {1: "before", 2: "after"}, "arm": {1: "placebo", 2: "low", 3: "high"}}
    frame = frame.assign(arm=[1, 1, 2, 2, 3, 3])
    pyreadstat.write_sav(frame, "a.sav", variable_value_labels=labels)
    recode = {"time": {"before": 0, "after": 6}, "arm": {"low": "drug", "high": "drug"}}
    sample = read(observations="a.sav", recode=recode, use=["arm"])[0]
    assert list(sample.time) == [0, 6] * 3 and sample.levels == {"arm": ["placebo", "drug"]}
    sample = read(observations="a.sav", recode=recode, rows={"arm": "high"})[0]
    assert set(sample.subject) == {"c"}


def test_labelled_numbers_are_named_by_code_or_by_label():
    frame = pd.DataFrame({"subject": "a", "time": range(4), "value": [1, 2, 9, 2]})
    frame["dose"] = np.float32([0.1, 0.1, 0.1, 0.2]).astype(float)
    labels = {"value": {1: "poor", 2: "good", 9: "unsure"}}
    pyreadstat.write_dta(frame, "a.dta", variable_value_labels=labels)
    for unsure in (9, "unsure"):
        sample = read(observations="a.dta", recode={"value": {unsure: None}}, rows={"dose": 0.1})[0]
        assert list(sample.objects.ravel()) == [1, 2]
    assert list(read(observations="a.dta", rows={"value": [2, "poor"]})[0].time) == [0, 1, 3]
    assert (
        "warning: a.dta, column value: no cell is 8"
        in read(observations="a.dta", recode={"value": {8: None}})[2]
    )


def test_a_recoded_factor_keeps_its_order():
    arm = pd.Categorical(["low", "placebo", "high"], ["placebo", "low", "high"])
    pd.DataFrame({"subject": list("abc"), "time": 0, "value": 1, "arm": arm}).to_parquet(
        "a.parquet"
    )
    study = {"observations": "a.parquet", "use": ["arm"]}
    sample = read(recode={"arm": {"low": "drug", "high": "drug"}}, **study)[0]
    assert sample.levels == {"arm": ["placebo", "drug"]}
    sample = read(recode={"arm": {"placebo": 0, "low": 2.5, "high": 10}}, **study)[0]
    assert list(sample.covariates["arm"]) == [2.5, 0, 10]


@pytest.mark.parametrize("formula", ["site * time", "time + (1 | subject) + (1 | site)"])
def test_ids_that_start_afresh_in_each_site(formula, rng):
    grid = pd.MultiIndex.from_product([list("abc"), range(20), [0, 1]])
    table = grid.to_frame(False, ["site", "subject", "time"])
    levels, noise = rng.normal(size=60), rng.normal(0, 0.3, 120)
    crossed = table.assign(value=levels[table["subject"]] + noise).to_csv(index=False)
    assert "ids_within" not in read(crossed, formula=formula)[2]
    nested = table.assign(value=levels.repeat(2) + noise).to_csv(index=False)
    assert "set ids_within: site" in read(nested, formula=formula)[2]

    people = table[::2].drop(columns="time").assign(age=range(60))[::-1].to_csv(index=False)
    study = {"formula": f"age + {formula}", "covariates": write("b.csv", people)}
    sample, _, notes = read(nested, **study, ids_within="site")
    assert len(set(sample.subject)) == 60 and "warning" not in notes
    assert sample.covariates["age"]["b/7"] == 27


def test_ids_that_differ_by_leading_zeros():
    table = "subject,time,value / sub-001,0,1 / sub-001,1,2 / sub-100,0,3 / sub-100,1,4"
    people = write("b.csv", "subject,age / sub-100,50 / sub-1,40")
    assert (
        "sub-001 in a.csv and sub-1 in b.csv differ by leading" in read(table, covariates=people)[2]
    )
    with pytest.raises(InputError, match="differ by leading zeros alone"):
        read(table, covariates=write("c.csv", "subject,age / sub-0100,50 / sub-1,40"))
    ages = read(table, covariates=people, leading_zeros="ignore")[0].covariates["age"]
    assert ages.to_dict() == {"sub-001": 40, "sub-100": 50}
    assert set(read(table, covariates=people, leading_zeros="keep")[0].subject) == {"sub-100"}
    mixed = "subject,time,value / 07,0,1 / 7,1,2 / 70,0,3 / 1.05,0,4 / 1.5,0,5"
    assert "leading zeros alone (7 and 07)" in read(mixed)[2]
    assert list(read(mixed, leading_zeros="ignore")[0].subject) == ["07", "07", "1.05", "1.5", "70"]


@pytest.mark.parametrize("study", [{"pool": 7}, {"pool": "week", "time_unit": "days"}])
def test_numeric_times_are_pooled_by_width(study):
    table = "subject,time,value / a,-1,9 / a,0,1 / a,6.9,3 / a,7,10 / a,13,20"
    sample = read(table, **study)[0]
    close(sample.time, [-7, 0, 7])
    close(sample.objects.ravel(), [9, 2, 15])
    close(read(table, min_size=2, **study)[0].time, [0, 7])


def test_a_time_on_the_edge_of_a_stretch_starts_it():
    sample = read("subject,time,value / a,0.29,1 / a,0.3,2 / a,0.7,3", pool=0.1)[0]
    assert list(sample.time) == [0.2, 0.3, 0.7]
    with pytest.raises(InputError, match=r"pool is a number, but a.csv has dates"):
        read("subject,time,value / a,2020-01-01,1", pool=7)


@pytest.mark.parametrize(
    "study",
    [SAMPLES, {"space": "power_spd", "form": "series", "columns": {"values": ["value", "y"]}}],
)
@pytest.mark.parametrize(("equal", "sizes"), [(False, [5, 8]), (True, [5, 5]), (3, [3, 3])])
def test_min_size_comes_before_equal_sizes(study, equal, sizes, rng):
    table = pd.DataFrame({"subject": "a", "time": np.repeat([0, 1, 2], [4, 5, 8])})
    table = table.assign(value=rng.normal(size=17), y=rng.normal(size=17)).to_csv(index=False)
    sample, _, notes = read(table, min_size=5, equal_sizes=equal, **study)
    assert list(sample.time) == [1, 2] and list(sample.size) == sizes
    assert "The visit of a at time 0 is left out" in notes


def test_a_failed_sample_is_left_out_before_the_mean():
    table = "subject,time,x,y / a,0,0,2 / a,1,300,100"
    study = {"space": "composition", "columns": {"values": ["x", "y"]}, "pool": 7}
    close(read(table, min_size=100, **study)[0].objects, [[0.75, 0.25]])


def test_days_that_min_size_leaves_out_are_named_by_date_and_are_no_part_days():
    stamps = pd.date_range("2015-06-06 18:00", "2015-06-10 05:00", freq="h")
    table = pd.DataFrame({"subject": "a", "time": stamps, "value": np.arange(len(stamps)) + 1})
    assert read(table.to_csv(index=False), pool="day", **SAMPLES)[1].flags == ["part_days"]
    _, about, notes = read(table.to_csv(index=False), pool="day", min_size=20, **SAMPLES)
    assert "The visit of a on 2015-06-10 is left out" in notes and not about.flags


def test_repeated_parts_are_summed_by_a_setting():
    table = "subject,time,who,part,value / a,0,x,left,60 / a,0,y,other,20 / a,0,z,other,20"
    sample = read(table, space="composition", repeated_parts="sum")[0]
    close(sample.objects, [[0.6, 0.4]])
    with pytest.raises(InputError, match=r"differ in who \(y, z\).*repeated_parts to sum"):
        read(table + "1", space="composition")


def test_negative_edges_are_zero_by_a_setting():
    table = "subject;time;tree / a;0;\"(('A:-1':5,B:[x]-4e-2):-3,C:4,D:6);\""
    with pytest.raises(InputError, match="set negative_edges to zero"):
        read(table, space="trees")
    sample, _, notes = read(table, space="trees", negative_edges="zero")
    assert sample.objects[0] == "(('A:-1':5,B:[x]0):0,C:4,D:6);"
    assert "2 negative lengths in 1 trees are read as 0. The lowest was -3" in notes


def case(name, monkeypatch, **settings):
    monkeypatch.chdir(CASES / name)
    config = yaml.safe_load((CASES / name / "config/config.yaml").read_text())
    return read(**config["studies"]["s"] | settings)[0]


@needs_data
def test_the_cases_through_to_the_fit(monkeypatch):
    alt = case("stacked-tests", monkeypatch, rows={"PARAMCD": "ALT"})
    week = np.diff(fit(alt, "TRTP * time").predict({"TRTP": ["drug", "placebo"]}, [1, 8]), axis=1)
    assert week[0, 0, 0] - week[1, 0, 0] == pytest.approx(1, abs=0.1)

    track = case("marked-outlier", monkeypatch, rows={"visible": True})
    latitude = np.degrees(np.arcsin(fit(track).predict({}, track.time.mean()).ravel()[2]))
    assert len(track.time) == 14 and latitude == pytest.approx(-24.15, abs=0.01)

    limits = {"value": {"Low": 40, "High": 400}}
    cgm = case("cgm-export", monkeypatch, rows={"Event Type": "EGV"}, recode=limits)
    close(fit(cgm).predict({}, cgm.time[0]).mean(), (120 + 40 + 310 + 400) / 4)

    events = {"time": {"baseline_arm_1": 0, "week_2_arm_1": 2}}
    named = case("named-events", monkeypatch, recode=events)
    close(fit(named).predict({}, [0, 2]).ravel(), [4.35, 4.375])

    taxa = case("feature-table", monkeypatch, samples="samples.tsv", covariates="")
    assert taxa.objects.shape == (8, 4) and len(fit(taxa).subjects_) == 4
    padded = case("padded-ids", monkeypatch, leading_zeros="ignore")
    assert list(padded.covariates["age"]) == [40, 52, 47, 61] and len(fit(padded).subjects_) == 4

    votes = case("repeated-parts", monkeypatch, repeated_parts="sum")
    close(fit(votes).predict({}, 2000).ravel(), np.array([402, 42, 500]) / 944)
    trees = case("negative-edge", monkeypatch, negative_edges="zero")
    assert "B:1.33333" in fit(trees).predict({}, 1).item()
