"""The files behind a path: one, a folder, a pattern or a zip. Archives are never unpacked."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from geomixed.notes import InputError, assumed, listing
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect
from geomixed.storage import PathLike

TYPED_ENDINGS = (".parquet", ".sav", ".zsav", ".dta", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata")
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xls", *TYPED_ENDINGS)
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)
_PACKINGS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DOCUMENT = re.compile(
    r"(^|[\W_])(read[ _-]?me|licen[cs]e|copying|citation|changelog)([\W_]|$)", re.IGNORECASE
)
WILDCARD = re.compile(r"(\*\*/|\*|\?|\{[^{}/]+\})")


@dataclass(frozen=True)
class Source:
    name: str
    size: int
    opener: Callable[[], bytes | IO[bytes]]

    @classmethod
    def of(cls, path: "PathLike | Source") -> "Source":
        if isinstance(path, Source):
            return path
        file = existing_file(path)
        return cls(str(path), file.stat().st_size, lambda: file.open("rb"))

    @property
    def ending(self) -> str:
        return PurePosixPath(_unpacked_name(self.name)).suffix

    @contextmanager
    def open(self, dialect: Dialect) -> Iterator[Any]:
        """The content as a binary stream, unpacked if it is gzip, bzip2 or xz."""
        check_limit("bytes in a table", self.size, self.name, dialect.limits)
        try:
            with ExitStack() as opened:
                found = self.opener()
                file = opened.enter_context(
                    io.BytesIO(found) if isinstance(found, bytes) else found
                )
                for _ in range(2):  # R packs its files itself, and they may be packed again.
                    start = file.read(10)
                    file.seek(0)
                    for mark, unpacked in _PACKINGS.items():
                        if re.match(mark, start):
                            file = opened.enter_context(unpacked(file))
                yield file
        except (OSError, lzma.LZMAError, *DAMAGED_ZIP) as error:
            raise InputError(f"{self.name} cannot be read ({error}). Get a fresh copy.") from None

    def start(self, dialect: Dialect) -> bytes:
        """Enough of the content to tell its format."""
        with self.open(dialect) as stream:
            return stream.read(200)

    def read(self, dialect: Dialect | None = None) -> bytes:
        dialect, content = dialect or Dialect(), io.BytesIO()
        with self.open(dialect) as stream:
            while content.write(stream.read(2**22)):
                check_limit("bytes in a table", content.tell(), self.name, dialect.limits)
        return content.getvalue()


def existing_file(path: PathLike) -> Path:
    if Path(path).is_dir():
        raise InputError(
            f'{path} is a folder. Name a file, or a pattern like "{_pattern_for(path)}".'
        )
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    return Path(path)


def is_stray(name: str) -> bool:
    """Whether a file or folder is one that systems and spreadsheets leave behind."""
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def is_pattern(path: PathLike) -> bool:
    return bool(WILDCARD.search(str(path))) and not Path(path).exists()


def matching_files(pattern: PathLike) -> dict[Path, dict[str, str]]:
    """The files that match, in order, each with what stands in its path for every {name}."""
    search, expression, names = "", "", []
    for position, part in enumerate(WILDCARD.split(Path(pattern).as_posix())):
        if position % 2 == 0:
            search, expression = search + glob.escape(part), expression + re.escape(part)
        elif part.startswith("{"):
            names.append(part[1:-1])
            search, expression = search + "?*", expression + "([^/]+)"
        else:
            search += part
            expression += {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}[part]
    found = {}
    for file in sorted(map(Path, glob.glob(search, recursive=True))):  # noqa: PTH207 (absolute)
        match = re.fullmatch(expression, file.as_posix())
        if match and file.is_file() and not (is_stray(file.name) or "__MACOSX" in file.parts):
            parts = list(zip(names, match.groups(), strict=True))
            if len(set(parts)) == len(set(names)):  # A name used twice stands for one text.
                found[file] = dict(parts)
    if not found:
        raise InputError(f"No file matches {pattern}. Check the pattern.")
    check_limit("files", len(found), pattern)
    return found


def table_files(path: PathLike) -> list[Path]:
    """The files that `read_table` opens for this path."""
    return list(matching_files(path)) if is_pattern(path) else [existing_file(path)]


def files_under(path: PathLike, skip: tuple[str, ...] = ()) -> list[Path]:
    """A file, a pattern's files, or all below a folder, less strays and skipped folders."""
    if is_pattern(path):
        return table_files(path)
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


def sources_under(
    path: PathLike, endings: tuple[str, ...] = TABLE_ENDINGS, dialect: Dialect | None = None
) -> list[Source]:
    """The files with these endings in a folder and its zips. A lone file may have any ending."""
    sources = []
    for file in files_under(path):
        if file.suffix.lower() == ".zip":
            sources += _members(file, endings, dialect)
        elif _ends_in(file.name, endings) or file == Path(path):
            sources.append(Source.of(file))
    if not sources:
        raise InputError(f"{path} holds no file that ends in {', '.join(endings)}. Check the path.")
    return sources


def table_source(
    path: PathLike | Source, dialect: Dialect, fits: Callable[[Source], bool] | None = None
) -> Source:
    """A file itself, or the one table in a zip. Among several, `fits` tells the one wanted."""
    if isinstance(path, Source) or Path(path).suffix.lower() != ".zip":
        return Source.of(path)
    names = {
        each: each.name.removeprefix(f"{Path(path)}/")
        for each in sources_under(path, dialect=dialect)
    }
    tables = [
        each for each in names if each.size and not _DOCUMENT.search(Path(each.name).name)
    ] or list(names)
    if len(tables) == 1:
        return tables[0]
    fitting = list(filter(fits, tables))
    if len(fitting) == 1:
        assumed(f"{path} holds several tables, and {names[fitting[0]]} is read.")
        return fitting[0]
    shown = listing(names[each] for each in fitting or tables)
    lacking = "" if fitting else ", and none has all the columns needed"
    raise InputError(f"{path} holds several tables ({shown}){lacking}. Unpack it, and name one.")


def open_zip(
    file: Path | io.BytesIO, name: object, dialect: Dialect | None = None
) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(file)
    except DAMAGED_ZIP:
        raise InputError(f"{name} is not a whole zip archive. Download or save it again.") from None
    check_limit("files", len(archive.infolist()), name)
    unpacked = sum(item.file_size for item in archive.infolist())
    check_limit("bytes when unpacked", unpacked, name, dialect.limits if dialect else None)
    return archive


def _members(file: Path, endings: tuple[str, ...], dialect: Dialect | None) -> list[Source]:
    archive = open_zip(file, file, dialect)
    return [
        Source(f"{file}/{item.filename}", item.file_size, partial(archive.open, item))
        for item in sorted(archive.infolist(), key=lambda item: item.filename)
        if _ends_in(item.filename, endings)
        and not any(map(is_stray, PurePosixPath(item.filename).parts))
    ]


def _ends_in(name: str, endings: tuple[str, ...]) -> bool:
    return _unpacked_name(name).endswith(endings)


def _unpacked_name(name: str) -> str:
    return re.sub(r"\.(gz|bz2|xz)$", "", name.lower())


def _pattern_for(folder: PathLike) -> Path:
    """Spark and pandas store a column as folders like arm=drug."""
    tables = (file for file in files_under(folder) if _ends_in(file.name, TABLE_ENDINGS))
    *steps, name = next(tables, Path(folder, "a.csv")).relative_to(folder).parts
    steps = [re.sub(r"(.+?)=.*", r"\1={\1}", step) if "=" in step else "*" for step in steps]
    return Path(folder, *steps, f"*{Path(name).suffix}")
