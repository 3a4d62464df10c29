"""Reading a BOLD run into one orientation, with its timing."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from geomixed.arrays import Array
from geomixed.fmri._nifti import open_image, undamaged
from geomixed.fmri.finding.bids import metadata_of
from geomixed.fmri.preprocessing.pieces import Survey, Volumes, survey
from geomixed.fmri.settings import Preprocessing
from geomixed.fmri.signals.denoise import FEWEST_VOLUMES, LONGEST_TR
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers.limits import check_limit


@dataclass(frozen=True)
class Run:
    data: Volumes  # (x, y, z, time), with axes towards right, anterior and superior
    affine: Array
    repetition_time: float
    slice_axis: int = 2
    slice_times: Array | None = None
    dropped: int = 0  # volumes before the first of `data`
    last_dropped: Array | None = None  # (x, y, z)

    @property
    def voxel_size(self) -> Array:
        return np.linalg.norm(self.affine[:3, :3], axis=0)


class StoredVolumes:
    """The volumes of a file from the one at `start` on, read when they are asked for."""

    def __init__(self, image: Any, start: int) -> None:
        self.image, self.start = image, start
        self.turn = nib.orientations.io_orientation(image.affine)
        grid = [image.shape[axis] for axis in np.argsort(self.turn[:, 0])]
        self.shape = (*grid, max(0, image.shape[3] - start))

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        first, stop, _ = key[-1].indices(self.shape[3])
        with undamaged(self.image.get_filename()):
            stored = self.image.dataobj[..., self.start + first : self.start + stop]
        return nib.orientations.apply_orientation(np.asarray(stored, np.float32), self.turn)


def open_run(path: Path, dropped: int) -> Run:
    """The run without its first volumes. Its voxels stay in the file."""
    image = open_image(path, 4)
    # Work on a volume takes the memory of some dozens of them.
    check_limit("values in an array", 32 * np.prod(image.shape[:3], dtype=float), path)
    if not (image.header["sform_code"] or image.header["qform_code"]):
        raise InputError(f"{path} does not say where left and right are. Convert it again.")
    data = StoredVolumes(image, dropped)
    if data.shape[3] < FEWEST_VOLUMES:
        raise InputError(
            f"{path} is too short: {data.shape[3]} volumes are left of {image.shape[3]}."
        )
    return Run(
        data=data,
        affine=image.affine @ nib.orientations.inv_ornt_aff(data.turn, image.shape[:3]),
        repetition_time=_repetition_time(metadata_of(path), image.header, path),
        dropped=dropped,
        last_dropped=StoredVolumes(image, dropped - 1)[..., :1][..., 0] if dropped else None,
    )


def with_slice_times(run: Run, path: Path, order: str | None) -> Run:
    image = open_image(path, 4)
    axis, times = _slice_times(metadata_of(path), image, run.repetition_time, order, path)
    turned_axis, direction = nib.orientations.io_orientation(image.affine)[axis].astype(int)
    times = None if times is None else times[::direction]
    return replace(run, slice_axis=int(turned_axis), slice_times=times)


def read_run(path: Path, settings: Preprocessing, raw: bool) -> Run:
    """The whole run in memory."""
    run = open_run(path, settings.drop_volumes)
    check_limit("values in an array", np.prod(run.data.shape, dtype=float), path)
    data = run.data[..., :]
    seen = survey(data)
    _report_broken_voxels(seen)
    run = replace(run, data=np.where(seen.finite[..., None], data, 0))
    return with_slice_times(run, path, settings.slice_order) if raw else run


def checked_survey(data: Volumes, dropped: int) -> Survey:
    seen = survey(data)
    if not seen.varies.any():
        raise InputError("All volumes are the same. Convert the scan again.")
    if seen.blank.any():
        warn(f"Volume {listing(np.flatnonzero(seen.blank) + dropped + 1)} is blank, and censored.")
    _report_broken_voxels(seen)
    return seen


def _report_broken_voxels(seen: Survey) -> None:
    if broken := np.sum(~seen.finite):
        warn(f"{broken} voxels are NaN or infinite in some volume, and count as no signal.")


def _repetition_time(metadata: dict[str, Any], header: Any, path: Path) -> float:
    unit = {"msec": 1e-3, "usec": 1e-6}.get(header.get_xyzt_units()[1], 1)
    in_header = round(float(header.get_zooms()[3]) * unit, 6)
    tr = metadata.get("RepetitionTime", in_header)
    if not isinstance(tr, int | float) or not 0.05 <= tr < 1000 * LONGEST_TR:
        raise InputError(
            f"{path} has the repetition time {tr!r}. Give RepetitionTime in its sidecar."
        )
    if "RepetitionTime" not in metadata:
        assumed(f"No sidecar gives RepetitionTime, so the header's {in_header:g} is used.")
    elif abs(tr - in_header) > 1e-3 * tr:
        warn(f"The header's TR is {in_header:g}, and the sidecar's {tr:g}. The sidecar wins.")
    if tr > LONGEST_TR:
        warn(f"The repetition time {tr:g} is taken to be in milliseconds.")
        tr /= 1000
    return float(tr)


def _slice_times(
    metadata: dict[str, Any], image: Any, tr: float, order: str | None, path: Path
) -> tuple[int, Array | None]:
    """The stored axis of the slices, and their times in stored order."""
    in_header = image.header.get_dim_info()[2]
    direction = metadata.get("SliceEncodingDirection", "ijk"[2 if in_header is None else in_header])
    if direction not in ("i", "j", "k", "i-", "j-", "k-"):
        raise InputError(f"{path} has the SliceEncodingDirection {direction!r}. Mend its sidecar.")
    axis = "ijk".index(direction[0])
    size = image.shape[axis]
    if metadata.get("SliceTiming"):
        times = np.array(metadata["SliceTiming"])
        if (
            times.shape != (size,)
            or times.dtype.kind not in "fi"
            or not 0 <= times.min() <= times.max() <= tr
        ):
            raise InputError(
                f"SliceTiming of {path} must hold {size} times from 0 to {tr:g} s. Mend it."
            )
        if np.ptp(times) < 1e-5:
            assumed("SliceTiming is the same for all slices, so slice timing is not corrected.")
            return axis, None
        return axis, times[:: -1 if direction.endswith("-") else 1].astype(float)
    if order is None:
        assumed("There is no SliceTiming and no slice_order, so slice timing is not corrected.")
        return axis, None
    assumed(f"There is no SliceTiming, so the configured order '{order}' is used.")
    # Orders are anatomical (ascending: from the foot), so flipped storage changes nothing.
    slices = np.arange(size)[:: int(nib.orientations.io_orientation(image.affine)[axis, 1])]
    sequence = {
        "ascending": slices,
        "descending": slices[::-1],
        "interleaved_odd": np.r_[slices[::2], slices[1::2]],
        "interleaved_even": np.r_[slices[1::2], slices[::2]],
    }[order]
    return axis, np.argsort(sequence) * tr / size
