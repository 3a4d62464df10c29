"""Files that store typed columns: Parquet, SPSS, Stata, SAS and R."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geomixed.notes import InputError
from geomixed.readers.decoding import plain
from geomixed.readers.files import Source
from geomixed.readers.headers import MissingColumns
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect

Labels = dict[str, dict[str, str]]  # by column, the label of each code
READSTAT = {
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".dta": "read_dta",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}


def read_typed(source: Source, dialect: Dialect) -> tuple[pa.Table, Labels]:
    data = source.read(dialect)
    reader = {".parquet": _parquet, ".rds": _rds}.get(source.ending, _readstat)
    try:
        columns, labels = reader(data, source, dialect)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # None of these libraries has one error for a damaged file.
        raise InputError(
            f"{source.name} cannot be read as a {source.ending} file ({str(error)[:120]}). "
            "Save it again, or as CSV."
        ) from None
    _check_size(columns.num_rows, columns.num_columns, source, dialect)
    if not columns.num_rows:
        raise InputError(f"{source.name} has a header but no rows. Check the file.")
    return columns, labels


def as_text(column: pa.ChunkedArray, labels: Mapping[str, str] | None = None) -> pa.ChunkedArray:
    """The cells as a text file would hold them: whole numbers without decimals, missing empty."""
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())
    codes = column.dictionary_encode().combine_chunks()
    distinct = codes.dictionary
    if pa.types.is_floating(distinct.type):
        # Through NumPy, since Arrow would write a long id as 1e+10.
        texts = [text.removesuffix(".0") for text in distinct.to_numpy().astype(str)]
        texts = ["" if text == "nan" else text for text in texts]
    else:
        texts = [plain(text).strip() for text in distinct.cast(pa.string()).to_pylist()]
    named = pa.array([(labels or {}).get(text, text) for text in texts], pa.string())
    return pa.chunked_array([pc.fill_null(named.take(codes.indices), "")])


def _check_size(rows: int, columns: int, source: Source, dialect: Dialect) -> None:
    check_limit("rows", rows, source.name, dialect.limits)
    check_limit("cells", rows * columns, source.name, dialect.limits)


def _parquet(data: bytes, source: Source, dialect: Dialect) -> tuple[pa.Table, Labels]:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    _check_size(file.metadata.num_rows, file.metadata.num_columns, source, dialect)
    return file.read(use_threads=False), {}


def _readstat(data: bytes, source: Source, dialect: Dialect) -> tuple[pa.Table, Labels]:
    import pyreadstat

    read = getattr(pyreadstat, READSTAT[source.ending])
    _, about = read(io.BytesIO(data), metadataonly=True)
    _check_size(about.number_rows or 0, about.number_columns, source, dialect)
    try:
        frame, about = read(io.BytesIO(data))
    except (UnicodeError, pyreadstat.ReadstatError):
        if dialect.encoding is None:
            raise
        frame, about = read(io.BytesIO(data), encoding=dialect.encoding)
    labels = {
        name: {str(code).removesuffix(".0"): label.strip() for code, label in named.items()}
        for name, named in about.variable_value_labels.items()
    }
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1), labels


def _rds(data: bytes, source: Source, dialect: Dialect) -> tuple[pa.Table, Labels]:
    import rdata

    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "factor": _r_factor,
        "ordered": _r_factor,
        "Date": _r_dates,
        "POSIXct": _r_moments,
    }
    with warnings.catch_warnings():
        # It warns of every class that it reads as the class below, such as a tibble.
        warnings.simplefilter("ignore", UserWarning)
        frame = rdata.conversion.convert(
            rdata.parser.parse_data(data, extension=".rds"),
            classes,
            default_encoding=dialect.encoding or "utf-8",
        )
    if not isinstance(frame, pd.DataFrame):
        raise MissingColumns(f"{source.name} holds no data frame. Save one with saveRDS.")
    if not pd.api.types.is_numeric_dtype(frame.index) and "rownames" not in frame:
        frame = frame.reset_index(names="rownames")
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1), {}


def _r_factor(codes: Any, attributes: Any) -> Any:
    """rdata's own takes the code 0, which it writes for a missing value, for the last level."""
    return pd.Categorical.from_codes(np.ma.filled(codes, 0).clip(0) - 1, attributes["levels"])


def _r_dates(days: Any, attributes: Any) -> Any:
    return pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D").array


def _r_moments(seconds: Any, attributes: Any) -> Any:
    moments = pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s", utc=True)
    return moments.round("us").tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC").array
