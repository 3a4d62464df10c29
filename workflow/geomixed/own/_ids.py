"""Ids that differ by leading zeros alone, as they do once a spreadsheet has made 001 into 1."""

import re
from collections.abc import Collection, Iterable

import pyarrow as pa

from geomixed.notes import InputError, assumed, listing, warn
from geomixed.own.settings import OwnStudy
from geomixed.readers.table import Table
from geomixed.readers.texts import factorized

ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)")
CHOICE = "To match them, set leading_zeros: ignore; if they are not the same, leading_zeros: keep."


def spellings(ids: Iterable[str]) -> dict[str, str]:
    """For each id without its zeros, its longest spelling."""
    return {unpadded(name): name for name in sorted(ids, key=lambda name: (len(name), name))}


def unpadded(name: str) -> str:
    return ZEROS.sub("", name)


def respelt(table: Table, study: OwnStudy, known: Iterable[str] = ()) -> Table:
    """Under leading_zeros: ignore, with one spelling for each subject: the known one, if any."""
    if study.leading_zeros != "ignore":
        return table
    column = study.column("subject")
    codes, ids = factorized(table._texts(column))
    usual = spellings(ids) | spellings(known)
    new = [usual[unpadded(name)] for name in ids]
    if new == ids:
        return table
    changed = (f"{old} as {name}" for old, name in zip(ids, new, strict=True) if old != name)
    assumed(f"{table.name}: leading zeros do not count in ids, so we read {listing(changed, 3)}.")
    return table._with_column(table.heading(column), pa.chunked_array([pa.array(new).take(codes)]))


def warn_of_twins(ids: Collection[str], study: OwnStudy, table: Table) -> None:
    """Of two subjects in one table."""
    usual = spellings(ids)
    twins = [f"{name} and {other}" for name in ids if (other := usual[unpadded(name)]) != name]
    if twins and study.leading_zeros is None:
        warn(
            f"{table.name} has ids that differ by leading zeros alone ({listing(twins, 3)}), and "
            f"they count as different subjects. {CHOICE}"
        )


def mind_near_misses(
    ids: Collection[str], others: Collection[str], study: OwnStudy, files: tuple[str, str]
) -> None:
    """Of ids in two files, which would match but for their zeros. Refused if no others match."""
    spare = spellings(set(others) - set(ids))
    missed = sorted(name for name in set(ids) - set(others) if unpadded(name) in spare)
    if missed and study.leading_zeros is None:
        message = (
            f"{missed[0]} in {files[0]} and {spare[unpadded(missed[0])]} in {files[1]} differ by "
            f"leading zeros alone ({len(missed)} such ids). {CHOICE}"
        )
        if set(ids).isdisjoint(others):
            raise InputError(message)
        warn(f"{message} Until then, they are left out.")
