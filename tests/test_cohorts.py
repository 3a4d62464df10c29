"""Finding scans, turning files into matrices, and joining them with made-up cohorts."""

import numpy as np
import pandas as pd
import pytest

from geomixed import InputError
from geomixed.fmri import connectivity
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.cohorts.study import group_sample
from geomixed.fmri.cohorts.tables import cohort_files, read_cohort
from geomixed.fmri.finding.bids import confounds_file
from geomixed.fmri.finding.scans import Scan, find_scans
from geomixed.notes import collected
from geomixed.readers.cells import Dialect
from made_up import configured
from references import DATA, close, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
FMRI = configured()["fmri"]
ATLAS = load_atlas(FMRI["atlas"], Dialect())
MERGE = """RID,PTID,VISCODE,EXAMDATE,DX_bl,AGE,ADAS13
1,000_S_0001,bl,2010-01-01,CN,70,5
1,000_S_0001,m12,2011-01-01,CN,70,8
1,000_S_0001,m24,2012-07-02,CN,70,9
2,000_S_0002,bl,2010-01-01,LMCI,80,20
2,000_S_0002,m06,2010-07-02,LMCI,80,22
3,000_S_0003,bl,2010-01-01,CN,60,-4
3,000_S_0003,m12,2011-01-01,CN,60,7
4,000_S_0004,bl,2010-01-01,AD,75,40
"""


def connect(path, kind, **settings):
    return connectivity.Connector(ATLAS, FMRI | settings, Dialect()).connect(
        Scan(path, "1", "1", kind), None
    )


def touch(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def sample_of(scans, cohort_path, group=0, **changes):
    quality = pd.DataFrame(scans).assign(reason="", file=lambda frame: frame.index.astype(str))
    quality = quality.assign(
        **{name: None for name in ("date", "years", "volumes") if name not in quality}
    )
    matrices = np.array([[[1, r], [r, 1]] for r in quality.index / 10])
    settings = (
        FMRI["cohort"] | {"labels": [each["labels"] for each in FMRI["cohort"]["groups"]]} | changes
    )
    cohort = read_cohort(cohort_files(cohort_path), settings, Dialect())
    return group_sample(quality, matrices, cohort, settings["groups"][group], settings, 0.5)


def test_series_in_any_layout_give_the_same_matrix(tmp_path, rng):
    series = pd.DataFrame(rng.normal(size=(140, 116)), columns=ATLAS.names)
    np.save(tmp_path / "wide.npy", series)
    np.save(tmp_path / "rows.npy", series.T[:90])
    series.sample(frac=1, axis=1, random_state=0).to_csv(
        tmp_path / "shuffled.tsv", sep="\t", index=False
    )
    series.corr().to_csv(tmp_path / "relmat.tsv", sep="\t", index_label="Node")
    np.save(tmp_path / "fisher.npy", np.arctanh(series.corr() - np.eye(116)))
    expected = series.corr().iloc[:90, :90]
    for name in ("wide.npy", "rows.npy", "shuffled.tsv"):
        close(connect(tmp_path / name, "timeseries")[0], expected)
    close(connect(tmp_path / "relmat.tsv", "matrix")[0], expected)
    close(connect(tmp_path / "fisher.npy", "matrix", matrix_values="fisher_z")[0], expected)
    assert "Fisher z" in connect(tmp_path / "fisher.npy", "matrix")[1]["reason"]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda x: np.where(np.arange(90) == 2, 7, x), "Frontal_Sup_L is constant"),
        (lambda x: np.where(np.arange(90) == 89, np.nan, x), "Temporal_Inf_R is missing"),
        (lambda x: x[:, 1:], "has 89 regions"),
        (lambda x: x[:116], "regions_in"),
        (lambda x: x[:5], "too short"),
    ],
)
def test_an_unusable_series_is_excluded_with_its_reason(spoil, reason, tmp_path, rng):
    np.save(tmp_path / "a.npy", spoil(rng.normal(size=(140, 90))))
    matrix, quality = connect(tmp_path / "a.npy", "timeseries")
    assert matrix is None
    assert reason in quality["reason"]


@pytest.mark.parametrize("name", ["{}", "{}.0", "ROI_{}"])
def test_numbered_columns_are_ordered_by_their_numbers(name, tmp_path, rng):
    series = pd.DataFrame(
        rng.normal(size=(140, 90)), columns=[name.format(k + 1) for k in range(90)]
    )
    series.sort_index(axis=1).to_csv(tmp_path / "a.csv", index=False)
    close(connect(tmp_path / "a.csv", "timeseries")[0], series.corr())
    series.rename(columns={name.format(1): name.format(91)}).to_csv(tmp_path / "a.csv", index=False)
    assert "have gaps" in connect(tmp_path / "a.csv", "timeseries")[1]["reason"]


def test_a_series_is_not_transposed_against_its_header(tmp_path, rng):
    pd.DataFrame(rng.normal(size=(116, 115)), columns=ATLAS.names[1:]).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert "has 115 regions" in connect(tmp_path / "a.csv", "timeseries")[1]["reason"]


def test_undated_visits_are_near_by_their_months(tmp_path):
    rows = "ptid,viscode,diagnosis,age,adas13\na,m48,MCI,70,30\na,bl,,70,5\na,m12,CN,70,9\n"
    (tmp_path / "people.csv").write_text(rows)
    close(
        sample_of({"subject": "a", "session": ["m03", "m12"]}, tmp_path / "people.csv").covariates,
        [[70.25, 5]],
    )


def test_minus_one_is_missing_only_in_adni(tmp_path):
    (tmp_path / "people.csv").write_text("rid,group,sex\n1,CN,-1\n")
    sample = sample_of(
        {"subject": "1", "session": ["m0", "m6"]}, tmp_path / "people.csv", covariates=["sex"]
    )
    close(sample.covariates, [[-1]])


