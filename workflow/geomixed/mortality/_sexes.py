"""The sex of a table's rows: by words or codes in a column, or at the end of their population."""

import re
from collections.abc import Iterable

import pandas as pd

from geomixed.mortality.headers import sex_of
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers.table import Table

# ISO 5218, as at the HLD and the UN. Those that add both sexes give them 0 or 3.
CODES = {"1": "male", "2": "female", "0": "total", "3": "total"}
ENDING = re.compile(r"(.+?)[\s_,:/(-]+((?:fe)?males?|(?:wo)?men|total|both)\)?", re.IGNORECASE)
FALLS_WITH_MORTALITY = {"qx": False, "mx": False, "ex": True, "lx": True}


def column_sexes(table: Table, header: str) -> pd.Series:
    """female, male or total in each row; or the cell, where it is none of them."""
    cells = table.text(header).str.removesuffix(".0")
    found = set(cells.unique())
    if not found <= {*CODES, "9"}:
        return cells.map({cell: sex_of(cell) or cell for cell in found})
    if "0" in found and "2" not in found:
        raise InputError(
            f"{table.name}, column {header}: the codes {listing(sorted(found))} do not say which "
            "sex is which. Write female and male, or 1 for male and 2 for female."
        )
    meanings = listing(f"{code} is {CODES[code]}" for code in sorted(found) if code in CODES)
    assumed(f"{table.name}, column {header}: {meanings}.")
    return cells.replace(CODES)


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
