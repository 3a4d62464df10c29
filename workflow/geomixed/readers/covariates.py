"""Whether a column of covariates holds numbers or categories, and what to tell the user of it."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers.dates import is_date
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect
from geomixed.readers.texts import MISSING, NOTHING
from geomixed.readers.values import is_number

FEW_CODES = 10


def holds_numbers(column: pd.Series, where: str) -> bool:
    """Whether most of its distinct texts are numbers."""
    texts = _present(column)
    if 2 * sum(map(is_number, texts)) >= len(texts):
        return True
    if all(map(is_date, texts[:20])):
        raise InputError(
            f"{where}: dates cannot be a covariate. Turn them into numbers, or leave them out."
        )
    return False


def note_codes(numbers: pd.Series, where: str) -> None:
    """Two codes give the same fit as a slope and as categories, but three or more do not."""
    found = np.sort(numbers.dropna().unique())
    if not 3 <= len(found) <= FEW_CODES or (found % 1).any():
        return
    counting = found[0] in (0, 1) and (np.diff(found) == 1).all()
    if counting or numbers.count() > len(found):
        warn(
            f"{where} has only the values {listing(found.astype(int), FEW_CODES)}, and is fitted "
            "as a slope. If they are codes for groups, list it under `categorical`."
        )


def as_categories(column: pd.Series, where: str, dialect: Dialect) -> pd.Series:
    """The texts, with NaN for missing ones."""
    check_limit("categories", len(_present(column)), f"{where},", dialect.limits)
    return _as_labels(column, where)


def _as_labels(column: pd.Series, where: str) -> pd.Series:
    texts = _present(column)
    folded = [re.sub(r"^(\d+)[.,]0$", r"\1", text.casefold()) for text in texts]
    counts = Counter(folded)
    if alike := [text for text, fold in zip(texts, folded, strict=True) if counts[fold] > 1]:
        raise InputError(
            f"{where}: categories differ only in letter case or a decimal "
            f"({listing(sorted(alike, key=str.casefold))}). Spell each in one way."
        )
    # Among other two-letter codes, NA is Namibia or North America.
    coded = all(re.fullmatch("[A-Z]{2}", text) for text in texts)
    spellings = column.unique()
    if "NA" in spellings:
        assumed(f"{where}: NA is read as {'a category' if coded else 'missing'}.")
    missing = NOTHING if coded else NOTHING | {"na"}
    return column.mask(column.isin([text for text in spellings if text.lower() in missing]))


def _present(column: pd.Series) -> list[str]:
    return [text for text in column.unique() if text.lower() not in MISSING]
