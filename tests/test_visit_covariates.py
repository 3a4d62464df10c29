"""From made-up cohorts to samples: what belongs to the visit, and who is lost."""

import numpy as np
import pandas as pd
import pytest

from geomixed import InputError
from geomixed.fmri.cohorts.study import group_sample
from geomixed.fmri.cohorts.tables import cohort_files, read_cohort
from geomixed.notes import collected
from geomixed.pipeline.settings import read_config
from geomixed.readers.cells import Dialect
from references import close

VISITS = """subject,session,Age,Sex,Coil,site
a,1,10,F,old,1
a,2,12,F,new,1
b,1,11,M,old,2
b,2,14,M,old,2
c,1,9,M,new,3
"""
SCANS = {
    "subject": list("aabbc"),
    "session": list("12121"),
    "volumes": [100, 200, 100, 150, 100],
    "mean_fd": [0.1, 0.2, 0.3, 0.4, 0.5],
}


def sample_of(scans, table, groups=({"name": "all"},), cohort=None, **fmri):
    """The first group's sample, and the warnings."""
    fmri |= {"cohort": {"groups": list(groups), **(cohort or {})}, "method": "reml"}
    settings = read_config({"fmri": fmri}).fmri
    unknown = {"reason": "", "date": None, "years": None, "volumes": None}
    quality = pd.DataFrame(unknown | scans).assign(file=lambda frame: frame.index.astype(str))
    matrices = np.tile(np.eye(2), ((quality["reason"] == "").sum(), 1, 1))
    with collected() as notes:
        rows = read_cohort(cohort_files(table), settings.cohort, Dialect(), settings.question)
        group = settings.cohort.groups[0]
        sample = group_sample(
            quality, matrices, rows, group, settings.cohort, 0.5, settings.question
        )
    return sample, " ".join(note["text"] for note in notes if note["kind"] == "warning")


@pytest.fixture
def table(tmp_path):
    (tmp_path / "visits.csv").write_text(VISITS)
    return tmp_path / "visits.csv"


def test_a_formula_brings_its_columns(table):
    sample, _ = sample_of(SCANS, table, formula="time + Age + sex + coil + motion", cluster="site")
    close(sample.time, [0, 2, 0, 3, 0])
    assert sample.covariates.to_dict("list") == {
        "Age": [10, 11, 9],
        "sex": ["F", "M", "M"],
        "site": ["1", "2", "3"],
    }
    assert sample.visits.to_dict("list") == {
        "coil": ["old", "new", "old", "old", "new"],
        "motion": SCANS["mean_fd"],
    }
    close(sample.size, SCANS["volumes"])
    sample, _ = sample_of(SCANS, table, cohort={"at_first_scan": []}, formula="age + length")
    close(sample.visits, np.column_stack([[10, 12, 11, 14, 9], SCANS["volumes"]]))


def test_age_tells_the_time_without_being_a_covariate(table):
    close(sample_of(SCANS, table, formula="time + size")[0].time, [0, 2, 0, 3, 0])


def test_a_varying_covariate_is_never_cut_silently(table):
    sample, said = sample_of(SCANS, table, cohort={"covariates": ["age", "coil"], "score": "age"})
    assert sample.visits is None
    assert "coil varies within 1 subjects" in said
    assert "fmri.formula" in said
    assert "age varies" not in said


def test_a_gap_is_not_filled_from_another_visit(table):
    table.write_text(VISITS.replace("14,M,old", "14,M,"))
    assert list(sample_of(SCANS, table, formula="time + coil")[0].subject) == list("aabc")


def test_sizes_have_one_unit(table):
    def size(**columns):
        return sample_of(SCANS | columns, table, formula="time + sex")[0].size

    close(size(seconds=[1, 2, 3, 4, 5]), [1, 2, 3, 4, 5])
    close(size(seconds=[1, 2, 3, 4, None]), SCANS["volumes"])
    assert size(volumes=[1, 2, 3, 4, None]) is None
    with pytest.raises(InputError, match="length of 5 visits is not known"):
        sample_of(SCANS | {"volumes": None}, table, formula="time + size")
    with pytest.raises(InputError, match="tell the motion"):
        sample_of(SCANS | {"mean_fd": None}, table, formula="time + motion")


def test_losses_are_warned_of(tmp_path):
    people = pd.DataFrame({"subject": [f"s{k}" for k in range(40)], "age": 50.0 + np.arange(40)})
    people.to_csv(tmp_path / "people.csv", index=False)

    def said(lost):
        scans = {"subject": people["subject"], "session": "m0", "reason": np.where(lost, "x", "")}
        return sample_of(scans, tmp_path / "people.csv", formula="time + age")[1]

    assert "DIFFER FROM THE KEPT in age (mean 86.5 against 66.5" in said(people["age"] >= 84)
    assert said(people.index % 8 == 4) == ""


def test_clinicas_diagnosis_at_screening_and_its_awkward_tables(tmp_path):
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tdiagnosis_sc\nsub-ADNI011S0001\tCN\nsub-ADNI012S0002\tSMC\n"
        "sub-ADNI013S0003\tCN\n"
    )
    header = "session_id\tage\tdiagnosis\n"
    rows = {"011S0001": "ses-M000\t89+\tMCI\n", "012S0002": "ses-M000\t70\tCN\n", "013S0003": ""}
    for name, row in rows.items():
        (tmp_path / f"sub-ADNI{name}").mkdir()
        (tmp_path / f"sub-ADNI{name}/sub-ADNI{name}_sessions.tsv").write_text(header + row)
    scans = {"subject": ["ADNI011S0001", "ADNI012S0002"], "session": "M000"}
    groups = [{"name": "CN", "labels": ["CN"]}]
    sample, said = sample_of(scans, tmp_path, groups, formula="time + age + site")
    assert sample.covariates.to_dict("index") == {"ADNI011S0001": {"age": 89, "site": "011"}}
    assert "89+" in said


def test_bl_and_m0_are_one_visit(tmp_path):
    (tmp_path / "merge.csv").write_text(
        "RID,VISCODE,EXAMDATE,DX_bl,AGE,ADAS13\n1,m0,2010-01-01,CN,70,6\n"
        "1,bl,2010-01-01,CN,70,\n1,m12,2011-01-01,CN,70,8\n"
    )
    sample, _ = sample_of({"subject": "1", "session": ["M000", "M012"]}, tmp_path / "merge.csv")
    close(sample.time, [0, 1], 0.01)
    close(sample.covariates, [[70, 6]])


@pytest.mark.parametrize("dates", [["1900-01-01", "1902-01-01"], ["1900-01-01", "1900-01-01"]])
def test_hidden_dates_move_neither_age_nor_time(dates, tmp_path):
    (tmp_path / "visits.csv").write_text(
        "subject,session,date,age\na,1,2010-01-01,70\na,2,2012-01-01,72\n"
    )
    scans = {"subject": "a", "session": ["1", "2"], "date": dates}
    sample, _ = sample_of(scans, tmp_path / "visits.csv", formula="time + age")
    close(sample.time, [0, 2], 0.01)
    close(sample.covariates, [[70]])
