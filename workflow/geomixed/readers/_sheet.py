"""A sample sheet: a row for each sample, perhaps with the comments and directives of QIIME 2."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from geomixed.notes import InputError, assumed, listing
from geomixed.readers._choosing import recoded
from geomixed.readers.headers import Names
from geomixed.readers.settings import Dialect
from geomixed.readers.table import Table, read_table

SAMPLE_HEADINGS = ("sample", "sample-id", "sample_name")
INSDC_MISSING = ("not applicable", "missing", "not collected", "not provided", "restricted access")


def sample_position(table: Table, named: str | None) -> int:
    """Of the column that names the samples: by its heading, or else the first."""
    for name in (named, *SAMPLE_HEADINGS):
        if name and table.has(name):
            return table.header.index(table.heading(name))
    return 0


def read_sheet(path: str, sample: str | None, needs: Sequence[Names], dialect: Dialect) -> Table:
    """Whatever the file calls its column of samples, the table calls it `sample`, or "sample"."""
    sheet = _as_directed(read_table(path, [*filter(None, [sample]), *needs], dialect))
    sample, position = sample or "sample", sample_position(sheet, sample)
    if not sheet.has(sample):
        sheet = sheet._with_column(sample, sheet.stored(position))
    ids = sheet.text(sample)
    if (twice := ids.duplicated(keep=False)).any():
        first = ids[twice].iloc[0]
        raise InputError(
            f"{sheet.places(ids.index[ids == first])}: the sample {first} has several rows. Keep "
            "one; or, if another column names the samples, give it in columns.sample."
        )
    return sheet


def _as_directed(sheet: Table) -> Table:
    """Without the rows that start with #, and with their types and missing values applied."""
    first = pd.Series(sheet._texts_at(0).to_pylist(), sheet.cells.index)
    is_comment = first.str.startswith("#")
    if is_comment.all():
        raise InputError(f"{sheet.name} has only rows that start with #, which are comments.")
    directives = {first[line]: sheet.cells.loc[line] for line in first.index[is_comment]}
    if others := [line for line in first.index[is_comment] if not first[line].startswith("#q2:")]:
        assumed(f"{sheet.name}: line {listing(others)} starts with #, and is read as a comment.")

    def declared(directive: str, word: str) -> list[str]:
        cells = directives.get(directive, ())
        return [sheet.header[k] for k, cell in enumerate(cells) if str(cell).lower() == word]

    sheet = replace(sheet.rows(~is_comment), categories=tuple(declared("#q2:types", "categorical")))
    for name in declared("#q2:missing", "insdc:missing"):
        used = set(sheet.raw(name)) & set(INSDC_MISSING)
        sheet = recoded(sheet, name, dict.fromkeys(sorted(used), ""))
    return sheet
