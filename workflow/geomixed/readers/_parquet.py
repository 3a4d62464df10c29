"""Parquet files, with the types that pandas, Arrow and R add to the format's own."""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from geomixed.readers._durations import durations
from geomixed.readers._stored import Column, check_size, unusable
from geomixed.readers.settings import Dialect

TEXTS = (pa.string(), pa.large_string(), pa.string_view())
BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())
TEXTS_AT_ONCE = 4096
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def read_parquet(data: bytes, where: str, dialect: Dialect) -> list[Column]:
    file = pq.ParquetFile(pa.BufferReader(data))
    schema, rows = file.schema_arrow, file.metadata.num_rows
    stored = _flat_columns(file, where, dialect)
    described = (schema.pandas_metadata or {}).get("columns", [])
    categorical = {each["name"] for each in described if each["pandas_type"] == "categorical"}
    columns = []
    for field in schema:
        cells = _meant(next(stored), field, dialect) if _is_flat(field) else unusable(rows)
        # The format keeps the categories of texts, and loses those of numbers.
        if field.name in categorical and _is_number(cells.type):
            levels = cells.unique().drop_null().sort()
            cells = pa.DictionaryArray.from_arrays(
                pc.index_in(cells, levels).combine_chunks(), levels
            )
        columns.append(Column(field.name, cells))
    return columns


def _flat_columns(file: pq.ParquetFile, where: str, dialect: Dialect) -> Iterator[pa.ChunkedArray]:
    """Those that hold no lists. Their size is checked before it can fill the memory."""
    about, fields = file.metadata, [field for field in file.schema_arrow if _is_flat(field)]
    check = partial(check_size, about.num_rows, about.num_columns, where=where, dialect=dialect)
    check(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
    sized = [kind for kind in map(_storage, fields) if not _is_text(kind) and kind != pa.null()]
    size = about.num_rows * sum(kind.bit_width for kind in sized) / 8
    check(size)
    for k, field in enumerate(fields):
        rank = [earlier.name for earlier in fields[:k]].count(field.name)
        # A text that repeats is stored once, so only reading tells the size of a column of them.
        step = TEXTS_AT_ONCE if _is_text(_storage(field)) else max(about.num_rows, 1)
        chunks = []
        for batch in _batches(file, field.name, step):
            chunks.append(batch.column(batch.schema.get_all_field_indices(field.name)[rank]))
            size += _text_bytes(chunks[-1])
            check(size)
        yield pa.chunked_array(chunks, None if chunks else field.type)


def _batches(file: pq.ParquetFile, name: str, rows: int) -> Iterator[pa.RecordBatch]:
    for group in range(file.num_row_groups):
        yield from file.iter_batches(rows, [group], [name], use_threads=False)


def _text_bytes(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return cells.nbytes if _is_text(getattr(cells.type, "storage_type", cells.type)) else 0
    if not _is_text(cells.type.value_type):
        return 0
    return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0


def _meant(cells: pa.ChunkedArray, field: pa.Field, dialect: Dialect) -> pa.ChunkedArray:
    extension, details = _extension(field)
    if isinstance(cells.type, pa.BaseExtensionType):
        cells = pa.chunked_array([chunk.storage for chunk in cells.chunks], _storage(field))
    kind = cells.type
    if extension == "pandas.period":
        ordinals = pc.fill_null(cells, pd.NaT.value).to_numpy()
        periods = pd.PeriodIndex.from_ordinals(ordinals, freq=json.loads(details)["freq"])
        return pa.array(periods.to_timestamp())
    if extension == "arrow.r.vctrs" and (b"na_values" in details or b"na_range" in details):
        return unusable(len(cells), "has missing codes that only R can tell. Save it as .rds")
    if pa.types.is_duration(kind):
        seconds = cells.cast(pa.int64()).to_numpy() / PER_SECOND[kind.unit]
        return durations(seconds, dialect)
    if kind in BYTES or pa.types.is_fixed_size_binary(kind):
        return _bytes_as_text(cells)
    if pa.types.is_float16(kind):
        return pa.array(cells.to_numpy().astype(np.float32))
    return cells.cast(pa.string()) if kind == pa.string_view() else cells


def _bytes_as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    are_uuids = cells.type == pa.binary(16)
    cells = cells.cast(pa.large_binary())
    if not are_uuids:
        with suppress(pa.ArrowInvalid):  # Some programs do not mark their texts as such.
            return cells.cast(pa.string())
    codes = cells.dictionary_encode().combine_chunks()
    distinct = codes.dictionary.to_pylist()
    texts = [str(uuid.UUID(bytes=each)) if are_uuids else each.hex() for each in distinct]
    return pa.array(texts, pa.string()).take(codes.indices)


def _extension(field: pa.Field) -> tuple[str, bytes]:
    """Its name and details. Arrow gives them in the type if it knows the name, and else beside."""
    if isinstance(field.type, pa.ExtensionType):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    beside = field.metadata or {}
    name = beside.get(b"ARROW:extension:name", b"").decode()
    return name, beside.get(b"ARROW:extension:metadata", b"")


def _storage(field: pa.Field) -> pa.DataType:
    return getattr(field.type, "storage_type", field.type)


def _is_flat(field: pa.Field) -> bool:
    return not pa.types.is_nested(_storage(field))


def _is_text(kind: pa.DataType) -> bool:
    return kind in TEXTS + BYTES


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind)
