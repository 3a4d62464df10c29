"""Observations that name samples, matched with the sheet that says whose they are, and of when."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geomixed.notes import InputError, assumed, left_out, listing
from geomixed.own._ids import mind_near_misses, spellings, unpadded
from geomixed.own.settings import OwnStudy
from geomixed.readers._biom import is_biom
from geomixed.readers._features import Features, Wanted, feature_source, read_features
from geomixed.readers._sheet import sample_position
from geomixed.readers.columns import _Lender
from geomixed.readers.files import Source, is_pattern
from geomixed.readers.headers import MissingColumns
from geomixed.readers.settings import Dialect
from geomixed.readers.table import Table, read_table
from geomixed.readers.texts import factorized

# MetaPhlAn and HUMAnN name the columns of a merged table after its files.
FILE_ENDING = re.compile(
    r"(?i)([._-](profiled?|metaphlan\d?|mpa|bugs_list|taxonomic|abundance(-\w+)?|txt|tsv))+$"
)


def long_observations(study: OwnStudy, dialect: Dialect) -> Table | None:
    """The observations, if they have the columns of their kind; None for a feature table."""
    form, is_one = study.kind._sample_table, not is_pattern(study.observations)
    source = feature_source(study.observations, dialect) if is_one else study.observations
    if named := [study.column(role) for role in study.kind.roles if study.column(role) != role]:
        return read_table(source, named, dialect)
    if form and isinstance(source, Source) and (form == "pairs" or is_biom(source, dialect)):
        return None
    try:
        return read_table(source, [study.kind.roles], dialect)
    except MissingColumns:
        return None if form and is_one else read_table(source, study.values, dialect)


def with_sheet(table: Table, sheet: Table, study: OwnStudy) -> Table:
    """The rows of those samples that the sheet has, with its columns beside their own."""
    position = sample_position(table, study.columns.get("sample"))
    codes, names = factorized(table._texts_at(position))
    lines = _lines(names, sheet, study, table.name).reindex(names, fill_value=-1).to_numpy()[codes]
    table, lines = table.rows(lines >= 0), lines[lines >= 0]
    rows, own_lines, added = sheet.cells.index.get_indexer(lines), table.cells.index, []
    for name in dict.fromkeys(filter(None, sheet.header)):
        cells = sheet._texts(name).take(rows)
        if not table.has(name):
            table = table._with_column(name, cells)
            added.append(name)
        elif table.heading(name) != table.header[position] and table._texts(name) != cells:
            raise InputError(
                f"{table.name} and {sheet.name} both have a column {name}, and they differ. "
                "Rename one."
            )
    lender = _Lender(lambda line: sheet.place(lines[own_lines.get_loc(line)]), sheet.mark)
    guessed = table.layout.guessed_encoding or sheet.layout.guessed_encoding
    return replace(
        table,
        layout=replace(table.layout, guessed_encoding=guessed),
        categories=sheet.categories,
        borrowed=dict.fromkeys(added, lender),
    )


def sheet_features(sheet: Table, study: OwnStudy) -> tuple[Table, Features]:
    """The sheet's rows of the samples that were observed, and their features by those lines."""
    in_sheet = _matcher(sheet, study)
    wanted = Wanted(
        has_sample=lambda name: in_sheet(name) is not None,
        sample_column=study.columns.get("sample"),
        described=[cell for cell in sheet.header if cell],
        features=study.values,
        of_pairs=study.kind._sample_table == "pairs",
        recode=study.recode.get("value"),
    )
    features = read_features(study.observations, wanted, sheet.dialect)
    values = features.values
    lines = _lines([*values.index, *features.unknown], sheet, study, study.observations)
    if values.columns.empty:
        raise InputError(f"{study.observations} has no features beside its samples. Check it.")
    if wanted.of_pairs:
        values = values.rename(columns=lambda name: in_sheet(name) or name)
    values = values.set_axis(lines[values.index]).sort_index()
    names = list(values.columns)
    ends = ", ".join(names if len(names) <= 8 else [*names[:4], "…", *names[-4:]])
    assumed(
        f"{study.observations} has {len(names)} values for each of {len(values)} samples: {ends}."
    )
    return sheet.rows(sheet.cells.index.isin(lines)), features._replace(values=values)


def _matcher(sheet: Table, study: OwnStudy) -> Callable[[str], str | None]:
    """From a name among the observations to the sheet's id for it."""
    ids = set(sheet.text(study.column("sample")))
    # R's read.table makes 1-a into X1.a.
    in_r = pd.Series({name: re.sub(r"^(?=[\d_])", "X", re.sub(r"\W", ".", name)) for name in ids})
    from_r = {spelt: name for name, spelt in in_r.drop_duplicates(keep=False).items()}
    padded = spellings(ids) if study.leading_zeros == "ignore" else {}

    def in_sheet(name: str) -> str | None:
        for each in (name, FILE_ENDING.sub("", name)):
            if found := each if each in ids else from_r.get(each) or padded.get(unpadded(each)):
                return found
        return None

    return in_sheet


def _lines(names: Sequence[str], sheet: Table, study: OwnStudy, file: str) -> pd.Series:
    """The sheet's line for each of the observed names that it has. All others are reported."""
    ids = sheet.text(study.column("sample"))
    matched = pd.Series(map(_matcher(sheet, study), names), names, object)
    unknown, matched = list(matched.index[matched.isna()]), matched.dropna()
    mind_near_misses(unknown, set(ids) - set(matched), study, (file, sheet.name))
    if matched.empty:
        raise InputError(
            f"{file} names no sample of {sheet.name} in its header or first column. The sheet has "
            f"{listing(ids, 3)}, and the first column {listing(names, 3)}. Spell them alike, or "
            "name the sheet's column of samples in columns.sample."
        )
    if "sample" not in study.columns:
        _require_one_id_column(matched, sheet, file)
    if matched.duplicated().any():
        twice = listing(matched[matched.duplicated()].unique())
        raise InputError(f"{file} has the sample {twice} more than once. Keep one.")
    if respelt := [f"{name} as {found}" for name, found in matched.items() if name != found]:
        assumed(f"{file}: to match {sheet.name}, we read {listing(respelt, 3)}.")
    _report(unknown, file, sheet.name)
    _report(list(ids[~ids.isin(matched)]), sheet.name, file)
    return matched.map(pd.Series(ids.index, ids))


def _require_one_id_column(matched: pd.Series, sheet: Table, file: str) -> None:
    """No other column may hold all the matched ids, once each, and give some to other rows."""
    ids, wanted = sheet.raw("sample").to_numpy(), set(matched)
    columns = [np.array(sheet._texts_at(k).to_pylist(), object) for k in range(len(sheet.header))]
    names = [name or "without a heading" for name in sheet.header]
    taken = next(
        (n for n, each in zip(names, columns, strict=True) if (each == ids).all()), "sample"
    )
    for name, cells in zip(names, columns, strict=True):
        found = pd.Index(cells).isin(wanted)
        if found.sum() == len(set(cells[found])) == len(wanted) and (cells != ids)[found].any():
            raise InputError(
                f"{sheet.name}: the column {taken} and the column {name} both hold the samples of "
                f"{file}, but in different rows. Name the right one in columns.sample."
            )


def _report(names: Collection[str], file: str, other: str) -> None:
    if names:
        left_out(f"{len(names)} samples of {file}", f"{other} lacks {listing(names, 20)}")
