"""Feature tables: a number for each sample and feature, with the samples in rows or in columns."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, listing
from geomixed.readers._biom import artifact_table, is_biom, read_biom
from geomixed.readers._choosing import Cell, replacements
from geomixed.readers._sheet import SAMPLE_HEADINGS, sample_position
from geomixed.readers.cells import layouts
from geomixed.readers.files import TYPED_ENDINGS, Source, table_source
from geomixed.readers.headers import Header, matches
from geomixed.readers.layout import WHITESPACE, Layout
from geomixed.readers.settings import Dialect
from geomixed.readers.table import Table, _table_below, read_table
from geomixed.readers.texts import MISSING, BadValue, factorized
from geomixed.readers.values import is_number, parse_numbers

FEATURE_HEADINGS = ("feature", "feature id", "OTU ID", "OTU", "ASV", "taxon", "clade_name")
TAXONOMY = ("taxonomy", "Consensus Lineage", "taxon")
MOTHUR = ["label", "Group", "numOtus"]  # the first columns of its shared file
TAXON_IDS = ("NCBI_tax_id", "clade_taxid")


class Features(NamedTuple):
    values: pd.DataFrame  # a row for each sample, and a column for each feature; NaN where missing
    lineages: Sequence[str] = ()  # of each feature, if the file has them beside the names
    unknown: Sequence[str] = ()  # the samples that were not asked for, and so not read


class Wanted(NamedTuple):
    """What a sample sheet says of the table."""

    has_sample: Callable[[str], bool]
    sample_column: str | None = None
    described: Sequence[str] = ()  # its own columns, which are no features
    features: Sequence[str] = ()  # or all
    of_pairs: bool = False  # whether the features are samples too, as in a matrix of distances
    recode: Mapping[Cell, Cell] | None = None  # the values that texts in the cells stand for


def read_features(path: str, wanted: Wanted, dialect: Dialect) -> Features:
    source = feature_source(path, dialect)
    if not is_biom(source, dialect):
        table = feature_table(source, dialect)
        read = _from_rows if _has_samples_in_rows(table, wanted) else _from_columns
        return read(table, wanted)
    if wanted.recode:
        raise InputError(f"{path} holds only numbers. Remove recode.value.")
    biom = read_biom(source, dialect)
    known = np.array([wanted.has_sample(name) for name in biom.samples], bool)
    samples, rows = np.array(biom.samples, object), _listed(biom.features, wanted, source.name)
    values = biom.values[rows][:, known].T.toarray()
    return Features(
        pd.DataFrame(values, samples[known], [biom.features[k] for k in rows]),
        biom.taxonomy and [biom.taxonomy[k] for k in rows],
        samples[~known].tolist(),
    )


def feature_source(path: str, dialect: Dialect) -> Source:
    is_artifact = path.lower().endswith(".qza")
    return artifact_table(path, dialect) if is_artifact else table_source(path, dialect)


def feature_table(source: Source, dialect: Dialect) -> Table:
    """Its header is known by its width, since it need not have any name that we expect."""
    if source.ending in TYPED_ENDINGS:
        return read_table(source, [], dialect)
    found = [each for each in map(_header, layouts(source, dialect)) if each]
    if not found:
        raise InputError(f"{source.name} holds no table of numbers. Check the file.")
    if len(sheets := [header.layout.sheet for _, header in found if header.layout.sheet]) > 1:
        raise InputError(
            f"{source.name} has numbers on the sheets {listing(sheets)}. Name one in reading.sheet."
        )
    table = _table_below(max(found, key=lambda each: each[0])[1], source, dialect)
    # MetaPhlAn 2 has a row "#SampleID" below its header.
    return table.rows(np.array([not name.startswith("#SampleID") for name in _names(table, 0)]))


def _header(layout: Layout) -> tuple[tuple[float, bool], Header] | None:
    """How well the layout cuts the file into numbers, and the header under it."""
    rows = [(line, cells) for line, cells in layout.head() if any(cells[1:])]
    widths = [int(np.flatnonzero(np.array(cells, object) != "")[-1]) + 1 for _, cells in rows]
    data = [k for k, (_, cells) in enumerate(rows) if any(map(_is_amount, cells[1:50]))]
    if not data:
        return None
    probe = [cell for k in data[-5:] for cell in rows[k][1][1:50] if cell]
    share = sum(map(_is_amount, probe)) / len(probe)
    is_full = layout.sheet is None and layout.delimiter != WHITESPACE
    width = Counter(widths[k] for k in data).most_common(1)[0][0]
    for (line, cells), filled in zip(rows, widths, strict=True):
        if filled >= width - 1 and (filled >= width or not cells[0].startswith("#")):
            # R writes no heading above the rows' names.
            lacks_one = filled == len(cells) == width - 1 and layout.sheet is None
            return (share, is_full), Header(0, line, layout, [""] * lacks_one + cells)
    return None


def _is_amount(cell: str) -> bool:
    return is_number(cell) or (bool(cell) and cell.lower() in MISSING)


def _has_samples_in_rows(table: Table, wanted: Wanted) -> bool:
    position = _label_position(table, wanted)
    down = any(map(wanted.has_sample, _names(table, position)))
    across = any(wanted.has_sample(cell) for k, cell in enumerate(table.header) if k != position)
    if wanted.of_pairs or not (down and across):
        return wanted.of_pairs or not across
    corner = [table.header[position]]
    if matches(corner, FEATURE_HEADINGS):
        return False
    if matches(corner, (wanted.sample_column or "sample", *SAMPLE_HEADINGS)):
        return True
    raise InputError(
        f"{table.name} has names of samples both in its header and in its first column. Give "
        "that column the heading sample or feature, to say which it holds."
    )


def _label_position(table: Table, wanted: Wanted) -> int:
    """Of the column that names the rows. R and pandas may write a count of the rows before it."""
    if position := sample_position(table, wanted.sample_column):
        return position
    if table.header[:3] == MOTHUR:
        return 1
    if wanted.has_sample(table.header[0]) and not wanted.of_pairs:
        for position, cell in enumerate(table.header):
            if not wanted.has_sample(cell) and not all(map(_is_amount, _names(table, position))):
                return position
        raise InputError(f"{table.name} has no column that names the features. Add one, first.")
    first, second = _names(table, 0), _names(table, 1)
    counts = any(first == [str(k + start) for k in range(len(first))] for start in (0, 1))
    return int(counts and not table.header[0] and not any(map(_is_amount, second)))


def _from_rows(table: Table, wanted: Wanted) -> Features:
    label = _label_position(table, wanted)
    samples = np.array(_names(table, label), object)
    known = np.array([wanted.has_sample(name) for name in samples], bool)
    columns = [k for k, cell in enumerate(table.header) if cell and k != label]
    columns = columns[2:] if table.header[:3] == MOTHUR else columns
    columns = [columns[k] for k in _listed([table.header[k] for k in columns], wanted, table.name)]
    described = {k for name in wanted.described for k in matches(table.header, name)} & {*columns}
    if not (wanted.features or wanted.of_pairs):
        words = {k for k in columns if not _has_a_number(table, k)} - described
        for unfit, reason in ((described, "the sheet has it too"), (words, "it holds no number")):
            if names := listing(table.header[k] for k in sorted(unfit)):
                assumed(f"{table.name}: the column {names} is no feature, since {reason}.")
        columns = [k for k in columns if k not in described and k not in words]
    values = _numbers(table.rows(known), columns, wanted)
    frame = pd.DataFrame(values, samples[known], [table.header[k] for k in columns])
    return Features(frame, unknown=samples[~known].tolist())


def _from_columns(table: Table, wanted: Wanted) -> Features:
    label = _label_position(table, wanted)
    rows = _listed(_names(table, label), wanted, table.name)
    table = table.rows(np.isin(np.arange(len(table.cells)), rows))
    names = _names(table, label)
    if "" in names:
        line = table.cells.index[names.index("")]
        raise InputError(f"{table.place(line)}: the feature has no name. Fill it in.")
    others = [k for k, cell in enumerate(table.header) if cell and k != label]
    columns = [k for k in others if wanted.has_sample(table.header[k])]
    taxonomy = [k for k in matches(table.header, TAXONOMY) if k != label]
    no_samples = {*columns, *taxonomy, *matches(table.header, TAXON_IDS)}
    return Features(
        pd.DataFrame(_numbers(table, columns, wanted).T, [table.header[k] for k in columns], names),
        _names(table, taxonomy[0]) if taxonomy else (),
        [table.header[k] for k in others if k not in no_samples],
    )


def _has_a_number(table: Table, position: int) -> bool:
    return any(is_number(cell.as_py()) for cell in table._texts_at(position))


def _listed(names: list[str], wanted: Wanted, file: str) -> list[int]:
    """The positions of the features that are asked for."""
    listed = set(wanted.features)
    if absent := sorted(listed - set(names)):
        raise InputError(
            f"{file} has no feature {listing(absent)}, but {listing(names)}. "
            "Correct columns.values."
        )
    return [k for k, name in enumerate(names) if not listed or name in listed]


def _names(table: Table, position: int) -> list[str]:
    names = table._texts_at(position).to_pylist()
    if table.layout.guessed_encoding and not all(map(str.isascii, names)):
        raise InputError(
            f"{table.name} is in an unknown code page. Set reading.encoding, or save it as UTF-8."
        )
    return names


def _numbers(table: Table, columns: list[int], wanted: Wanted) -> Array:
    """(rows, columns). They are parsed together, since there may be tens of thousands."""
    if not (columns and len(table.cells)):
        return np.empty((len(table.cells), len(columns)))
    texts = pa.chunked_array([table._texts_at(k).combine_chunks() for k in columns])
    if wanted.recode:
        codes, distinct = factorized(texts)
        new = replacements(codes, distinct, wanted.recode, table)
        texts = pa.chunked_array([[new.get(text, text) for text in distinct]]).take(codes)
    try:
        numbers = parse_numbers(texts, table.mark)
    except BadValue as bad:
        column, row = divmod(texts.index(bad.text).as_py(), len(table.cells))
        place = table.place(table.cells.index[row])
        raise InputError(
            f"{place}, column {table.header[columns[column]]}: {bad}. "
            "Or give its value under recode.value, or list the features in columns.values."
        ) from None
    return numbers.reshape(len(columns), -1).T
