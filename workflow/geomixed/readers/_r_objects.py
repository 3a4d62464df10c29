"""R's stored objects, as rdata parses them. Its own conversion would drop their attributes."""

import io
import struct
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from rdata import parser
from rdata.parser import CharFlags, RObject, RObjectType

# R's own numbers for types of object.
WEAK_REFERENCE, RAW, PACKAGE, BASE_NAMESPACE, UNBOUND = 23, 24, 248, 250, 252
UNKNOWN_TYPES = (WEAK_REFERENCE, RAW, PACKAGE, BASE_NAMESPACE, UNBOUND)
BYTECODE, REPEAT, REPEATED = 21, 243, 244
CALLS = {2: False, 6: False, 239: True, 240: True}  # and whether each has attributes
HAS_ATTRIBUTES = 1 << 9


@dataclass(frozen=True)
class Value:
    """One object of R. Its parts are converted only when they are asked for."""

    node: RObject
    encodings: tuple[str, ...]  # to try on texts that do not name theirs

    @classmethod
    def parse(cls, data: bytes, encoding: str | None) -> "Value":
        body = data[5:] if data.startswith(b"RDX") else data
        parsed = None
        if body.startswith(b"X\n"):  # R's usual form
            with suppress(ImportError, AttributeError, TypeError):  # of a later rdata
                parsed = _parse_binary(body[2:])
        parsed = parsed or parser.parse_data(data, altrep_constructor_dict=COMPACT_FORMS)
        return cls(parsed.object, tuple(filter(None, ["utf-8", encoding, parsed.extra.encoding])))

    @property
    def type(self) -> str:
        return self.node.info.type.name

    @property
    def classes(self) -> list[str | None]:
        found = self.attributes.get("class")
        return found.texts() if found else []

    @property
    def attributes(self) -> dict[str, "Value"]:
        return dict(self._pairs(self.node.attributes))

    def items(self) -> list[tuple[str, "Value"]]:
        """The named parts of a list, or the objects of a workspace."""
        if self.type != "VEC":
            return self._pairs(self.node)
        names = self.attributes.get("names")
        texts = names.texts() if names else [None] * len(self.node.value)
        parts = zip(texts, self.node.value, strict=True)
        return [(name or "", self._at(part)) for name, part in parts]

    def numbers(self) -> np.ndarray:
        """As floats, with NaN for NA."""
        numbers = np.ma.filled(self.node.value.astype(float, copy=False), np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)  # R's own NaN makes NumPy warn.

    def texts(self) -> list[str | None]:
        """With None for NA. Raises UnicodeError if no encoding fits."""
        if self.type == "STR":
            distinct = {id(each): each for each in self.node.value}
            texts = {key: self._text(each) for key, each in distinct.items()}
            return [texts[id(each)] for each in self.node.value]
        return [None if np.isnan(each) else f"{each:.15g}" for each in self.numbers()]

    def _text(self, node: RObject) -> str | None:
        if node.value is None or node.value.isascii():
            return None if node.value is None else node.value.decode()
        for encoding in (
            ("cp1252", "latin-1") if node.info.gp & CharFlags.LATIN1 else self.encodings
        ):
            with suppress(UnicodeError, LookupError):
                return node.value.decode(encoding)
        raise UnicodeError("its text is in an unknown code page; set reading.encoding")

    def _pairs(self, node: RObject | None) -> list[tuple[str, "Value"]]:
        pairs = []
        while node is not None and node.info.type is RObjectType.LIST and node.tag:
            name = self._text(self._at(node.tag).node.value)
            pairs.append((name or "", self._at(node.value[0])))
            node = node.value[1]
        return pairs

    def _at(self, node: RObject) -> "Value":
        return replace(self, node=node.referenced_object or node)


