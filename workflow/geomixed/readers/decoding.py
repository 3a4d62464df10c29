"""From the bytes of a text file to plain text, a few megabytes at a time."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from string import ascii_letters, digits

from geomixed.notes import InputError
from geomixed.readers.files import Source
from geomixed.readers.limits import check_limit, limit_of
from geomixed.readers.settings import Dialect

PIECE = 2**22  # characters
LINES_IN_A_CELL = 20
LOOK_ALIKES = {"\u00a0": " ", "\ufeff": ""} | {
    chr(ord(char) + 0xFEE0): char for char in ascii_letters + digits + ".-"
}
LOOK_ALIKE = re.compile(f"[{''.join(LOOK_ALIKES)}]")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
HTML = re.compile(r"\s*(<\?xml|<!--|<!doctype|<html|<head|<body|<table)", re.IGNORECASE)


@dataclass(frozen=True)
class Text:
    """A file that is known to be text, within the limits on bytes and rows."""

    source: Source
    dialect: Dialect
    encoding: str
    guessed: bool = False  # whether the code page is only a guess
    whole: str | None = None  # of a small file, which need not be opened again

    @classmethod
    def of(cls, source: Source, dialect: Dialect) -> "Text":
        try:
            return cls(source, dialect, _unicode_form(source.start(dialect)))._checked()
        except UnicodeError:
            pass
        try:
            guessed = dialect.encoding is None
            return cls(source, dialect, dialect.encoding or "cp1252", guessed)._checked()
        except (UnicodeError, LookupError):
            raise InputError(
                f"{source.name} is not text in {dialect.encoding}. Correct reading.encoding."
            ) from None

    def pieces(self) -> Iterator[str]:
        """Whole lines with plain ends, and not parted inside quotation marks."""
        return map(plain, self._pieces()) if self.whole is None else iter([self.whole])

    def _pieces(self) -> Iterator[str]:
        longest = limit_of("characters in a line", self.dialect.limits) + 1
        errors = "replace" if self.guessed else "strict"
        with self.source.open(self.dialect) as stream:
            file = io.TextIOWrapper(stream, self.encoding, errors)
            while piece := file.read(PIECE):
                piece += file.readline(longest)
                quotes = piece.count('"') if '"' in piece else 0
                for _ in range(LINES_IN_A_CELL):
                    if quotes % 2 == 0:
                        break
                    line = file.readline(longest)
                    piece, quotes = piece + line, quotes + line.count('"')
                yield piece.rstrip("\x1a")

    def _checked(self) -> "Text":
        """One quick pass, so that a refusal does not wait for the parser."""
        name, limits = self.source.name, self.dialect.limits
        first, rows, size = "", 0, 0
        for piece in self._pieces():
            first = first or piece
            rows, size = rows + piece.count("\n"), size + len(piece)
            if "\0" in piece:
                raise InputError(f"{name} is not a text table. Save it as CSV or .xlsx.")
            check_limit("rows", rows, name, limits)
            check_limit("bytes in a table", size, name, limits)
        small, first = size == len(first), plain(first)
        if not first or first.isspace():
            raise InputError(f"{name} is empty. Save or download it again.")
        if HTML.match(first):
            raise InputError(
                f"{name} is an HTML page, not a table; a download without login gives such a page. "
                "Download the file again."
            )
        return replace(self, whole=first) if small else self


def decode(data: bytes, name: str, dialect: Dialect) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed."""
    text = Text.of(Source(name, len(data), lambda: data), dialect)
    return "".join(text.pieces()), text.guessed


def plain(text: str) -> str:
    """One spelling for accents, full-width digits and letters, and no-break spaces."""
    if text.isascii():
        return text
    return LOOK_ALIKE.sub(lambda match: LOOK_ALIKES[match[0]], unicodedata.normalize("NFC", text))


def _unicode_form(start: bytes) -> str:
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) / 3:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"
