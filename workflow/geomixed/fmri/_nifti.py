"""Opening NIfTI files, with plain messages for those that are damaged."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.filebasedimages import ImageFileError
from nibabel.spatialimages import HeaderDataError

from geomixed.arrays import Array
from geomixed.notes import InputError
from geomixed.readers.limits import check_limit

DAMAGED = (OSError, EOFError, ValueError, zlib.error, ImageFileError, HeaderDataError)


def read_image(path: Path, dimensions: int, skip: int = 0) -> tuple[Array, Any]:
    """The voxels as float32, without the first `skip` volumes, and the image."""
    image = open_image(path, dimensions)
    check_limit("values in an array", np.prod(image.shape, dtype=float), path)
    with undamaged(path):
        return np.asarray(image.dataobj, np.float32)[..., skip:], image


def open_image(path: Path, dimensions: int) -> Any:
    with undamaged(path):
        # A compressed file that is opened anew for each piece is unpacked from its start.
        image: Any = nib.load(path, mmap=False, keep_file_open=True)
    if len(image.shape) != dimensions:
        raise InputError(f"{path} has the shape {image.shape}, not {dimensions} dimensions.")
    return image


@contextmanager
def undamaged(path: Path) -> Iterator[None]:
    try:
        yield
    except DAMAGED as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path} is truncated or damaged ({reason}). Copy it again.") from None
