"""`geomixed init --from` and what `geomixed check` shows of the first visits."""

import numpy as np
import pandas as pd
import pytest
import yaml

from geomixed import InputError
from geomixed.pipeline.launcher import check, init
from references import DATA, needs_data
from running import geomixed
from studies import read, write


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def guessed(folder, table, samples=""):
    init(folder, None, table, samples)
    config = yaml.safe_load((folder / "config/config.yaml").read_text())
    (study,) = config["studies"].values()
    return study | {"method": config["method"]}


def panel(rng, each=1, **columns):
    """Six mice at three weeks, in `each` rows a visit."""
    visits = pd.DataFrame({"mouse": np.repeat(list("abcdef"), 3), "week": [0, 2, 4] * 6})
    table = visits.loc[visits.index.repeat(each)].reset_index(drop=True)
    for name, cells in columns.items():
        table[name] = np.resize(cells, len(table)) if cells else rng.uniform(1, 80, len(table))
    return table


@pytest.mark.parametrize(
    ("each", "columns", "expected", "shape"),
    [
        (1, {"mass": None}, {"space": "euclidean"}, (1,)),
        (9, {"trial": range(9), "rt": None}, {"space": "wasserstein"}, (100,)),
        (1, {"Lat": None, "Lon": None}, {"space": "sphere"}, (3,)),
        (1, {"wind direction": None}, {"space": "circle"}, ()),
        (1, {"fat": [20, 30], "lean": [80, 70]}, {"space": "composition"}, (2,)),
        (2, {"food": ["fat", "lean"], "pct": [20, 80]}, {"space": "composition"}, (2,)),
        (2, {"from": ["x", "y"], "to": ["z"], "calls": None}, {"space": "laplacian"}, (3, 3)),
        (1, {"newick": ["(A:1,B:2,C:3);"]}, {"space": "trees"}, ()),
        (2, {"bin": ["0-4", "5-9"], "n": [3, 4, 5]}, {"form": "histogram"}, (100,)),
        (2, {"assay": ["Na: #1", "K"], "y": [140, 4, 139, 5]}, {"rows": {"assay": "Na: #1"}}, (1,)),
    ],
)
def test_the_guessed_config_reads_the_table(each, columns, expected, shape, tmp_path, rng):
    panel(rng, each, **columns).to_csv("mortality.csv", index=False)
    study = guessed(tmp_path, "mortality.csv")
    assert expected.items() <= study.items() and study["method"] == "reml"
    sample, about, _ = read(**study)
    assert sample.objects.shape == (18, *shape) and set(sample.time) == {0, 2, 4}
    assert not about.flags


def test_events_marks_and_the_arm_are_guessed(tmp_path, rng):
    events = ["baseline_arm_1", "week_2_arm_1", "month_3_arm_1"]
    table = panel(rng, redcap_event_name=events, score=None, valid=[1] * 17 + [0])
    table = table.drop(columns="week").assign(**{"study arm": np.repeat(["drug", "placebo"], 9)})
    write("a.csv", "Exported today,,,, / " + table.to_csv(index=False))
    study = guessed(tmp_path, "a.csv")
    assert study["formula"] == "`study arm` * time"
    assert study["reference"] == {"study arm": "placebo"}
    sample = read(**study)[0]
    assert len(sample.time) == 17 and set(sample.time) == {0, 14, 3 * 365.25 / 12}


def test_neither_extreme_readings_nor_unknown_events_are_guessed_away(tmp_path, rng):
    table = panel(rng, 4, value=["Low", 130, 140, 135], subtype=["Low", "", "", ""])
    table["week"] = table["week"].map({0: "enrol", 2: "base", 4: "wk4"})
    study = guessed(tmp_path, write("a.csv", table.to_csv(index=False)))
    assert "rows" not in study and "recode" not in study
    assert (tmp_path / "config/config.yaml").read_text().count("TO DO") == 2


