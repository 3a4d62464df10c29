import json
import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from geomixed import InputError
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.preprocessing.images import Run, read_run
from geomixed.fmri.preprocessing.realign import correct_slice_timing
from geomixed.fmri.preprocessing.regions import region_signals
from geomixed.fmri.preprocessing.steps import preprocess
from geomixed.fmri.preprocessing.template import labels_on_grid
from geomixed.fmri.signals.denoise import denoise, framewise_displacement
from geomixed.fmri.synthetic import SyntheticCohort, phantom
from geomixed.notes import collected
from geomixed.readers.cells import Dialect
from made_up import configured
from references import DATA, close, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
FMRI = configured()["fmri"]
ATLAS = load_atlas(FMRI["atlas"], Dialect())
EDGES = np.triu_indices(90, 1)


def connectivity(path, kind="raw", **settings):
    scan = preprocess(path, kind, ATLAS, FMRI["preprocess"] | settings, seed=1)
    keep = np.ones(len(scan["signals"]), bool)
    signals = denoise(
        scan["signals"], scan["confounds"], keep, scan["repetition_time"], FMRI["denoise"]
    )
    return scan, np.corrcoef(signals.T)


def save(path, data, affine=None, tr=2.0, **sidecar):
    image = nib.Nifti1Image(data.astype(np.float32), np.eye(4) if affine is None else affine)
    image.header["pixdim"][4] = tr
    nib.save(image, path)
    path.with_name(path.name.split(".")[0] + ".json").write_text(json.dumps(sidecar))
    return path


def test_phantom(tmp_path, rng):
    cohort = SyntheticCohort(ATLAS.lobes[:90], 0, volumes=200)
    signals = cohort.signals(cohort.visits(cohort.subjects("CN", 1, rng), rng), rng)[0]
    motion = phantom.random_motion(200, rng)
    image = phantom.phantom(signals, motion, 3, ATLAS.image, rng)
    path = save(
        tmp_path / "a_bold.nii",
        image.get_fdata(),
        image.affine,
        3,
        SliceTiming=list(phantom.slice_times(3)),
    )
    scan, corrected = connectivity(path, drop_volumes=0)
    _, uncorrected = connectivity(path, drop_volumes=0, motion_correction=False)
    error = np.abs(scan["confounds"][:, :6] - motion) * np.repeat([1, 50], 3)
    agreement = np.corrcoef(
        [matrix[EDGES] for matrix in (np.corrcoef(signals.T), corrected, uncorrected)]
    )[0]
    print(error.max(), agreement)
    assert error.max() < 0.1
    assert agreement[1] > 0.9
    assert agreement[2] < agreement[1] - 0.1


@needs_data
def test_a_real_scan_and_its_flipped_copy(tmp_path):
    path = DATA / "fmri/studyforrest/sub-02/func/sub-02_task-oneback_run-1_bold.nii.gz"
    scan, matrix = connectivity(path, slice_order="ascending")
    assert scan["dice"] > 0.9
    assert scan["coverage"].min() > FMRI["quality"]["min_coverage"]
    assert np.diag(matrix, 1)[::2].mean() > matrix[EDGES].mean() + 0.3
    left, right = (np.argwhere(scan["labels"] == label)[:, 0].mean() for label in (1, 2))
    assert left < right
    flipped = nib.load(path).as_reoriented(np.array([[1, -1], [0, 1], [2, -1]]))
    copy = save(tmp_path / "flipped_bold.nii", flipped.get_fdata(dtype=np.float32), flipped.affine)
    close(connectivity(copy, slice_order="ascending")[1], matrix, 1e-3)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_slice_timing_undoes_known_delays(axis):
    delays, time = np.array([0, 1.0, 0.5, 1.5]), 2.0 * np.arange(80)
    data = np.moveaxis(
        100 + np.sin(0.3 * (time + delays[:, None])) * np.ones((3, 3, 1, 1)), 2, axis
    )
    corrected = correct_slice_timing(Run(data.astype(np.float32), np.eye(4), 2.0, axis, delays))
    assert np.abs(corrected - 100 - np.sin(0.3 * (time + 0.75)))[..., 10:-10].max() < 0.02


@pytest.mark.parametrize(
    ("header", "sidecar", "said"),
    [
        (1, {"RepetitionTime": 2}, "sidecar wins"),
        (2000, {}, "milliseconds"),
        (2, {"RepetitionTime": 2000}, "milliseconds"),
        (2, {}, "slice timing is not corrected"),
    ],
)
def test_repetition_time(header, sidecar, said, tmp_path, rng):
    path = save(tmp_path / "a_bold.nii", rng.random((4, 4, 4, 20)), tr=header, **sidecar)
    with collected() as notes:
        assert read_run(path, FMRI["preprocess"], raw=True).repetition_time == 2
    assert said in str(notes)


