"""Tilted heads, faulty volumes, long runs and fMRIPrep's confounds."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from geomixed import InputError, storage
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.connectivity import Connector
from geomixed.fmri.finding.scans import Scan
from geomixed.fmri.preprocessing import pieces
from geomixed.fmri.preprocessing.alignment import Volume, align
from geomixed.fmri.preprocessing.images import Run, read_run
from geomixed.fmri.preprocessing.realign import correct_motion, realign
from geomixed.fmri.preprocessing.registration import anatomy_match, register
from geomixed.fmri.preprocessing.steps import preprocess
from geomixed.fmri.preprocessing.template import load_template
from geomixed.fmri.settings import AtlasSettings, Denoising, Fmri, Preprocessing, Quality
from geomixed.fmri.signals.confounds import CONFOUNDS
from geomixed.readers.cells import Dialect
from references import DATA, close, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
AAL = load_atlas(AtlasSettings(), Dialect())


def test_the_search_undoes_a_large_turn():
    template = load_template(AAL.image)
    model = Volume(template.brain * (1.6 - template.t1), template.affine)
    turn = Rotation.from_euler("xyz", [35, -25, 30], degrees=True).as_matrix()
    grid = Volume(np.empty((52, 52, 52)), np.diag([4, 4, 4, 1]))
    truth = nib.affines.from_matvec(1.1 * turn, [0, -17, 5] - 1.1 * turn @ np.full(3, 104))
    scan = Volume(model.at(nib.affines.apply_affine(truth, grid.points)), grid.affine)
    found = align(scan, np.ones((52, 52, 52), bool), model)
    brain = grid.points[scan.values > 0]
    close(nib.affines.apply_affine(found, brain), nib.affines.apply_affine(truth, brain), 1)


@needs_data
def test_a_head_stored_backwards_has_a_good_dice_and_no_match():
    path = DATA / "fmri/studyforrest/sub-02/func/sub-02_task-oneback_run-1_bold.nii.gz"
    image = nib.as_closest_canonical(nib.load(path).slicer[..., :5])
    found = register(
        image.get_fdata().mean(axis=3)[::-1, ::-1], image.affine, load_template(AAL.image), 1
    )
    assert found.dice > Quality().min_dice
    assert found.anatomy_match < Quality().min_anatomy_match


@pytest.fixture
def swaying(rng):
    """A blob (x, y, z, 14) that moves to the right, and by how many mm."""
    blob = 100 + 900 * np.pad(ndimage.gaussian_filter(rng.random((16, 16, 16)), 1), 6)
    blob, shifts = ndimage.gaussian_filter(blob, 1), np.arange(14) / 10
    volumes = [ndimage.shift(blob, (shift, 0, 0), mode="nearest") for shift in shifts]
    return np.stack(volumes, axis=3).astype(np.float32), shifts


def test_blank_volumes_are_censored_in_a_run_read_in_pieces(swaying, monkeypatch):
    monkeypatch.setenv("FSLOUTPUTTYPE", "NIFTI_PAIR_GZ")
    monkeypatch.setattr(pieces, "PIECE", 28**3 * 5)
    data, shifts = swaying
    before = data[..., 13].copy()
    data[..., [0, 6]] = 0
    run = Run(data, np.eye(4), 2.0, 2, np.linspace(0, 1e-3, 28), 4, before)
    motion = realign(data, run, pieces.survey(data), motion_correction=True)
    assert list(np.flatnonzero(~motion.usable)) == [0, 6]
    close(motion.parameters[motion.usable, 0], shifts[motion.usable] - 0.1, 0.03)
    close(motion.displacement[[5, 7]], [0.1, 0.2], 0.05)
    assert np.isnan(motion.displacement[6])


def test_a_jump_into_the_first_kept_volume_of_a_raw_run(swaying):
    data, _ = swaying
    run = Run(data[..., 10:], np.eye(4), 2.0, dropped=1, last_dropped=data[..., 0])
    close(realign(run.data, run, pieces.survey(run.data), True).displacement[0], 1, 0.1)


def test_what_niimath_cannot_fit(swaying):
    data, _ = swaying
    data[14, 14, 14, 3] = np.nan
    _, motion = correct_motion(data, Run(data, np.eye(4), 2.0))
    assert list(np.flatnonzero(np.isnan(motion[:, 0]))) == [3]
    data[..., 0] = 0
    with pytest.raises(InputError, match="niimath could not"):
        correct_motion(data, Run(data, np.eye(4), 2.0))


def test_constant_slice_timing_is_skipped(swaying, tmp_path):
    nib.save(nib.Nifti1Image(swaying[0], np.eye(4)), tmp_path / "a_bold.nii")
    (tmp_path / "a_bold.json").write_text(json.dumps({"SliceTiming": [0.1] * 28}))
    assert read_run(tmp_path / "a_bold.nii", Preprocessing(), raw=True).slice_times is None


class Derivative:
    """A run of four regions and 300 volumes, with fMRIPrep's table, in `folder`."""

    def __init__(self, folder, rng):
        self.folder, self.signals = folder, rng.normal(size=(4, 300))
        labels = np.arange(1, 5, dtype=np.int16).reshape(2, 2, 1)
        nib.save(nib.Nifti1Image(labels, np.eye(4)), folder / "atlas.nii")
        self.atlas = load_atlas(AtlasSettings(str(folder / "atlas.nii"), regions=4), Dialect())
        table = pd.DataFrame(rng.normal(0, 1e-4, (300, 9)), columns=[*CONFOUNDS, "global_signal"])
        table = table.join(table.diff().add_suffix("_derivative1"))
        components = [f"a_comp_cor_0{k}" for k in range(7)]
        self.table = table.join((table**2).add_suffix("_power2"))
        self.table[components] = rng.normal(size=(300, 7))
        masks = {name: {"Mask": "combined"} for name in components}
        (folder / "sub-1_desc-confounds_timeseries.json").write_text(json.dumps(masks))

    def connect(self, added=0, **denoise):
        table = self.folder / "sub-1_desc-confounds_timeseries.tsv"
        self.table.to_csv(table, sep="\t", na_rep="n/a", index=False)
        path = self.folder / "sub-1_echo-1_space-MNI152NLin6Asym_desc-preproc_bold.nii.gz"
        image = nib.Nifti1Image((self.signals + added).reshape(2, 2, 1, 300), np.eye(4))
        image.header["pixdim"][4] = 2
        nib.save(image, path)
        scan = preprocess(path, "fmriprep", self.atlas, Preprocessing(), 1)
        storage.save(self.folder / "scan.npz", "scan", **scan, notes=[], reason="")
        connector = Connector(self.atlas, Fmri(denoise=Denoising(**denoise)), Dialect())
        return connector.connect(Scan(path, "1", "", "fmriprep"), self.folder / "scan.npz")


