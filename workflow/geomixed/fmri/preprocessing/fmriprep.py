"""A run that fMRIPrep has brought to MNI space, reduced to signals."""

from pathlib import Path
from typing import Any

import numpy as np

from geomixed.fmri._nifti import read_image
from geomixed.fmri.finding.bids import entities, mask_file
from geomixed.fmri.preprocessing.images import checked_survey, open_run
from geomixed.fmri.preprocessing.regions import coverage, signals_of_run
from geomixed.fmri.preprocessing.template import labels_on_grid, resample_labels
from geomixed.fmri.settings import Preprocessing
from geomixed.fmri.signals.confounds import basic_confounds, confounds_table, unsteady_volumes
from geomixed.fmri.signals.denoise import framewise_displacement
from geomixed.notes import InputError, assumed


def from_fmriprep(
    path: Path, atlas_image: Path, wanted: list[int], settings: Preprocessing
) -> dict[str, Any]:
    space = entities(path).get("space", "native")
    if not space.startswith("MNI152"):
        raise InputError(f"{path} is in the space {space}, not in MNI space. Give the MNI version.")
    table = confounds_table(path)
    dropped = max(settings.drop_volumes, unsteady_volumes(table))
    if dropped > settings.drop_volumes:
        assumed(f"The first {dropped} volumes are dropped: fMRIPrep flags them as not steady.")
    run = open_run(path, dropped)
    grid, volumes = run.data.shape[:3], run.data.shape[3]
    confounds = basic_confounds(table, dropped, volumes)
    # Taken before volumes are dropped, so that a jump into the first kept one counts.
    displacement = framewise_displacement(confounds[:, :6])
    displacement[0] = np.nan

    seen, mask = checked_survey(run.data, dropped), mask_file(path)
    labels, signal = labels_on_grid(atlas_image, run.affine, grid), seen.varies
    if mask:
        signal = signal & (labels_on_grid(mask, run.affine, grid) > 0)
    else:
        assumed("There is no brain mask, so every voxel that varies counts as brain.")
    # Coverage is measured on the atlas's grid, which also has what lies outside the image.
    whole, image = read_image(atlas_image, 3)
    in_atlas = resample_labels(signal, run.affine, image.affine, whole.shape) > 0
    return {
        "signals": signals_of_run(run.data, run.voxel_size, labels, signal, wanted, settings)[0],
        "confounds": confounds[dropped:],
        "displacement": displacement[dropped:],
        "usable": ~seen.blank,
        "coverage": coverage(whole.round().astype(int), in_atlas, wanted),
        "mean": seen.mean,
        "labels": labels,
        "brain": signal,
        "dice": None,
        "anatomy_match": None,
        "slice_timing": "left to fMRIPrep",
        "repetition_time": run.repetition_time,
        "voxel_size": run.voxel_size,
    }
