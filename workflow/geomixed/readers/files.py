"""The files behind a path: one file, a folder or a zip. Archives are read, never unpacked."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from geomixed.notes import InputError, listing
from geomixed.readers.limits import LIMITS, check_limit
from geomixed.storage import PathLike

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xls")
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)


@dataclass(frozen=True)
class Source:
    name: str
    size: int
    opener: Callable[[], bytes]

    @classmethod
    def of(cls, path: "PathLike | Source") -> "Source":
        if isinstance(path, Source):
            return path
        file = existing_file(path)
        return cls(str(path), file.stat().st_size, file.read_bytes)

    def read(self) -> bytes:
        check_limit("bytes in a table", self.size, self.name)
        try:
            data = self.opener()
            if data.startswith(b"\x1f\x8b"):
                data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LIMITS["bytes in a table"] + 1)
                check_limit("bytes in a table", len(data), self.name)
            return data
        except (OSError, *DAMAGED_ZIP) as error:
            raise InputError(f"{self.name} cannot be read ({error}). Get a fresh copy.") from None


def existing_file(path: PathLike) -> Path:
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    return Path(path)


def is_stray(name: str) -> bool:
    """Whether a file or folder is one that systems and spreadsheets leave behind."""
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def files_under(path: PathLike, skip: tuple[str, ...] = ()) -> list[Path]:
    """A file itself, or all files below a folder, in order, without strays and skipped folders."""
    if not Path(path).exists():
        raise InputError(f"There is no file or folder {path}. Check the path.")
    found, visited = [], set()
    for folder, folders, names in os.walk(path, followlinks=True):
        visited.add(Path(folder).resolve())
        folders[:] = [
            name
            for name in folders
            if not (is_stray(name) or name in skip or Path(folder, name).resolve() in visited)
        ]
        found += [Path(folder, name) for name in names if not is_stray(name)]
        check_limit("files", len(found), path)
    return sorted(found) if Path(path).is_dir() else [Path(path)]


def sources_under(path: PathLike, endings: tuple[str, ...] = TABLE_ENDINGS) -> list[Source]:
    """The files with these endings in a folder and its zips. A lone file may have any ending."""
    sources = []
    for file in files_under(path):
        if file.suffix.lower() == ".zip":
            sources += _members(file, endings)
        elif _ends_in(file.name, endings) or file == Path(path):
            sources.append(Source.of(file))
    if not sources:
        raise InputError(f"{path} holds no file that ends in {', '.join(endings)}. Check the path.")
    return sources


def table_source(path: PathLike | Source) -> Source:
    """A file itself, or the one table in a zip."""
    if isinstance(path, Source) or Path(path).suffix.lower() != ".zip":
        return Source.of(path)
    sources = sources_under(path)
    if len(sources) > 1:
        names = listing(PurePosixPath(source.name).name for source in sources)
        raise InputError(f"{path} holds several tables ({names}). Unpack it, and name one.")
    return sources[0]


def _members(file: Path, endings: tuple[str, ...]) -> list[Source]:
    archive = open_zip(file, file)
    return [
        Source(f"{file}/{item.filename}", item.file_size, partial(archive.read, item))
        for item in sorted(archive.infolist(), key=lambda item: item.filename)
        if _ends_in(item.filename, endings)
        and not any(map(is_stray, PurePosixPath(item.filename).parts))
    ]


def _ends_in(name: str, endings: tuple[str, ...]) -> bool:
    return name.lower().removesuffix(".gz").endswith(endings)


def open_zip(file: Path | io.BytesIO, name: object) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(file)
    except DAMAGED_ZIP:
        raise InputError(f"{name} is not a whole zip archive. Download or save it again.") from None
    check_limit("files", len(archive.infolist()), name)
    check_limit("bytes when unpacked", sum(item.file_size for item in archive.infolist()), name)
    return archive