@pytest.mark.parametrize(
    ("strategy", "column"),
    [
        ({"confounds": "24p"}, "rot_x_derivative1_power2"),
        ({"confounds": "36p"}, "csf_derivative1"),
        ({"confounds": "acompcor"}, "a_comp_cor_04"),
        ({"global_signal": True}, "global_signal"),
    ],
)
def test_a_strategy_removes_what_the_basic_one_leaves(strategy, column, tmp_path, rng):
    run = Derivative(tmp_path, rng)
    nuisance = 3 * (run.table[column] / run.table[column].std()).fillna(0).to_numpy()
    close(run.connect(nuisance, **strategy)[0], run.connect(**strategy)[0], 1e-4)
    assert np.abs(run.connect(nuisance)[0] - run.connect()[0]).max() > 0.1
    del run.table[column]
    assert "fmri.denoise.confounds" in run.connect(**strategy)[1]["reason"]


def test_unsteady_volumes_and_a_jump_into_the_first_kept_one(tmp_path, rng, monkeypatch):
    run = Derivative(tmp_path, rng)
    for k in range(7):
        run.table[f"non_steady_state_outlier0{k}"] = 1.0 * (run.table.index == k)
    run.table.loc[7:, "trans_z"] += 3
    expected, quality = run.connect(censor_above=0.5)
    assert (quality["volumes"], quality["censored"], round(quality["max_fd"])) == (292, 1, 3)
    monkeypatch.setattr(pieces, "PIECE", 4 * 64)
    close(run.connect(50.0 * (np.arange(300) < 8), censor_above=0.5)[0], expected)


def test_a_few_bright_voxels_do_not_spoil_the_anatomy_match(rng):
    tissue = ndimage.gaussian_filter(rng.normal(size=(30, 30, 30)), 1)
    spikes, brain = 30 * (rng.random(tissue.shape) < 0.001), np.ones(tissue.shape, bool)
    grid = np.diag([3, 3, 3, 1])
    assert anatomy_match(Volume(tissue + spikes, grid), [tissue], brain) > 0.5
    assert anatomy_match(Volume(tissue[::-1] + spikes, grid), [tissue], brain) < 0.15


@pytest.mark.parametrize(("match", "verdict"), [(0.1, "failed:"), (0.21, "Look at"), (0.3, "")])
def test_a_poor_anatomy_match_excludes_and_a_doubtful_one_warns(match, verdict, tmp_path, rng):
    run = Derivative(tmp_path, rng)
    run.connect()
    stored = storage.load(tmp_path / "scan.npz", "scan") | {"dice": 0.97, "anatomy_match": match}
    storage.save(tmp_path / "scan.npz", "scan", **stored)
    connector = Connector(run.atlas, Fmri(), Dialect())
    matrix, quality = connector.connect(Scan(tmp_path, "1", "", "raw"), tmp_path / "scan.npz")
    said = quality["reason"] + quality["notes"]
    assert (matrix is None) == (match == 0.1)
    assert verdict in said and bool(said) == bool(verdict)
