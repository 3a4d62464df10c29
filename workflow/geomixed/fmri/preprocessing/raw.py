"""A raw run: realigned in a scratch file, registered, and reduced to signals."""

import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.ndimage import binary_dilation

from geomixed.arrays import Array
from geomixed.fmri.preprocessing.images import Run, checked_survey, open_run, with_slice_times
from geomixed.fmri.preprocessing.pieces import pieces, survey
from geomixed.fmri.preprocessing.realign import realign, slab_axis
from geomixed.fmri.preprocessing.regions import coverage, signals_of_run
from geomixed.fmri.preprocessing.template import load_template
from geomixed.fmri.settings import Preprocessing
from geomixed.notes import InputError

PUREST_VOXELS = 20
FEWEST_SLICES = 12


def from_raw(
    path: Path, atlas_image: Path, wanted: list[int], settings: Preprocessing, seed: int
) -> dict[str, Any]:
    from geomixed.fmri.preprocessing.registration import register  # ANTs is slow to import

    run = with_slice_times(open_run(path, settings.drop_volumes), path, settings.slice_order)
    shape = run.data.shape
    if min(shape[:3]) < FEWEST_SLICES:
        raise InputError(f"It has {shape[:3]} voxels, too few for a whole brain.")
    with tempfile.TemporaryFile() as scratch, h5py.File(scratch, "w") as file:
        data = _copy(run, file)
        before = checked_survey(data, run.dropped)
        motion = realign(data, run, before, settings.motion_correction)
        after = survey(data)
        template = load_template(atlas_image)
        found = register(after.mean, run.affine, template, seed)
        # Motion carries voxels at the edge out of view, and they come back as zeros.
        signal = found.signal & before.varies & after.never_zero
        # A voxel beside a region shares its signal, which the regression would take out of all.
        regions = np.isin(found.labels, wanted)
        outside = (signal & ~regions) * np.where(binary_dilation(regions), 0.7, 1)
        tissues = [_purest(share * outside) for share in (found.white, found.ventricles)]
        signals, tissue_signals = signals_of_run(
            data, run.voxel_size, found.labels, signal, wanted, settings, tissues
        )
    # AAL spills over the template's brain, and what lies out there is not missed.
    in_view = coverage(template.labels * (template.brain > 0), found.signal_in_template, wanted)
    return {
        "signals": signals,
        "confounds": np.column_stack([motion.parameters, tissue_signals]),
        "displacement": motion.displacement,
        "usable": motion.usable,
        "coverage": in_view * coverage(found.labels * found.signal, signal, wanted),
        "mean": after.mean,
        "labels": found.labels,
        "brain": found.brain,
        "dice": found.dice,
        "anatomy_match": found.anatomy_match,
        "slice_timing": "skipped" if run.slice_times is None else "corrected",
        "repetition_time": run.repetition_time,
        "voxel_size": run.voxel_size,
    }


def _copy(run: Run, file: h5py.File) -> h5py.Dataset:
    """In blocks that are quick to read both by volume and by slab."""
    shape = run.data.shape
    block = [*shape[:3], min(shape[3], pieces(shape)[0][3].stop)]
    block[slab_axis(run)] = 1
    data = file.create_dataset("run", shape, np.float32, chunks=tuple(block))
    for piece in pieces(shape):
        data[piece] = run.data[piece]
    return data


def _purest(share: Array) -> Array:
    """The voxels that are at least 95% of one tissue, or the purest few."""
    threshold = min(0.95, np.sort(share, axis=None)[-PUREST_VOXELS])
    if threshold < 0.5:
        raise InputError("Too little white matter or CSF is in view to take their signals.")
    return share >= threshold
