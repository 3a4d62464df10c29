"""Atomic writes, and versioned .npz and JSON files that hold no pickles."""

import hashlib
import json
import os
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from geomixed._version import __version__
from geomixed.arrays import Array, blocks
from geomixed.large import BLOCK, mapped, release
from geomixed.notes import InputError

FORMAT_VERSION = 3
MAPPED_FROM = 2**28  # bytes
ALIGNMENT = 64
ENTRY_HEADER = 30  # bytes before the name of a file in a zip
PathLike = str | os.PathLike[str]
_CHECKED_AT_ONCE = 2**18  # bytes, which stay in the cache
# Damage can look like any of zip's features: zipfile raises RuntimeError for those that it lacks.
_UNREADABLE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which replaces `path` if the block succeeds."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def save(path: PathLike, kind: str, **content: Any) -> None:
    """Store arrays as they are, and frames and all other content as one JSON text."""
    arrays = {key: value for key, value in content.items() if isinstance(value, np.ndarray)}
    header = {key: value for key, value in content.items() if key not in arrays}
    for key, array in arrays.items():
        if array.dtype == object and all(isinstance(each, str) for each in array.flat):
            arrays[key] = array.astype(str)  # Python's own strings would need a pickle.
    text = json.dumps(header, default=_as_json)
    marks = {"format_version": FORMAT_VERSION, "geomixed": __version__, "kind": kind}
    arrays |= {key: np.array(value) for key, value in marks.items()}
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in (arrays | {"header": np.array(text)}).items():
            _write_array(archive, f"{name}.npy", array)


def load(path: PathLike, kind: str) -> dict[str, Any]:
    """Large arrays are mapped from the file, and cannot be written to."""
    return load_with_version(path, kind)[0]


def load_with_version(path: PathLike, kind: str) -> tuple[dict[str, Any], int]:
    try:
        with Path(path).open("rb") as file, zipfile.ZipFile(file) as archive:
            content = {
                entry.filename.removesuffix(".npy"): _read_array(file, archive, entry)
                for entry in archive.infolist()
            }
        version, found = int(content.pop("format_version")), str(content.pop("kind"))
        header = json.loads(str(content.pop("header")), object_hook=_to_frame)
        writer = content.pop("geomixed", "unknown")
    except _UNREADABLE as error:
        raise InputError(f"{path} cannot be opened as a geomixed {kind} file: {error}.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, of geomixed {writer}. Upgrade to open it."
        )
    if found != kind:
        raise InputError(f"{path} holds a {found}, not a {kind}.")
    return header | content, version


def load_by_method(paths: Iterable[PathLike], kind: str) -> dict[str, dict[str, Any]]:
    return {result["method"]: result for result in (load(path, kind) for path in paths)}


def checksums(paths: Iterable[PathLike]) -> dict[str, str]:
    """SHA-256 of each file."""
    digests = {}
    for path in paths:
        with Path(path).open("rb") as file:
            digests[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def _write_array(archive: zipfile.ZipFile, name: str, array: Array) -> None:
    """As `np.savez` does, but block by block, and at a place from which it can be mapped."""
    entry, is_large = zipfile.ZipInfo(name), array.nbytes >= MAPPED_FROM and array.ndim > 0
    # A field that readers skip pads the entry's header. Zip64's own takes 20 bytes more.
    padding = -(archive.start_dir + ENTRY_HEADER + len(name) + 4 + 20) % ALIGNMENT
    entry.extra = struct.pack("<HH", 0xD935, padding) + bytes(padding)
    with archive.open(entry, "w", force_zip64=True) as file:
        if not is_large or array.dtype.hasobject:
            npy.write_array(file, array, allow_pickle=False)
            return
        description = npy.header_data_from_array_1_0(array) | {"fortran_order": False}
        npy.write_array_header_1_0(file, description)
        for rows in blocks(array, BLOCK):
            file.write(array[rows].tobytes())
            release(array)


def _read_array(file: IO[bytes], archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Array:
    _verify(archive, entry)
    with archive.open(entry) as member:
        if entry.file_size >= MAPPED_FROM and entry.compress_type == zipfile.ZIP_STORED:
            npy.read_magic(member)
            shape, by_columns, dtype = npy.read_array_header_1_0(member)
            file.seek(entry.header_offset + ENTRY_HEADER - 4)
            name_and_extra = sum(struct.unpack("<HH", file.read(4)))
            start = entry.header_offset + ENTRY_HEADER + name_and_extra + member.tell()
            if not (start % ALIGNMENT or by_columns or dtype.hasobject):
                return mapped(file, shape, dtype, start)
            member.seek(0)
        return npy.read_array(member, allow_pickle=False)


def _verify(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
    """zipfile compares the checksum only at an entry's end, which numpy or a map may not reach."""
    with archive.open(entry) as member:
        try:
            while member.read(_CHECKED_AT_ONCE):
                pass
        except zipfile.BadZipFile:
            raise zipfile.BadZipFile(
                f"its part {entry.filename} is damaged. Delete the file, and make or copy it again"
            ) from None


def _as_json(value: Any) -> Any:
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if not isinstance(value, pd.DataFrame):
        raise TypeError(f"{type(value).__name__} cannot be stored")
    return {"frame_index": value.index.tolist(), "frame_columns": value.to_dict("list")}


def _to_frame(content: dict[str, Any]) -> Any:
    if content.keys() != {"frame_index", "frame_columns"}:
        return content
    return pd.DataFrame(content["frame_columns"], content["frame_index"])
