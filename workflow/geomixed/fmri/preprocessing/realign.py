"""Slice timing and motion correction, by niimath."""

import subprocess
import tempfile
from pathlib import Path

import nibabel as nib
import niimath
import numpy as np

from geomixed.arrays import Array
from geomixed.fmri.preprocessing.images import Run


def correct_slice_timing(run: Run) -> Array:
    """Shift every slice to the mean time of the slices. niimath wants them along the third axis."""
    if run.slice_times is None:
        return run.data
    order = [0, 1, 2, 3]
    order[2], order[run.slice_axis] = run.slice_axis, 2
    times = ",".join(f"{time:.6f}" for time in run.slice_times)
    turned, size = run.data.transpose(order), run.voxel_size[order[:3]]
    with tempfile.TemporaryDirectory() as folder:
        options = ["-stc", "--slicetiming", times]
        return _niimath(turned, size, run.repetition_time, options, Path(folder)).transpose(order)


def correct_motion(data: Array, run: Run) -> tuple[Array, Array]:
    """The volumes aligned to the first, and the head's motion (T, 6).

    Motion is shifts (mm) along the voxel axes, then turns (radians) about the image's centre.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        options = ["-moco", "-1Dfile", str(folder / "motion.1D")]
        aligned = _niimath(data, run.voxel_size, run.repetition_time, options, folder)
        roll, pitch, yaw, superior, left, posterior = np.loadtxt(folder / "motion.1D").T
    # niimath gives the correction, not the motion, along the axes superior, left and posterior.
    return aligned, np.column_stack([left, posterior, -superior, *np.radians([pitch, yaw, -roll])])


def _niimath(data: Array, voxel_size: Array, tr: float, options: list[str], folder: Path) -> Array:
    image = nib.Nifti1Image(data, np.diag([*voxel_size, 1]))
    image.header.set_zooms((*voxel_size, tr))
    image.header.set_xyzt_units("mm", "sec")
    nib.save(image, folder / "in.nii")
    command = [niimath.bin, str(folder / "in.nii"), "-p", "1", "-gz", "0", *options]
    subprocess.run([*command, str(folder / "out.nii")], check=True)
    return nib.Nifti1Image.from_filename(folder / "out.nii", mmap=False).get_fdata(dtype=np.float32)
