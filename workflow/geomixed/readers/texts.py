"""What the parsers of numbers and of dates share."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa

from geomixed.arrays import Array

Texts: TypeAlias = Array | pa.ChunkedArray
NOTHING = {"", "n/a", "nan", "null", ".", "..", "...", "#n/a", "-", "–", "—"}
MISSING = NOTHING | {"na", "none"}


class BadValue(ValueError):
    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"'{text[:60]}' {problem}")
        self.text = text


def as_column(texts: Texts) -> pa.ChunkedArray:
    if isinstance(texts, pa.ChunkedArray):
        return texts
    return pa.chunked_array([pa.array(np.asarray(texts, object), pa.string())])


def factorized(texts: pa.ChunkedArray) -> tuple[Array, list[str]]:
    """Each text's place among the distinct ones, and those, in order of appearance."""
    encoded = texts.dictionary_encode().combine_chunks()
    return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
