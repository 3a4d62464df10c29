"""Reading a BOLD run into one orientation, with its timing."""

import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.filebasedimages import ImageFileError
from nibabel.spatialimages import HeaderDataError

from geomixed.arrays import Array
from geomixed.fmri.finding.bids import sidecars
from geomixed.fmri.settings import Preprocessing
from geomixed.fmri.signals.denoise import FEWEST_VOLUMES
from geomixed.notes import InputError, assumed, warn
from geomixed.readers.limits import check_limit
from geomixed.released import takes_mappings

DAMAGED = (OSError, EOFError, ValueError, zlib.error, ImageFileError, HeaderDataError)
LONGEST_TR = 30  # seconds; anything longer is in milliseconds


@dataclass(frozen=True)
class Run:
    data: Array  # (x, y, z, time), with axes towards right, anterior and superior
    affine: Array
    repetition_time: float
    slice_axis: int
    slice_times: Array | None

    @property
    def voxel_size(self) -> Array:
        return np.linalg.norm(self.affine[:3, :3], axis=0)


def read_image(path: Path, dimensions: int, skip: int = 0) -> tuple[Array, Any]:
    """The voxels as float32, without the first `skip` volumes, and the image."""
    try:
        image: Any = nib.load(path)
        check_limit("values in an array", np.prod(image.shape, dtype=float), path)
        if len(image.shape) != dimensions:
            raise InputError(f"{path} has the shape {image.shape}, not {dimensions} dimensions.")
        return np.asarray(image.dataobj, np.float32)[..., skip:], image
    except InputError:
        raise
    except DAMAGED as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path} is truncated or damaged ({reason}). Copy it again.") from None


@takes_mappings
def read_run(path: Path, settings: Preprocessing, raw: bool) -> Run:
    data, image = read_image(path, 4, settings.drop_volumes)
    if data.shape[3] < FEWEST_VOLUMES:
        raise InputError(
            f"{path} is too short: {data.shape[3]} volumes are left of {image.shape[3]}."
        )
    if not (image.header["sform_code"] or image.header["qform_code"]):
        raise InputError(f"{path} does not say where left and right are. Convert it again.")
    broken = ~np.isfinite(data).all(axis=3)
    if broken.any():
        data = np.where(np.expand_dims(broken, 3), 0, data)
        warn(f"{broken.sum()} voxels are NaN or infinite in some volume, and count as no signal.")
    metadata = _metadata(path)
    tr = _repetition_time(metadata, image.header, path)
    axis, times = (
        _slice_times(metadata, image, tr, settings.slice_order, path) if raw else (2, None)
    )

    turn = nib.orientations.io_orientation(image.affine)
    affine = image.affine @ nib.orientations.inv_ornt_aff(turn, data.shape[:3])
    times = None if times is None else times[:: int(turn[axis, 1])]
    return Run(
        nib.orientations.apply_orientation(data, turn), affine, tr, int(turn[axis, 0]), times
    )


def _metadata(path: Path) -> dict[str, Any]:
    metadata: dict[str, Any] = {}
    for sidecar in sidecars(path):
        try:
            metadata |= json.loads(sidecar.read_bytes())
        except (ValueError, TypeError) as error:
            raise InputError(f"{sidecar} is not a JSON object ({error}). Mend it.") from None
    return metadata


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
