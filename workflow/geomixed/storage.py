"""Atomic writes, and versioned .npz and JSON files that hold no pickles."""

import hashlib
import json
import os
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geomixed.notes import InputError

FORMAT_VERSION = 2
PathLike = str | os.PathLike[str]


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
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file,
            allow_pickle=False,
            format_version=FORMAT_VERSION,
            kind=kind,
            header=json.dumps(header, default=_from_frame),
            **arrays,
        )


def load(path: PathLike, kind: str) -> dict[str, Any]:
    try:
        with np.load(path, allow_pickle=False) as file:
            content = dict(file)
        version, found = int(content.pop("format_version")), str(content.pop("kind"))
        header = json.loads(str(content.pop("header")), object_hook=_to_frame)
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be opened as a geomixed {kind} file: {error}.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade geomixed to open it.")
    if found != kind:
        raise InputError(f"{path} holds a {found}, not a {kind}.")
    return header | content


def load_by_method(paths: Iterable[PathLike], kind: str) -> dict[str, dict[str, Any]]:
    return {result["method"]: result for result in (load(path, kind) for path in paths)}


def checksums(paths: Iterable[PathLike]) -> dict[str, str]:
    """SHA-256 of each file."""
    digests = {}
    for path in paths:
        with Path(path).open("rb") as file:
            digests[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def _from_frame(value: Any) -> dict[str, Any]:
    if not isinstance(value, pd.DataFrame):
        raise TypeError(f"{type(value).__name__} cannot be stored")
    return {"frame_index": value.index.tolist(), "frame_columns": value.to_dict("list")}


def _to_frame(content: dict[str, Any]) -> Any:
    if content.keys() != {"frame_index", "frame_columns"}:
        return content
    return pd.DataFrame(content["frame_columns"], content["frame_index"])