def test_our_own_crash_is_no_exclusion(tmp_path, monkeypatch):
    monkeypatch.setattr(connectivity, "read_array", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        connect(tmp_path / "a.npy", "timeseries")


def test_finding_raw_scans(tmp_path):
    func = "sub-007/ses-a/func/sub-007_ses-a"
    wanted = [f"{func}_task-rest_run-{run}_bold.nii.gz" for run in (1, 2)]
    others = [
        f"{func}_task-motor_bold.nii.gz",
        f"{func}_task-rest_events.tsv",
        "sub-007/sub-007_sessions.tsv",
        ".DS_Store",
    ]
    touch(tmp_path, [*wanted, *others, f"derivatives/{func}_task-rest_desc-preproc_bold.nii.gz"])
    assert find_scans(tmp_path, FMRI["scans"], Dialect()) == [
        Scan(tmp_path / name, "007", "a", "raw") for name in wanted
    ]
    touch(tmp_path, [f"{func}_task-rest_run-1_echo-2_bold.nii.gz"])
    with pytest.raises(InputError, match="same run"):
        find_scans(tmp_path, FMRI["scans"], Dialect())


def test_derivatives_outside_mni_space(tmp_path):
    touch(tmp_path, ["sub-1/func/sub-1_task-rest_space-T1w_desc-preproc_bold.nii.gz"])
    with pytest.raises(InputError, match="T1w, not in MNI space"):
        find_scans(tmp_path, FMRI["scans"], Dialect())


@needs_data
@pytest.mark.parametrize(
    ("dataset", "task"), [("ds000114", "fingerfootlips"), ("ds000001", "balloonanalogrisktask")]
)
def test_real_listings_of_derivatives(dataset, task, tmp_path):
    listing = (DATA / f"fmri/fmriprep/{dataset}_file_listing.txt").read_text()
    names = listing.replace(f"{dataset}-fmriprep/", "").split()
    touch(tmp_path, [name for name in names if name.startswith("sub-") and "." in name])
    scans = find_scans(tmp_path, FMRI["scans"] | {"task": task}, Dialect())
    tables = {
        tmp_path / name
        for name in names
        if task in name and "confounds" in name and name.endswith(".tsv")
    }
    assert sorted(confounds_file(scan.path) for scan in scans) == sorted(tables) != []


def test_adnimerge(tmp_path):
    (tmp_path / "merge.csv").write_text(MERGE)
    scans = {
        "subject": [f"ADNI000S000{k}" for k in (1, 1, 1, 2, 2, 3, 3, 4)],
        "session": ["M024", "M012", "M012", "M000", "M006", "M000", "M012", "M000"],
        "volumes": [100, 100, 300, 100, 100, 100, 100, 100],
    }
    with collected() as notes:
        sample = sample_of(scans, tmp_path / "merge.csv")
    close(sample.time, [0, 1.5], 0.01)
    close(sample.objects[:, 0, 1], [0.175, 0])
    close(sample.covariates, [[71, 8]], 0.01)
    assert sample.time_range == (0, 7)
    assert {note["item"] for note in notes if note["kind"] == "left out"} == {
        "ADNI000S0003",
        "ADNI000S0004",
    }
    close(sample_of(scans, tmp_path / "merge.csv", group=1).covariates, [[80, 20]])


def test_age_without_the_baseline_row(tmp_path):
    (tmp_path / "merge.csv").write_text(MERGE.replace("1,000_S_0001,bl,2010-01-01,CN,70,5\n", ""))
    sample = sample_of({"subject": "1", "session": ["m12", "m24"]}, tmp_path / "merge.csv")
    close(sample.covariates, [[71, 8]], 0.01)


def test_scans_with_dates_take_the_nearest_visit(tmp_path):
    (tmp_path / "merge.csv").write_text(MERGE)
    scans = {
        "subject": ["000_S_0001"] * 3,
        "session": "",
        "date": ["2011-02-06", "2013-02-06", "2020-01-01"],
    }
    sample = sample_of(scans, tmp_path / "merge.csv")
    close(sample.time, [0, 2], 0.01)
    close(sample.covariates, [[71.1, 8]], 0.01)


def test_clinicas_tables(tmp_path):
    (tmp_path / "sub-ADNI000S0001").mkdir()
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tage_bl\tdiagnosis_sc\nsub-ADNI000S0001\t70\tCN\n"
    )
    (tmp_path / "sub-ADNI000S0001/sub-ADNI000S0001_sessions.tsv").write_text(
        "session_id\texamination_date\tage\tdiagnosis\tadas13\nses-M000\t2010-01-01\t70\tCN\t5\n"
        "ses-M006\t2010-07-02\t70.5\tn/a\t6\nses-M024\t2012-01-01\t72\tMCI\t15\n"
    )
    sample = sample_of({"subject": "ADNI000S0001", "session": ["M006", "M024"]}, tmp_path)
    close(sample.time, [0, 1.5], 0.01)
    close(sample.covariates, [[70.5, 6]])


def test_sessions_without_dates_need_a_setting(tmp_path):
    (tmp_path / "people.csv").write_text("Subject,Group,Age,ADAS13\n007,CN,70,5\n7,CN,60,9\n")
    scans = {"subject": "007", "session": ["01", "02"]}
    with pytest.raises(InputError, match="session_years"):
        sample_of(scans, tmp_path / "people.csv")
    sample = sample_of(scans, tmp_path / "people.csv", session_years={"1": 1, "2": 1.25})
    assert (list(sample.time), sample.covariates.to_dict("index")) == (
        [0, 0.25],
        {"007": {"age": 70, "adas13": 5}},
    )
