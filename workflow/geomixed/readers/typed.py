"""Files that store typed columns: Parquet, SPSS, Stata, SAS and R."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from geomixed.notes import InputError
from geomixed.readers._durations import without_unit
from geomixed.readers._stored import Column, check_size
from geomixed.readers.decoding import plain
from geomixed.readers.files import Source
from geomixed.readers.headers import Names
from geomixed.readers.settings import Dialect

Labels = dict[str, dict[str, str]]  # by column, the label of each code
READSTAT = {
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".dta": "read_dta",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}


def read_typed(
    source: Source, dialect: Dialect, needs: Sequence[Names] = ()
) -> tuple[pa.Table, Labels]:
    """`needs` are the columns that tell the table from others in the same file."""
    data = source.read(dialect)
    try:
        columns = _columns(data, source, needs, dialect)
        table = pa.table([each.cells for each in columns], [each.name for each in columns])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # None of these libraries has one error for a damaged file.
        raise InputError(
            f"{source.name} cannot be read as a {source.ending} file ({str(error)[:120]}). "
            "Save it again, or as CSV."
        ) from None
    check_size(table.num_rows, table.num_columns, table.nbytes, source.name, dialect)
    if not table.num_rows:
        raise InputError(f"{source.name} has a header but no rows. Check the file.")
    return table, {each.name: _told_apart(each.labels) for each in columns if each.labels}


def as_text(column: pa.ChunkedArray, labels: Mapping[str, str] | None = None) -> pa.ChunkedArray:
    """The cells as a text file would hold them: whole numbers without decimals, missing empty."""
    if pa.types.is_null(column.type) or pa.types.is_nested(column.type):
        column = pa.chunked_array([pa.nulls(len(column), pa.string())])
    codes = without_unit(column).dictionary_encode().combine_chunks()
    distinct = codes.dictionary
    if pa.types.is_floating(distinct.type):
        # Through NumPy, since Arrow would write a long id as 1e+10.
        texts = [text.removesuffix(".0") for text in distinct.to_numpy().astype(str)]
        texts = ["" if text == "nan" else text for text in texts]
    else:
        texts = [plain(text).strip() for text in distinct.cast(pa.string()).to_pylist()]
    named = pa.array([(labels or {}).get(text, text) for text in texts], pa.string())
    return pa.chunked_array([pc.fill_null(named.take(codes.indices), "")])


def _told_apart(labels: dict[str, str]) -> dict[str, str]:
    """Two codes with one label are still two subjects or two groups, and one without is itself."""
    counts = Counter(labels.values())
    return {
        code: f"{label} ({code})" if label and counts[label] > 1 else label or code
        for code, label in labels.items()
    }


def _columns(data: bytes, source: Source, needs: Sequence[Names], dialect: Dialect) -> list[Column]:
    # Each of the three libraries is slow to import, and a study rarely needs more than one.
    if source.ending == ".parquet":
        from geomixed.readers._parquet import read_parquet

        return read_parquet(data, source.name, dialect)
    if source.ending in READSTAT:
        from geomixed.readers._readstat import read_readstat

        return read_readstat(data, READSTAT[source.ending], source.name, dialect)
    from geomixed.readers._r_frames import read_r

    return read_r(data, needs, source.name, dialect)
