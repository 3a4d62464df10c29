"""Files as other tools write them, through to their matrices."""

from dataclasses import replace

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from geomixed import InputError
from geomixed.fmri.atlas import load_atlas, region_centres
from geomixed.fmri.connectivity import Connector
from geomixed.fmri.finding.scans import find_scans
from geomixed.fmri.settings import AtlasSettings, Denoising, Fmri, Quality, ScanSettings
from geomixed.notes import collected
from geomixed.readers.cells import Dialect
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
AAL = load_atlas(AtlasSettings(), Dialect())
SIX = load_atlas(AtlasSettings(regions=6), Dialect())


def connect(folder, atlas=SIX, **settings):
    """The matrices, the table of quality, and all that was said."""
    with collected() as notes:
        scans = find_scans(folder, ScanSettings(), Dialect())
        matrices, quality, _ = Connector(atlas, Fmri(**settings), Dialect()).connect_all(scans, {})
    return matrices, quality, " ".join(f"{note['item']} {note['text']}" for note in notes)


def write(path, content, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(content).to_csv(path, sep="\t", index=False, na_rep="n/a", **options)


@pytest.fixture
def series(rng):
    return rng.normal(size=(80, 6)) + rng.normal(size=(80, 1))


@pytest.mark.parametrize("already_cut", [False, True])
def test_xcpd_flags_and_motion_settings_apply(already_cut, series, tmp_path):
    moved = np.full(80, 0.1)
    moved[[10, 11]], moved[30] = 5, 0.4
    series[moved > 1] = 99
    given = series[moved < 1] if already_cut else series
    write(tmp_path / "sub-1_task-rest_seg-a_timeseries.tsv", given, header=list("abcdef"))
    write(tmp_path / "sub-1_task-rest_motion.tsv", {"framewise_displacement": moved})
    write(tmp_path / "sub-1_task-rest_outliers.tsv", {"framewise_displacement": 1 * (moved > 1)})
    close(connect(tmp_path)[0][0], np.corrcoef(series[moved < 1].T))
    matrices, quality, _ = connect(tmp_path, denoise=Denoising(censor_above=0.3))
    close(matrices[0], np.corrcoef(series[moved < 0.3].T))
    assert (quality["censored"][0], quality["volumes"][0]) == (3, 77)
    assert "moves too much" in connect(tmp_path, quality=Quality(max_mean_fd=0.2))[1]["reason"][0]


def test_limits_that_cannot_apply_are_warned_of(series, tmp_path):
    np.save(tmp_path / "sub-1.npy", series)
    limits = Quality(max_mean_fd=0.2, min_seconds=100)
    said = connect(tmp_path, quality=limits, denoise=Denoising(censor_above=0.3))[2]
    for name in ("max_mean_fd", "min_seconds", "censor_above"):
        assert f"{name} does nothing" in said


@pytest.mark.parametrize("empty", [np.nan, 0])
def test_empty_rows_are_censored_volumes(empty, series, tmp_path):
    expected = np.corrcoef(series[3:].T)
    series[:3] = empty
    np.save(tmp_path / "sub-1.npy", series)
    close(connect(tmp_path)[0][0], expected)


def test_cifti(series, tmp_path):
    models = [
        (f"p{k}", nib.cifti2.BrainModelAxis.from_surface([k], 6, "CortexLeft")) for k in range(6)
    ]
    parcels, expected = nib.cifti2.ParcelsAxis.from_brain_models(models), np.corrcoef(series.T)
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
    image = nib.Cifti2Image(series, (nib.cifti2.SeriesAxis(0, 2, 80), parcels))
    nib.save(image, tmp_path / "a/sub-1.ptseries.nii")
    nib.save(nib.Cifti2Image(expected, (parcels, parcels)), tmp_path / "b/sub-1.pconn.nii")
    matrices, quality, _ = connect(tmp_path / "a")
    close(matrices[0], expected)
    assert quality["seconds"][0] == 160
    assert "too short" in connect(tmp_path / "a", quality=Quality(min_seconds=161))[1]["reason"][0]
    close(connect(tmp_path / "b")[0][0], expected)
    (tmp_path / "b/sub-1.pconn.nii").write_bytes(b"cut off")
    assert "no whole CIFTI" in connect(tmp_path / "b")[1]["reason"][0]


def test_conn_is_matched_by_its_names(series, tmp_path):
    expected, names = np.corrcoef(series.T), [f"atlas.{name}" for name in "abcdef"]
    z = np.arctanh(np.where(np.eye(6), np.nan, expected))
    content = {
        "Z": np.column_stack([np.ones(6), z[:, ::-1]]),
        "names": np.array(names, object),
        "names2": np.array(["Grey Matter", *names[::-1]], object),
    }
    savemat(tmp_path / "resultsROI_Subject004_Condition001.mat", content)
    matrices, quality, _ = connect(tmp_path)
    close(matrices[0], expected)
    assert quality["subject"][0] == "004"


def test_roistats_with_codes_that_must_agree(series, tmp_path):
    for subject, last in ((1, 4802), (2, 4803)):
        table = pd.DataFrame(series, columns=[f"Mean_{k}" for k in (10, 11, 17, 101, 102, last)])
        table.insert(0, "Sub-brick", [f"{k}[#{k}]" for k in range(80)])
        table.insert(0, "File", "errts.nii")
        write(tmp_path / f"sub-{subject}_rois.1D", table)
    matrices, quality, _ = connect(tmp_path)
    close(matrices, [np.corrcoef(series.T)])
    assert "has the region 4803" in quality["reason"][1]


@pytest.mark.parametrize(
    "header",
    [
        [f"7Networks_LH_Vis_{k}" for k in range(116)],
        [f"#{k + 1}" for k in range(200)],
        [f"#{1001 + k}" for k in range(116)],
    ],
)
def test_another_atlas_is_not_taken_for_aal(header, tmp_path, rng):
    write(tmp_path / "sub-1_rois.tsv", rng.normal(size=(116, len(header))), header=header)
    matrices, quality, _ = connect(tmp_path, AAL)
    assert not len(matrices)
    assert "fmri.atlas" in quality["reason"][0]


def test_atlas_tables(tmp_path):
    labels = np.zeros((4, 4, 4), np.int16)
    labels[0, 0, 0], labels[1, 1, :2], labels[3, 3, 3] = 1, 2, 3
    nib.save(nib.Nifti1Image(labels, np.diag([2, 2, 2, 1])), tmp_path / "atlas.nii")
    settings = AtlasSettings(str(tmp_path / "atlas.nii"), str(tmp_path / "atlas.tsv"))
    write(tmp_path / "atlas.tsv", {"index": [0, 1, 2], "name": list("abc")})
    with pytest.raises(InputError, match="has the label 3"):
        load_atlas(settings, Dialect())
    write(tmp_path / "atlas.tsv", {"index": [1, 2, 3], "label": list("abc")})
    atlas = load_atlas(replace(settings, drop=("a",)), Dialect())
    assert atlas.regions == ["b", "c"]
    close(region_centres(atlas), [[2, 2, 1], [6, 6, 6]])
    table = {"ROI": [2, 1], "X": [1, 4], "Y": [2, 5], "Z": [3, 6], "Network": ["Visual", "Motor"]}
    write(tmp_path / "atlas.tsv", table)
    atlas = load_atlas(settings.only("labels"), Dialect())
    assert atlas.region_lobes == ["Motor", "Visual"]
    close(region_centres(atlas), [[4, 5, 6], [1, 2, 3]])


def test_indefinite_matrices_are_repaired_unless_gross(tmp_path, rng):
    singular = np.corrcoef(rng.normal(size=(40, 15)))
    rounded = singular.round(2)
    np.save(tmp_path / "sub-1_matrix.npy", rounded)
    signs = np.triu(rng.choice([-0.8, 0.8], (40, 40)), 1)
    np.save(tmp_path / "sub-2_matrix.npy", signs + signs.T + np.eye(40))
    matrices, quality, said = connect(tmp_path, load_atlas(AtlasSettings(regions=40), Dialect()))
    assert np.linalg.eigvalsh(rounded)[0] < -0.01
    assert np.linalg.eigvalsh(matrices[0])[0] > -1e-9
    close(matrices, [singular], 0.02)
    close(quality["repair"][0], np.abs(matrices[0] - rounded).max())
    assert "max_repair" in quality["reason"][1]
    assert "MANY SCANS ARE LOST" in said


def test_a_concatenation_counts_once_and_mixed_denoising_is_warned_of(series, tmp_path):
    for name in ("1_dir-AP", "1_dir-PA", "1", "2_desc-gsr"):
        np.save(tmp_path / f"sub-{name}_timeseries.npy", series)
    _, quality, said = connect(tmp_path)
    assert ["dir-" in file for file in quality["file"]] == [True, True, False]
    assert "not all processed alike" in said


def test_regions_that_many_lack_are_dropped_and_listed(series, tmp_path):
    for subject, lacking in enumerate([[1], [1], [1, 4], [], []]):
        np.save(tmp_path / f"sub-{subject}.npy", np.where(np.isin(range(6), lacking), 0, series))
    matrices, quality, said = connect(tmp_path, quality=Quality(drop_regions_lacking_in=0.25))
    close(matrices, [np.corrcoef(np.delete(series, 1, axis=1).T)] * 4)
    assert "The region 2 3 of 5 scans lack it" in said
    assert "region 5 is constant" in quality["reason"][2]


def test_equal_durations_go_by_seconds_and_by_visit(tmp_path, rng):
    runs = {"1": (60, 3), "2": (200, 1), "3_run-1": (60, 2), "3_run-2": (60, 2)}
    runs |= {"4_run-1": (50, 2), "4_run-2": (100, 2)}
    for name, (volumes, tr) in runs.items():
        np.save(tmp_path / f"sub-{name}_timeseries.npy", rng.normal(size=(volumes, 6)))
        (tmp_path / f"sub-{name}_timeseries.json").write_text(f'{{"RepetitionTime": {tr}}}')
    matrices, quality, said = connect(tmp_path, equal_durations=True)
    assert quality["volumes"].fillna(0).tolist() == [60, 180, 45, 45, 0, 90]
    close(matrices[1], np.corrcoef(np.load(tmp_path / "sub-2_timeseries.npy")[:180].T))
    assert "LOST" not in said


def test_finding(tmp_path):
    def found(folder, *names):
        for name in names:
            (tmp_path / folder / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / folder / name).touch()
        return find_scans(tmp_path / folder, ScanSettings(), Dialect())

    (scan,) = found("folders", "sub-01/ses-b/aal.csv", "visits.csv")
    assert (scan.subject, scan.session) == ("01", "b")
    bold = "sub-1_task-rest_space-MNI152NLin6Asym_res-{}_desc-preproc_bold.nii.gz"
    (scan,) = found("derivatives2", bold.format(1), bold.format(2), bold.format(3))
    assert "res-2" in scan.path.name
    write(
        tmp_path / "raw/sub-1/ses-1/sub-1_ses-1_scans.tsv",
        {"filename": ["func/sub-1_ses-1_task-rest_bold.nii"], "acq_time": ["2020-01-05T10:11:12"]},
    )
    others = ["sub-1/ses-1/perf/sub-1_ses-1_aslcontext.tsv", "sub-1/notes.txt"]
    (scan,) = found("raw", "sub-1/ses-1/func/sub-1_ses-1_task-rest_bold.nii", *others)
    assert scan.date == np.datetime64("2020-01-05")
