"""Covariates of populations: World Bank files as downloaded, or a plain table."""

import re
from collections.abc import Collection, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from geomixed.model._usage import uses
from geomixed.mortality._sexes import column_sexes, split_name
from geomixed.mortality.countries import COUNTRY_COLUMN
from geomixed.mortality.headers import _SEX_HEADERS, SUBNATIONAL
from geomixed.mortality.populations import find_code, known_code, without_second_series
from geomixed.mortality.settings import Indicator, Mortality
from geomixed.mortality.world_bank import parse_reply, read_replies
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers.cells import Dialect
from geomixed.readers.files import TABLE_ENDINGS, Source, sources_under
from geomixed.readers.table import MissingColumns, Table, read_table, simplified, unique_rows
from geomixed.storage import PathLike

__all__ = ["baseline_covariates", "parse_reply", "read_indicators", "yearly_covariates"]

SERIES = ("indicator code", "series code")
YEAR = ("year", "time", "TIME_PERIOD")
YEAR_COLUMN = re.compile(r"(?:X|YR)?(\d{4})(?:\.0)?(?: ?\[YR\d{4}\])?", re.IGNORECASE)
DEFAULTS = Mortality()


def read_indicators(
    path: PathLike,
    indicators: Sequence[Indicator],
    dialect: Dialect,
    populations: Collection[str] = (),
    settings: Mortality = DEFAULTS,
) -> pd.DataFrame:
    """Rows of country, name, year (NaN if not stated) and value, a number or a category.

    `country` is one of the codes `populations`, or that of any other country. `attrs["levels"]`
    has the categories of those indicators whose file orders them.
    """
    lenders = settings.borrow_covariates.values()
    populations = [*populations, *(name for name in lenders if not known_code(name))]
    sources = sources_under(path, (*TABLE_ENDINGS, ".json"))
    replies = [source for source in sources if source.name.lower().endswith(".json")]
    frames = read_replies(replies, indicators, dialect)
    for source in sources:
        file = PurePath(source.name).name
        # The World Bank's file on countries has their regions and income groups.
        if source in replies or re.match("Metadata_(?!Country)", file):
            continue
        try:
            frames += _from_table(source, indicators, dialect, populations, settings)
        except MissingColumns:
            if len(sources) == 1:
                raise
            assumed(f"Not read: {source.name}, which has no country column.")
    found = {name for frame in frames for name in frame["name"].unique()}
    if missing := [each for each in indicators if each.name not in found]:
        names = (f"{each.name} ({each.code or 'no code'})" for each in missing)
        raise InputError(
            f"{path} has no values of {listing(names)}. Add the file or column, or change "
            f"mortality.indicators or mortality.cluster. Rows of another sex than {settings.sex} "
            "do not count."
        )
    levels = {name: order for frame in frames for name, order in frame.attrs.items()}
    rows = pd.concat(frames)
    written = without_second_series(rows["country"].unique().tolist())
    codes = {name: find_code(name, populations) or known_code(name) for name in written}
    if others := sorted(name for name in written if codes[name] is None):
        assumed(
            f"{path}: not a country, nor one of the populations, so not used: {listing(others)}."
        )
    rows = rows.assign(country=rows["country"].map(codes)).dropna(subset=["country", "value"])
    rows = unique_rows(rows, ["country", "name", "year"], str(path))
    rows.attrs = {"levels": levels}
    return rows


def baseline_covariates(
    rows: pd.DataFrame, indicators: Sequence[Indicator], countries: list[str], settings: Mortality
) -> pd.DataFrame:
    """One row for each country: the value of the year asked for, or the nearest (earlier first)."""
    frame = pd.DataFrame(index=countries)
    for indicator in indicators:
        year = indicator.year or settings.covariate_year or settings.first_year
        wanted = pd.DataFrame({"country": countries, "wanted": year})
        nearest = _nearest(rows[rows["name"] == indicator.name], wanted, settings)
        if nearest["value"].isna().all():
            raise InputError(
                f"None of {listing(countries, 3)} has a value of {indicator.name} within "
                f"{settings.covariate_year_tolerance} years of {year}. Add that year, check how "
                "the populations are named, or change mortality.covariate_year."
            )
        for other, group in nearest[nearest["gap"] > 0].groupby("year"):
            lenders = listing(sorted(set(group["lender"])))
            assumed(f"{indicator.name} is from {other:.0f}, not {year}, for {lenders}.")
        frame[indicator.name] = _typed(nearest["value"], indicator.name, settings)
    return frame


def yearly_covariates(
    rows: pd.DataFrame, indicators: Sequence[Indicator], tables: pd.MultiIndex, settings: Mortality
) -> pd.DataFrame:
    """One row for each (country, year): that year's value, or the nearest (earlier first)."""
    wanted = tables.to_frame(index=False, name=["country", "wanted"])
    frame = pd.DataFrame(index=wanted.index)
    for name in (each.name for each in indicators):
        own = rows[rows["name"] == name]
        if own["year"].isna().any():
            raise InputError(f"{name} is to be taken in each year. Give its table a year column.")
        nearest = _nearest(own, wanted, settings)
        for year, group in nearest[nearest["gap"] > 0].groupby("wanted"):
            years = listing(f"{other:.0f}" for other in sorted(set(group["year"])))
            assumed(f"{name} of {year} is from {years} for {listing(group['country'])}.")
        frame[name] = _typed(nearest["value"], name, settings)
    return frame