def _sequence(state: RObject, kind: RObjectType) -> tuple[Any, Any]:
    """rdata's own cuts a falling one, like 5:1, short."""
    count, start, step = state.value
    numbers = start + step * np.arange(count)
    return replace(state.info, type=kind), numbers.astype(int if kind is RObjectType.INT else float)


def _numbers_as_texts(state: RObject) -> tuple[Any, Any]:
    """What as.character has put off. rdata's own makes a text of NA."""
    numbers = state.value[0]
    info = replace(numbers.info, type=RObjectType.STR, object=False, attributes=False)
    letters = replace(info, type=RObjectType.CHAR)
    texts = Value(numbers, ()).texts()
    return info, [RObject(letters, text and text.encode(), None) for text in texts]


COMPACT_FORMS = {
    **parser.DEFAULT_ALTREP_MAP,
    b"compact_intseq": lambda state: _sequence(state, RObjectType.INT),
    b"compact_realseq": lambda state: _sequence(state, RObjectType.REAL),
    b"deferred_string": _numbers_as_texts,
}


def _parse_binary(data: bytes) -> parser.RData:
    """rdata is slow at texts, and stops at bytes and at parts of some functions.

    It has no public way to change either.
    """
    from rdata.parser._parser import parse_r_object_info
    from rdata.parser._xdr import ParserXDR

    info_of = cache(parse_r_object_info)
    skipped = RObject(parse_r_object_info(RObjectType.NILVALUE.value), None, None)

    class Tolerant(ParserXDR):
        def parse_R_object(
            self, references: Any = None, repeats: Any = None, info_int: int | None = None
        ) -> RObject:
            references = [] if references is None else references
            if info_int == BYTECODE:  # within other bytecode
                return super().parse_R_object(references, repeats, info_int)
            if info_int in (*CALLS, REPEATED, REPEAT):
                return self.skip_call(references, info_int)
            flags = self.parse_int()
            kind = flags & 255
            if kind == RObjectType.STR.value:
                texts = self.parse_texts()
                attributes = self.parse_R_object(references) if flags & HAS_ATTRIBUTES else None
                return RObject(parse_r_object_info(flags), texts, attributes)
            if kind not in UNKNOWN_TYPES:
                self.file.seek(-4, io.SEEK_CUR)
                return super().parse_R_object(references)
            if kind == RAW:
                self.file.seek(max(self.parse_int(), 0), io.SEEK_CUR)
            elif kind == PACKAGE:
                self.parse_int()
                self._parse_vector_value(references)
            if kind in (PACKAGE, WEAK_REFERENCE):
                references.append(skipped)
            if flags & HAS_ATTRIBUTES:
                self.parse_R_object(references)
            return skipped

        def parse_texts(self) -> list[RObject]:
            """A text that repeats is one object."""
            count = self.parse_int()
            start, texts, seen = self.file.tell(), [], dict[bytes, RObject]()
            for _ in range(count):
                flags, size = struct.unpack_from(">ii", data, start)
                whole = data[start : start + 8 + max(size, 0)]
                if whole not in seen:
                    seen[whole] = RObject(info_of(flags), whole[8:] if size >= 0 else None, None)
                texts.append(seen[whole])
                start += len(whole)
            self.file.seek(start)
            return texts

        def skip_call(self, references: Any, kind: int) -> RObject:
            """One in the bytecode of a function."""
            if kind in (REPEATED, REPEAT):
                self.parse_int()
                if kind == REPEAT:
                    return skipped
                kind = self.parse_int()
            for _ in range(2 if CALLS[kind] else 1):  # its attributes, if any, and its tag
                self.parse_R_object(references)
            for _ in ("head", "tail"):
                self.parse_R_object(references, None, self.parse_int())
            return skipped

    forms: defaultdict = defaultdict(lambda: lambda state: (replace(skipped.info), None))
    reader = Tolerant(
        memoryview(data), expand_altrep=True, altrep_constructor_dict=forms | COMPACT_FORMS
    )
    parsed = reader.parse_all()
    reader.check_complete()
    return parsed
