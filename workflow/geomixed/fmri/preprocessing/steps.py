"""One image to regional signals, confounds and quality measures."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import binary_dilation

from geomixed.arrays import Array
from geomixed.fmri.atlas import Atlas
from geomixed.fmri.finding.bids import confounds_file, entities, mask_file
from geomixed.fmri.preprocessing.images import Run, read_image, read_run
from geomixed.fmri.preprocessing.realign import correct_motion, correct_slice_timing
from geomixed.fmri.preprocessing.regions import coverage, region_signals, smooth
from geomixed.fmri.preprocessing.template import labels_on_grid, load_template, resample_labels
from geomixed.fmri.settings import Preprocessing
from geomixed.notes import InputError, assumed
from geomixed.readers.cells import Dialect
from geomixed.readers.table import read_table
from geomixed.released import takes_mappings

CONFOUNDS = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z", "white_matter", "csf")
PUREST_VOXELS = 20
FEWEST_SLICES = 12


@takes_mappings
def preprocess(
    path: Path, kind: str, atlas: Atlas, settings: Preprocessing, seed: int
) -> dict[str, Any]:
    """`signals` (T, K), `confounds` (T, 8), `coverage` (K,), and what the overlay draws."""
    assert atlas.image, "the config is checked for an atlas image before any scan is read"
    run = read_run(path, settings, raw=kind == "raw")
    if kind == "raw":
        data, found = _from_raw(run, atlas.image, atlas.region_labels, settings, seed)
    else:
        data = run.data
        found = _from_fmriprep(run, path, atlas.image, atlas.region_labels, settings)
    signal = found.pop("signal")
    smoothed = smooth(data, signal, run.voxel_size, settings.smoothing_fwhm)
    signals = region_signals(
        smoothed, found["labels"], signal, atlas.region_labels, settings.extraction
    )
    return found | {
        "signals": signals,
        "repetition_time": run.repetition_time,
        "mean": data.mean(axis=3),
        "voxel_size": run.voxel_size,
    }


def _from_raw(
    run: Run, atlas_image: Path, wanted: list[int], settings: Preprocessing, seed: int
) -> tuple[Array, dict[str, Any]]:
    from geomixed.fmri.preprocessing.registration import register  # ANTs is slow to import

    if min(run.data.shape[:3]) < FEWEST_SLICES:
        raise InputError(f"It has {run.data.shape[:3]} voxels, too few for a whole brain.")
    varies = np.ptp(run.data, axis=3) > 0
    if not varies.any():
        raise InputError("All volumes are the same. Convert the scan again.")
    data, motion = correct_slice_timing(run), np.zeros((run.data.shape[3], 6))
    if settings.motion_correction:
        data, motion = correct_motion(data, run)
    template = load_template(atlas_image)
    found = register(data.mean(axis=3), run.affine, template, seed)
    # Motion carries voxels at the edge out of view, and they come back as zeros.
    signal = found.signal & varies & (data != 0).all(axis=3)
    # A voxel beside a region shares its signal, which the regression would then take out of all.
    regions = np.isin(found.labels, wanted)
    outside_regions = (signal & ~regions) * np.where(binary_dilation(regions), 0.7, 1)
    tissues = [_purest(data, share * outside_regions) for share in (found.white, found.ventricles)]
    # AAL spills over the template's brain, and what lies out there is not missed.
    in_view = coverage(template.labels * (template.brain > 0), found.signal_in_template, wanted)
    usable = coverage(found.labels * found.signal, signal, wanted)
    return data, {
        "confounds": np.column_stack([motion, *tissues]),
        "coverage": in_view * usable,
        "labels": found.labels,
        "brain": found.brain,
        "signal": signal,
        "dice": found.dice,
        "slice_timing": "skipped" if run.slice_times is None else "corrected",
    }


def _purest(data: Array, share: Array) -> Array:
    """The mean signal of the voxels that are at least 95% of one tissue, or of the purest few."""
    threshold = min(0.95, np.sort(share, axis=None)[-PUREST_VOXELS])
    if threshold < 0.5:
        raise InputError("Too little white matter or CSF is in view to take their signals.")
    return data[share >= threshold].mean(axis=0, dtype=float)


def _from_fmriprep(
    run: Run, path: Path, atlas_image: Path, wanted: list[int], settings: Preprocessing
) -> dict[str, Any]:
    space = entities(path).get("space", "native")
    if not space.startswith("MNI152"):
        raise InputError(f"{path} is in the space {space}, not in MNI space. Give the MNI version.")
    confounds = _fmriprep_confounds(path, settings.drop_volumes, run.data.shape[3])
    shape, mask = run.data.shape[:3], mask_file(path)
    labels = labels_on_grid(atlas_image, run.affine, shape)
    signal = np.ptp(run.data, axis=3) > 0
    if mask:
        signal &= labels_on_grid(mask, run.affine, shape) > 0
    else:
        assumed("There is no brain mask, so every voxel that varies counts as brain.")
    # Coverage is measured on the atlas's grid, which also has what lies outside the image.
    whole, image = read_image(atlas_image, 3)
    seen = resample_labels(signal, run.affine, image.affine, whole.shape) > 0
    return {
        "confounds": confounds,
        "coverage": coverage(whole.round().astype(int), seen, wanted),
        "labels": labels,
        "brain": signal,
        "signal": signal,
        "dice": None,
        "slice_timing": "left to fMRIPrep",
    }


def _fmriprep_confounds(image: Path, dropped: int, volumes: int) -> Array:
    path = confounds_file(image)
    if path is None:
        raise InputError(f"{image} has no desc-confounds table beside it. Copy it there.")
    table = read_table(path, CONFOUNDS, Dialect(decimal="."))
    if len(table.cells) != dropped + volumes:
        raise InputError(f"{path} has {len(table.cells)} rows for {dropped + volumes} volumes.")
    columns = []
    for name in CONFOUNDS:
        column = table.numbers(name)
        if np.isnan(column.iloc[0]) and not dropped:
            assumed(f"{name} is n/a in the first row, and takes the value of the second.")
        column.iloc[:2] = column.iloc[:2].bfill()
        table.require(column.iloc[dropped:].notna(), name, "is missing. Run fMRIPrep again")
        columns.append(column.to_numpy()[dropped:])
    return np.column_stack(columns)
