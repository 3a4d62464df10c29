"""Life tables from files: the Human Mortality Database's, or a plain table."""

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from geomixed.mortality.countries import COUNTRY_COLUMN, iso3
from geomixed.notes import InputError, assumed, listing
from geomixed.readers.cells import Dialect
from geomixed.readers.files import Source, sources_under
from geomixed.readers.table import MissingColumns, Table, read_table, unique_rows
from geomixed.storage import PathLike

MEASURES = ("dx", "qx", "mx")
SEXES = {"f": "female", "m": "male", "b": "total"}
SEX_WORDS = {
    "female": ("f", "female", "females", "women", "w"),
    "male": ("m", "male", "males", "men"),
    "total": ("b", "t", "total", "both", "both sexes"),
}
HMD_FILE = re.compile(r"(?:(\w+)\.)?([fmb])lt(per|coh)_(\d+)x(\d+)", re.IGNORECASE)
HMD_TITLE = re.compile(r"^(.*?)[ ,]+Life tables \((\w+) (\d+)x(\d+)\)[ ,]+(\w+)", re.MULTILINE)
AGE = r"^(\d+)(?:[.,]0+)?\s*(?:[-–]\s*(\d*)|(\+|and over|plus))?$"


@dataclass(frozen=True)
class Selection:
    sex: str
    countries: tuple[str, ...]  # empty for all
    first_year: int
    last_year: int

    def wants(self, country: str | None) -> bool:
        return country is not None and (not self.countries or country in self.countries)


def read_life_tables(path: PathLike, selection: Selection, dialect: Dialect) -> pd.DataFrame:
    """Rows of country, year, age, width (NaN if not stated, inf if open), dx, qx and mx."""
    sources = sources_under(path)
    frames = []
    passed: dict[str, list[str]] = {}  # the files not read, by the reason
    for source in sources:
        reason = _reason_from_name(source, selection)
        try:
            result = reason or _read(source, selection, dialect)
        except MissingColumns:
            if len(sources) == 1 or HMD_FILE.search(source.name):
                raise
            result = "it is not a life table"
        if isinstance(result, str):
            passed.setdefault(result, []).append(PurePath(source.name).name)
        else:
            frames.append(result)
    reasons = [f"{listing(names, 3)}: {reason}" for reason, names in passed.items()]
    if not frames:
        raise InputError(f"{path} has no usable life table. {'; '.join(reasons)}.")
    for reason in reasons:
        assumed(f"Not read: {reason}.")
    # A download holds single-year and abridged tables of the same years; the finer ones win.
    rows = pd.concat(frames)
    finest = rows.groupby(["country", "year"])["abridged"].transform("min")
    rows = rows[rows["abridged"] == finest].drop(columns="abridged")
    return unique_rows(rows, ["country", "year", "age"], str(path))


def _reason_from_name(source: Source, selection: Selection) -> str | None:
    """Spare reading the thousands of other files in a bulk download."""
    match = HMD_FILE.search(PurePath(source.name).name)
    if not match:
        in_download = PurePath(source.name).parent.name in ("STATS", "InputDB", "DOCS", "CHECKS")
        return "it is not a life table" if in_download else None
    code, sex, kind, _, years = match.groups()
    if reason := _unwanted(SEXES[sex.lower()], kind.lower() == "per" and years == "1", selection):
        return reason
    if code and (iso3(code) or code.isupper()):
        return _unwanted_country(code, selection)
    return None


def _unwanted(sex: str, yearly_period: bool, selection: Selection) -> str | None:
    if sex != selection.sex:
        return f"its sex is {sex}, but mortality.sex is {selection.sex}"
    return None if yearly_period else "it is not a period table of single calendar years"


def _unwanted_country(name: str, selection: Selection) -> str | None:
    if iso3(name) is None:
        return "it is not the table of a whole country that has an ISO code"
    return None if selection.wants(iso3(name)) else "its country is not in mortality.countries"


def _read(source: Source, selection: Selection, dialect: Dialect) -> pd.DataFrame | str:
    """The wanted rows of one file, or why there are none."""
    table = read_table(source, ["year", "age", MEASURES], dialect)
    title = HMD_TITLE.search(table.title)
    if title:
        sex = next((k for k, words in SEX_WORDS.items() if title[5].lower() in words), title[5])
        if reason := _unwanted(sex, title[2] == "period" and title[4] == "1", selection):
            return reason
    if table.has(("sex", "gender")):
        sexes = table.text(("sex", "gender"))
        table = table.rows(sexes.str.lower().isin(SEX_WORDS[selection.sex]))
        if table.cells.empty:
            return f"its sex is {listing(sexes.unique())}, but mortality.sex is {selection.sex}"
    elif not title and not HMD_FILE.search(source.name):
        assumed(f"{source.name} does not state a sex, and is taken to be {selection.sex}.")

    if table.has(COUNTRY_COLUMN):
        names = table.text(COUNTRY_COLUMN)
        country = names.map(iso3)
        if country.isna().any():
            others = listing(names[country.isna()].unique())
            assumed(f"{source.name}: not a country, so not used: {others}.")
    else:
        name = _country_of(source, title)
        if reason := _unwanted_country(name, selection):
            return reason
        country = pd.Series(iso3(name), table.cells.index)
    year = table.numbers("year", required=True)
    table.require(year % 1 == 0, "year", "is not a calendar year")
    keep = country.map(selection.wants) & year.between(selection.first_year, selection.last_year)
    if not keep.any():
        return (
            f"it has no year from {selection.first_year} to {selection.last_year} for the "
            "countries asked for (mortality.first_year, last_year, countries)"
        )
    return _measures(table.rows(keep)).assign(
        country=country[keep].to_numpy(), year=year[keep].to_numpy(int)
    )


def _country_of(source: Source, title: re.Match[str] | None) -> str:
    path = PurePath(source.name)
    folder = path.parent.parent if path.parent.name == "STATS" else path.parent
    prefix = path.name.split(".")[0]
    if title:
        name = re.sub(r"[ ,]+Total Population$", "", title[1].strip('" ,'))
        if iso3(name) and iso3(prefix) not in (None, iso3(name)):
            raise InputError(f"{source.name} holds the table of {name}. Rename or replace it.")
        return name
    for name in (prefix, folder.name):
        if len(name) > 2 and iso3(name):
            return name
    raise InputError(f"{source.name} does not name its country. Add a country column.")


def _measures(table: Table) -> pd.DataFrame:
    parts = table.text("age").str.extract(AGE)
    table.require(parts[0].notna(), "age", "is not an age or an age group like 75, 75-79 or 110+")
    age = parts[0].astype(int)
    width = pd.to_numeric(parts[1], errors="coerce") + 1 - age
    rows = pd.DataFrame(
        {"age": age, "width": width.mask(parts[2].notna() | (parts[1] == ""), np.inf)}
    )
    for measure in MEASURES:
        rows[measure] = table.numbers(measure) if table.has(measure) else np.nan
        if table.has(measure):
            table.require(~(rows[measure] < 0), measure, "is negative. Correct it")
    if table.has("qx"):
        table.require(~(rows["qx"] > 1), "qx", "is above 1. Give probabilities, not per thousand")
    if table.has("mx"):
        table.require(~(rows["mx"] > 12), "mx", "is too high. Give rates, not per thousand")
    rows["abridged"] = np.median(np.diff(np.unique(age), append=age.max() + 1)) > 1
    return rows.set_axis([f"{line} of {PurePath(table.name).name}" for line in rows.index])