def test_wide_tables_and_feature_tables(tmp_path):
    write("wide.csv", "id,bdi_0,bdi_6 / a,9,7 / b,8,3")
    assert guessed(tmp_path / "wide", "wide.csv")["wide"] == "bdi_{time}"
    write("taxa.csv", "#OTU ID,A,B / x,1,2 / y,3,4")
    with pytest.raises(InputError, match="after --samples"):
        init(tmp_path / "gut", None, "taxa.csv")
    assert not (tmp_path / "gut").exists()
    sheet = write("sheet.csv", "id,subject,day / A,m,0 / B,m,1")
    study = guessed(tmp_path / "gut", "taxa.csv", sheet)
    assert (study["space"], study["samples"]) == ("composition", "../sheet.csv")


def test_from_a_devices_files_to_the_first_visits(tmp_path, monkeypatch, capsys):
    for start, name in enumerate(["007", "008", "009"]):
        stamps = pd.date_range(f"2018-10-{1 + 10 * start}", periods=12, freq="6h")
        values = 100 + np.arange(12) * (1 + start) + np.arange(12) ** 2 % 7
        table = pd.DataFrame({"stamp": stamps, "glucose": values}).to_csv(index=False)
        write(f"cgm_{name}.csv", table.replace(",100\n", ",Low\n"))
    geomixed(tmp_path, "init", "new", "--from", "cgm_{subject}.csv")
    monkeypatch.chdir("new")
    config = tmp_path / "new/config/config.yaml"
    assert "# TO DO: glucose also holds Low" in config.read_text()
    config.write_text(config.read_text() + "    recode: {value: {Low: 100}}\n")
    check([])
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1].startswith("9 observations of 3 subjects, from 2018-10-01 to 2018-10-23")
    assert "subject date Days since the first visit size Mean Standard deviation" in lines
    assert any(line.startswith("008 2018-10-12 1 4 112.75 ") for line in lines)


@needs_data
@pytest.mark.parametrize(
    ("file", "rows", "count"),
    [
        ("cdisc_adlbhy.xpt.gz", {"PARAMCD": "ALT"}, 1659),
        ("cdisc_adcibc.xpt", {"ANL01FL": "Y", "DTYPE": None}, 537),
    ],
)
def test_a_trial_as_it_was_submitted(file, rows, count, tmp_path):
    study = guessed(tmp_path, str(DATA / "published" / file))
    assert study["rows"] == rows and study["formula"] == "TRTP * time"
    sample, _, notes = read(**study)
    assert len(sample.time) == count and "warning" not in notes


def test_numbered_columns_are_one_curve(tmp_path, rng):
    points = dict.fromkeys(f"tract_{k}" for k in range(1, 10))
    panel(rng, score=None, **points).to_csv("a.csv", index=False)
    assert guessed(tmp_path, "a.csv")["columns"]["values"] == list(points)


def test_row_numbers_are_no_outcome_and_a_treatment_within_visits_is_a_condition(tmp_path, rng):
    table = panel(rng, 6, treatment=[1, 2, 3], taste=[1.5, 2, 4, 7.5])
    table.assign(rownames=rng.permutation(len(table))).to_csv("a.csv", index=False)
    study = guessed(tmp_path, "a.csv")
    assert (study["space"], study["columns"]["value"]) == ("euclidean", "taste")
    assert study["formula"] == "treatment * time" and study["categorical"] == ["treatment"]


def test_a_condition_may_be_coded_by_numbers(tmp_path, rng):
    panel(rng, cue=[0, 1, 2], error=None).drop(columns="week").to_csv("a.csv", index=False)
    study = guessed(tmp_path, "a.csv")
    assert study["formula"] == "cue" and study["categorical"] == ["cue"]


def test_the_year_goes_before_its_months(tmp_path, rng):
    table = panel(rng, month=[7, 1, 7], year=[1990, 1991, 1992], mass=None)
    table.drop(columns="week").to_csv("a.csv", index=False)
    assert guessed(tmp_path, "a.csv")["columns"]["time"] == "year"


def test_ids_that_recur_in_several_studies_are_told_apart(tmp_path, rng):
    panel(rng, 2, study=["x", "y"], mass=None).rename(columns={"mouse": "id"}).to_csv("a.csv")
    sample = read(**guessed(tmp_path, "a.csv"))[0]
    assert len(set(sample.subject)) == 12 and len(sample.time) == 36