def test_sidecars_are_inherited_and_slice_times_follow_a_flip(tmp_path, rng):
    folder = tmp_path / "sub-1/ses-1/func"
    folder.mkdir(parents=True)
    (tmp_path / "task-rest_bold.json").write_text(
        '{"RepetitionTime": 9, "SliceTiming": [0, 1, 0.5]}'
    )
    (tmp_path / "task-other_bold.json").write_text('{"SliceTiming": [0, 0, 0]}')
    path = save(
        folder / "sub-1_ses-1_task-rest_bold.nii",
        rng.random((4, 4, 3, 20)),
        np.diag([1, 1, -1, 1]),
        RepetitionTime=2,
    )
    run = read_run(path, FMRI["preprocess"], raw=True)
    assert (run.repetition_time, list(run.slice_times)) == (2, [0.5, 1, 0])


def test_a_truncated_image(tmp_path, rng):
    path = save(tmp_path / "a_bold.nii.gz", rng.random((9, 9, 9, 20)))
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(InputError, match="truncated"):
        read_run(path, FMRI["preprocess"], raw=True)


def test_a_single_slice(tmp_path, rng):
    with pytest.raises(InputError, match="too few for a whole brain"):
        connectivity(save(tmp_path / "a_bold.nii", rng.random((40, 40, 1, 20))))


def test_fmriprep_derivatives(tmp_path, rng):
    """With NaN voxels, n/a in the first row of the confounds, and then the top cut off."""
    affine = nib.affines.from_matvec(np.diag([-4, 4, 4]), [90, -126, -72])
    labels, signals, csf = (
        labels_on_grid(ATLAS.image, affine, (46, 55, 46)),
        rng.normal(size=(117, 100)),
        rng.normal(size=100),
    )
    data = 500 + signals[labels] + 3 * csf
    data[20, 30, 30, 5] = np.nan
    confounds = pd.DataFrame(
        0.0, range(100), [f"{a}_{b}" for a in ("trans", "rot") for b in "xyz"]
    ).assign(csf=csf, white_matter=csf)
    confounds.loc[0, "trans_x"] = np.nan
    confounds.to_csv(
        tmp_path / "sub-1_desc-confounds_timeseries.tsv", sep="\t", na_rep="n/a", index=False
    )
    path = save(tmp_path / "sub-1_space-MNI152NLin6Asym_res-4_desc-preproc_bold.nii", data, affine)
    _, matrix = connectivity(path, "fmriprep", drop_volumes=0)
    close(
        matrix,
        np.corrcoef(
            denoise(signals[1:91].T, csf[:, None], np.ones(100, bool), 2, FMRI["denoise"]).T
        ),
        1e-3,
    )

    scan = preprocess(save(path, data[:, :, :28], affine), "fmriprep", ATLAS, FMRI["preprocess"], 1)
    coverage = dict(zip(ATLAS.regions, scan["coverage"], strict=True))
    assert (coverage["Paracentral_Lobule_L"], coverage["Amygdala_R"]) == (0, 1)
    close(scan["signals"][:, 89], data[labels == 90].mean(axis=0)[4:], 1e-3)
    with pytest.raises(InputError, match="not in MNI space"):
        connectivity(
            save(tmp_path / "sub-1_space-T1w_desc-preproc_bold.nii", data, affine), "fmriprep"
        )


@needs_data
@pytest.mark.parametrize(
    "name", ["test-v21_desc-confounds_timeseries.tsv", "test_desc-confounds_regressors.tsv"]
)
def test_displacement_equals_fmripreps(name, tmp_path, rng):
    table = pd.read_csv(shutil.copy(DATA / "fmri/fmriprep/nilearn" / name, tmp_path), sep="\t")
    path = tmp_path / f"{name.split('_')[0]}_space-MNI152NLin6Asym_desc-preproc_bold.nii"
    scan = preprocess(
        save(path, rng.random((4, 4, 4, len(table)))), "fmriprep", ATLAS, FMRI["preprocess"], 1
    )
    gaps = (
        framewise_displacement(scan["confounds"][:, :6])[1:] - table["framewise_displacement"][5:]
    )
    # One row of the older file is off from its own motion columns by exactly 0.02.
    assert set(gaps.abs().round(4)) <= {0, 0.02}


def test_seed_cubes():
    labels, data = np.zeros((9, 9, 9), int), np.zeros((9, 9, 9, 1))
    labels[2:7, 2:7, 2:7], data[4, 4, 4] = 1, 1
    means = [
        region_signals(data, labels, labels >= 0, [1], how)[0, 0]
        for how in ("parcel", "cube", "voxel")
    ]
    close(means, [1 / 125, 1 / 27, 1])


def test_denoising_keeps_the_band_and_bridges_censored_volumes(rng):
    time = 2.0 * np.arange(300)
    wanted, nuisance = np.sin(2 * np.pi * 0.04 * time), rng.normal(size=300)
    signal = wanted + np.sin(2 * np.pi * 0.2 * time) + time / 50 + 2 * nuisance
    keep = ~np.isin(np.arange(300), [0, 120])
    signal[~keep] = 1000
    (cleaned,) = denoise(signal[:, None], nuisance[:, None], keep, 2, FMRI["denoise"]).T
    assert np.corrcoef(cleaned, wanted[keep])[0, 1] > 0.95
    with pytest.raises(InputError, match="too short to filter"):
        denoise(signal[:30, None], nuisance[:30, None], keep[:30], 2, FMRI["denoise"])