def _nearest(rows: pd.DataFrame, wanted: pd.DataFrame, settings: Mortality) -> pd.DataFrame:
    """For each row of country and wanted year: the value in reach, its lender, year and gap."""
    lenders = {}
    for borrower, lender in settings.borrow_covariates.items():
        if country := find_code(borrower, wanted["country"].unique().tolist()):
            lenders[country] = find_code(lender, rows["country"].unique().tolist()) or lender
            assumed(f"{country} is given the covariates of {lenders[country]}.")
    wanted = wanted.assign(lender=wanted["country"].replace(lenders))
    pairs = wanted.merge(rows.rename(columns={"country": "lender"}), on="lender")
    pairs["gap"] = (pairs["year"] - pairs["wanted"]).abs().fillna(0)
    pairs = pairs[pairs["gap"] <= settings.covariate_year_tolerance].sort_values(["gap", "year"])
    return wanted.merge(pairs.drop_duplicates(["country", "wanted"]), how="left")


def _typed(values: pd.Series, name: str, settings: Mortality) -> Any:
    """Numbers, or categories."""
    if name in (*settings.categorical, *settings._labels):
        return pd.Categorical(values.map(_as_code, na_action="ignore"))
    if any(isinstance(value, str) for value in values):
        assumed(f"The covariate {name} holds text, and is taken as categories.")
        return pd.Categorical(values.map(_as_code, na_action="ignore"))
    numbers = values.dropna().astype(float)
    is_slope = uses(settings.formula).get(name) != "category"
    if is_slope and (numbers % 1 == 0).all() and 2 < numbers.nunique() <= min(8, len(numbers) / 2):
        warn(
            f"{name} has only {numbers.nunique()} whole numbers, and is fitted as a slope. "
            "If they are codes, list it in mortality.categorical."
        )
    return values.to_numpy(float)


def _as_code(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def _from_table(
    source: Source,
    indicators: Sequence[Indicator],
    dialect: Dialect,
    populations: Collection[str],
    settings: Mortality,
) -> list[pd.DataFrame]:
    headers: tuple[str, ...] = (*COUNTRY_COLUMN, *SUBNATIONAL, "population")
    if settings.columns.population:
        headers = (settings.columns.population, *headers)
    table = read_table(source, [headers], dialect)
    table, country = _of_sex(table, headers, populations, settings)
    years = {cell: int(m[1]) for cell in table.header if (m := YEAR_COLUMN.fullmatch(cell))}
    frames = []
    for indicator in indicators:
        name = indicator.name
        code = indicator.code or name
        # DataBank, with series in columns, writes "Name [CODE]".
        column = (name, code, *(cell for cell in table.header if cell.endswith(f"[{code}]")))
        own = table
        if table.has(SERIES):
            own = table.rows(table.raw(SERIES).str.upper() == code.upper())
            column = ("value",)
        if own.cells.empty:
            continue
        parts: list[tuple[Any, pd.Series]]
        order: list[str] = []
        if table.has(SERIES) and years:
            parts = [(year, own.numbers(cell)) for cell, year in years.items()]
        elif own.has(column):
            categorical = name in (*settings.categorical, settings.cluster)
            use = uses(settings.formula, settings.cluster).get(name, "plain")
            values, order = own.covariate(column, categorical, use), own._level_order(column)
            year = np.floor(own.numbers(YEAR, required=True)) if own.has(YEAR) else np.nan
            parts = [(year, values)]
        else:
            continue
        frame = pd.concat(
            pd.DataFrame({"name": name, "year": year, "value": values}) for year, values in parts
        ).join(country.rename("country"))
        frames.append(frame.rename(index=lambda line: f"{line} of {PurePath(table.name).name}"))
        frames[-1].attrs = {name: order} if order else {}
    return frames


def _of_sex(
    table: Table, headers: Sequence[str], populations: Collection[str], settings: Mortality
) -> tuple[Table, pd.Series]:
    """The rows that hold for the study's sex, and their populations.

    A table may have values for each sex, by a column or by names like "AUT Male".
    """
    names = _population_column(table, headers, populations)
    parts = {name: split_name(name) for name in names.unique() if not find_code(name, populations)}
    sexes = names.map({name: sex for name, (_, sex) in parts.items() if sex})
    used = {
        simplified(name) for name in (*(i.name for i in settings.indicators), *settings._labels)
    }
    header = tuple(name for name in _SEX_HEADERS if simplified(name) not in used)
    if table.has(header) and not any(split_name(name)[1] for name in populations):
        stated = table.rows(table.raw(header) != "")
        sexes = column_sexes(stated, table.heading(header), settings.columns).reindex(names.index)
    names = names.replace({name: whole for name, (whole, sex) in parts.items() if sex})
    keys = [names, *(table.raw(key) for key in (SERIES, YEAR) if table.has(key))]
    is_own = sexes == settings.sex
    is_shared = (sexes.isna() | (sexes == "total")) & ~is_own.groupby(keys).transform("any")
    return table.rows(is_own | is_shared), names[is_own | is_shared]


def _population_column(
    table: Table, headers: Sequence[str], populations: Collection[str]
) -> pd.Series:
    """Of the columns that may name populations, the one that names most of those studied."""
    columns = [table.raw(header) for header in headers if table.has(header)]
    return max(
        columns,
        key=lambda column: len({find_code(name, populations) for name in column.unique()} - {None}),
    )
