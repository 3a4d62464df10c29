import numpy as np
import pytest

from geomixed import InputError
from geomixed.notes import collected
from geomixed.own.study import own_sample
from geomixed.readers.cells import Dialect
from made_up import configured
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def sample_of(tmp_path, observations, covariates="subject,dose\n007,1\n", **study):
    files = {"observations": observations, "covariates": covariates}
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text.replace(" / ", "\n"))
    study = (
        ({} if "space" in study else {"space": "wasserstein", "quantiles": 4})
        | study
        | {name: str(tmp_path / f"{name}.csv") for name in files}
    )
    return own_sample("mine", configured(studies={"mine": study})["studies"]["mine"], Dialect())[0]


@pytest.mark.parametrize(
    ("form", "table"),
    [
        ("quantiles", "subject,time,probability,value / 007,0,1,8 / 007,0,0,0 / 007,0,0.5,4"),
        ("quantiles", "subject,time,q0.125,q0.375,q0.625,q0.875 / 007,0,1,3,5,7"),
        ("quantiles", "subject,time,0%,100% / 007,0,0,8"),
        ("histogram", "subject,time,lower,upper,count / 007,0,2,8,30 / 007,0,0,2,10"),
        ("samples", "subject,time,value / 007,0,7 / 007,0,1 / 007,0,5 / 007,0, / 007,0,3"),
    ],
)
def test_every_form_of_the_uniform_distribution(form, table, tmp_path):
    sample = sample_of(tmp_path, table, form=form)
    close(sample.objects, [[1, 3, 5, 7]])
    assert list(sample.subject) == ["007"]


def test_repeated_samples_count_and_missing_bins_are_empty(tmp_path):
    table = "subject,time,value / 007,0,1 / 007,0,1 / 007,0,1 / 007,0,9"
    close(sample_of(tmp_path, table, form="samples").objects, [[1, 1, 1, 9]])
    table = "subject,time,lower,upper,count / 007,0,0,4,5 / 007,0,10,14,5"
    close(sample_of(tmp_path, table, form="histogram").objects, [[1, 3, 11, 13]])


def test_directions_and_dates(tmp_path):
    table = "subject,time,latitude,longitude / 007,20 Jan 2021,90,0 / 007,2020-01-21,0,-90"
    sample = sample_of(tmp_path, table, space="sphere", time_from="first_visit")
    close(sample.objects, [[0, -1, 0], [0, 0, 1]])
    close(sample.time, [0, 1], 0.001)


def test_matrices_are_matched_by_name(tmp_path):
    (tmp_path / "a.csv").write_text(",5-HT,$y\n5-HT,2.0,0.5\n$y,0.5,3.0\n")
    (tmp_path / "b.csv").write_text("$y,5-HT\n3.0,0.5\n0.5,2.0\n")
    sample = sample_of(tmp_path, "subject,time,file / 007,0,a.csv / 007,1,b.csv", space="power_spd")
    close(sample.objects, np.tile([[2, 0.5], [0.5, 3]], (2, 1, 1)))
    with pytest.raises(InputError, match=r"line 2: .*a\.csv is not a correlation matrix"):
        sample_of(tmp_path, "subject,time,file / 007,0,a.csv", space="correlation")


def test_covariates_and_who_is_left_out(tmp_path):
    table = "subject,time,value / a/1,0,1 / b_2,0,2 / c.3,0,3 / d-4,0,4"
    covariates = "subject,site,sex,dose / a/1,1,F,0.5 / b_2,2,M,1 / c.3,1,F, / e,1,F,2"
    with collected() as notes:
        sample = sample_of(tmp_path, table, covariates, space="euclidean", categorical=["Site"])
    assert sample.covariates.to_dict("list") == {
        "site": ["1", "2"],
        "sex": ["F", "M"],
        "dose": [0.5, 1],
    }
    assert {note["item"] for note in notes if note["kind"] == "left out"} == {"c.3", "d-4", "e"}


@pytest.mark.parametrize(
    ("table", "study", "cause"),
    [
        (
            "subject,time,probability,value / 007,0,0.1,5 / 007,0,0.9,4",
            {},
            "line 3: the quantiles are decreasing",
        ),
        ("subject,time,probability,value / 007,0,10,4 / 007,0,90,5", {}, "between 0 and 1"),
        ("subject,time,0%,100% / 007,0,0,8", {"upper": 5}, "line 2.*outside the bounds"),
        (
            "subject,time,lower,upper,count / 007,0,0,4,5 / 007,0,3,6,5",
            {"form": "histogram"},
            "inside the bin",
        ),
        ("subject,time,x,y,z / 007,0,1,1,1", {"space": "sphere"}, "line 2.*unit vector"),
        ("subject,time,latitude,longitude / 007,0,120,1", {"space": "sphere"}, "-90 to 90"),
        ("subject,time,value / 9,0,1", {"space": "euclidean"}, "ids 9 and the covariates 007"),
        ("subject,time,value / 7,0,1", {"space": "euclidean"}, "7 in .* 007 in .* leading zeros"),
        (
            "subject,time,file / 007,0,gone.csv",
            {"space": "correlation"},
            "'gone.csv' is not a file",
        ),
    ],
)
def test_bad_observations(table, study, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        sample_of(tmp_path, table, **study)
