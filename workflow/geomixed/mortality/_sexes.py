"""The sex of a table's rows: by words or codes in a column, or at the end of their population."""

import re
from collections.abc import Iterable
from itertools import compress

import pandas as pd

from geomixed.mortality.headers import key_column, sex_of
from geomixed.mortality.settings import Columns
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers.table import Table

# ISO 5218, as at the HLD and the UN. Those that add both sexes give them 0 or 3.
CODES = {"1": "male", "2": "female", "0": "total", "3": "total"}
ENDING = re.compile(r"(.+?)[\s_,:/(-]+((?:fe)?males?|(?:wo)?men|total|both)\)?", re.IGNORECASE)
FALLS_WITH_MORTALITY = {"qx": False, "mx": False, "ex": True, "lx": True}


def sex_column(table: Table, columns: Columns) -> str | None:
    """The header of the sexes: a usual one, or any whose first cell spells a sex out."""
    if header := key_column(table, "sex", columns):
        return header
    first = (str(cell) for cell in table.cells.iloc[0])
    spelt = (len(cell) > 2 and sex_of(cell) in ("female", "male") for cell in first)
    return next(compress(table.header, spelt), None)


def column_sexes(table: Table, header: str, columns: Columns) -> pd.Series:
    """female, male or total in each row; or the cell, where it is none of them."""
    cells = table.text(header).str.removesuffix(".0")
    found = set(cells.unique())
    meanings: dict[str, str | None] = {cell: sex_of(cell) for cell in found}
    if found & set(columns.sexes):
        meanings |= columns.sexes
    elif found <= {*CODES, "9"} and ("2" in found or "0" not in found):
        meanings |= CODES
        said = listing(f"{code} is {CODES[code]}" for code in sorted(found) if code in CODES)
        assumed(f"{table.name}, column {header}: {said}.")
    elif None in meanings.values() and "female" not in meanings.values():
        # Beside H or V, the letter M stands for mujeres.
        raise InputError(
            f"{table.name}, column {header}: the codes {listing(sorted(found))} do not say which "
            "sex is which. Name each in mortality.columns.sexes, as in {H: male, M: female}."
        )
    return cells.map({cell: meanings[cell] or cell for cell in found})


def doubt_codes(table: Table, header: str, measures: dict[str, str]) -> None:
    """Warn if those coded as men outlive the women. `measures` has the header of each measure."""
    measure = next((each for each in FALLS_WITH_MORTALITY if measures.get(each)), None)
    codes = table.raw(header).str.removesuffix(".0")
    if measure is None or not {"1", "2"} <= set(codes.unique()):
        return
    values = table.numbers(measures[measure]).groupby(codes).median()
    if (values["1"] > values["2"]) == FALLS_WITH_MORTALITY[measure]:
        warn(
            f"{table.name}, column {header}: 1 is taken for male, but lives longer than 2. "
            "If 1 is female, write the sexes out."
        )


def split_name(name: str) -> tuple[str, str | None]:
    """("AUT", "male") for "AUT Male" or "AUT (men)"; or the whole name and None."""
    match = ENDING.fullmatch(name)
    return (match[1], sex_of(match[2])) if match else (name, None)


def sexes_in_words(names: Iterable[str], otherwise: Iterable[str]) -> str:
    """The sexes that the populations' names all end in, or else those given."""
    sexes = {split_name(name)[1] or "" for name in names}
    return " and ".join(sorted(sexes if sexes and all(sexes) else otherwise))
