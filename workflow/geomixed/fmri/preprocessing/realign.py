"""Slice timing and motion correction, by niimath."""

import os
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from geomixed.arrays import Array
from geomixed.fmri.preprocessing.images import Run
from geomixed.fmri.preprocessing.pieces import Survey, pieces
from geomixed.fmri.signals.denoise import framewise_displacement
from geomixed.notes import InputError, listing, warn


@dataclass(frozen=True)
class Motion:
    parameters: Array  # (T, 6); a volume that is not usable repeats the one before it
    displacement: Array  # (T,) mm; NaN where it is unknown
    usable: Array  # (T,)


def realign(store: Any, run: Run, seen: Survey, motion_correction: bool) -> Motion:
    """Correct the copy of the run in `store`, an array on disk, in place."""
    first = store[..., int(seen.blank.argmin())]
    # Slice timing would spread a blank volume into its neighbours, so another stands in for it.
    stand_ins = _last_usable(~seen.blank)
    for slab in pieces(store.shape, axis=slab_axis(run)):
        data = np.where(seen.finite[slab][..., None], store[slab][..., stand_ins], 0)
        store[slab] = correct_slice_timing(replace(run, data=data))
    volumes = store.shape[3]
    if not motion_correction:
        return Motion(np.zeros((volumes, 6)), np.full(volumes, np.nan), ~seen.blank)

    reference, parts = store[..., :1], []
    for piece in pieces(store.shape):
        aligned, motion = correct_motion(np.concatenate([reference, store[piece]], axis=3), run)
        store[piece] = aligned[..., 1:]
        parts.append(motion[1:])
    parameters = np.concatenate(parts)
    usable = np.isfinite(parameters).all(axis=1) & ~seen.blank
    if len(unfitted := np.flatnonzero(~usable & ~seen.blank)):
        warn(f"The motion of volume {listing(unfitted + run.dropped + 1)} could not be fitted.")
    parameters = parameters[_last_usable(usable)]
    displacement = framewise_displacement(parameters)
    displacement[0] = _step_into(first, run)
    return Motion(parameters, np.where(usable, displacement, np.nan), usable)


def slab_axis(run: Run) -> int:
    """An axis along which the run can be cut so that each part has all slices."""
    return 1 if run.slice_axis == 0 else 0


def correct_slice_timing(run: Run) -> Array:
    """Shift every slice to the mean time of the slices. niimath wants them along the third axis."""
    data = run.data[..., :]
    if run.slice_times is None:
        return data
    order = [0, 1, 2, 3]
    order[2], order[run.slice_axis] = run.slice_axis, 2
    options = ["-stc", "--slicetiming", ",".join(f"{time:.6f}" for time in run.slice_times)]
    turned, size = data.transpose(order), run.voxel_size[order[:3]]
    with tempfile.TemporaryDirectory() as folder:
        corrected, _ = _niimath(turned, size, run.repetition_time, options, Path(folder))
    return corrected.transpose(order)


def correct_motion(data: Array, run: Run) -> tuple[Array, Array]:
    """The volumes aligned to the first, and the head's motion (T, 6), NaN where the fit failed.

    Motion is shifts (mm) along the voxel axes, then turns (radians) about the image's centre.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        options = ["-moco", "-1Dfile", str(folder / "motion.1D")]
        aligned, said = _niimath(data, run.voxel_size, run.repetition_time, options, folder)
        roll, pitch, yaw, superior, left, posterior = np.loadtxt(folder / "motion.1D").T
    # niimath gives the correction, not the motion, along the axes superior, left and posterior.
    motion = np.column_stack([left, posterior, -superior, *np.radians([pitch, yaw, -roll])])
    if "no step" in said:  # It writes zeros for such volumes, and names only the first.
        differs = (data != data[..., :1]).any(axis=(0, 1, 2))
        motion[differs & ~motion.any(axis=1)] = np.nan
    return aligned, motion


def _step_into(first: Array, run: Run) -> float:
    """The displacement from the last volume that was dropped to the first that is kept."""
    if run.last_dropped is None:
        return np.nan
    pair = np.nan_to_num(np.stack([first, run.last_dropped], axis=3), posinf=0, neginf=0)
    return framewise_displacement(correct_motion(pair, run)[1])[1]


def _last_usable(usable: Array) -> Array:
    """(T,): each volume itself, else the last usable one before it, else the first usable one."""
    return np.maximum.accumulate(np.where(usable, np.arange(len(usable)), usable.argmax()))


def _niimath(
    data: Array, voxel_size: Array, tr: float, options: list[str], folder: Path
) -> tuple[Array, str]:
    """The image that it writes, and what it prints."""
    image = nib.Nifti1Image(data, np.diag([*voxel_size, 1]))
    image.header.set_zooms((*voxel_size, tr))
    image.header.set_xyzt_units("mm", "sec")
    nib.save(image, folder / "in.nii")
    import niimath  # absent on some platforms

    command = [niimath.bin, str(folder / "in.nii"), "-p", "1", "-gz", "0", *options]
    done = subprocess.run(
        [*command, str(folder / "out.nii")],
        # The user's own FSLOUTPUTTYPE would change the name of the file.
        env=os.environ | {"FSLOUTPUTTYPE": "NIFTI"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    said = " ".join(done.stdout.split())
    # A kill, or a lack of memory or disk, is no fault of the scan, and must not exclude it.
    if done.returncode > 0 and not any(word in said for word in ("memory", "writ")):
        raise InputError(f"niimath could not correct it ({said}). Look at the scan.")
    done.check_returncode()
    written = nib.Nifti1Image.from_filename(folder / "out.nii", mmap=False)
    return written.get_fdata(dtype=np.float32), said
