"""Country covariates: World Bank files as downloaded, or a plain table."""

import json
import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from geomixed.mortality.countries import COUNTRY_COLUMN, iso3
from geomixed.mortality.settings import Indicator, Mortality
from geomixed.notes import InputError, assumed, listing
from geomixed.readers.cells import Dialect, decode
from geomixed.readers.files import TABLE_ENDINGS, Source, sources_under
from geomixed.readers.table import MissingColumns, Table, read_table, unique_rows
from geomixed.released import as_settings, takes_mappings
from geomixed.storage import PathLike

SERIES = ("indicator code", "series code")
YEAR_COLUMN = re.compile(r"(?:X|YR)?(\d{4})(?:\.0)?(?: ?\[YR\d{4}\])?", re.IGNORECASE)


def read_indicators(
    path: PathLike, indicators: Sequence[Indicator], dialect: Dialect
) -> pd.DataFrame:
    """Rows of country, name, year (NaN if not stated) and value."""
    indicators = [as_settings(Indicator, each) for each in indicators]
    sources = sources_under(path, (*TABLE_ENDINGS, ".json"))
    frames, replies = [], []
    for source in sources:
        if source.name.lower().endswith(".json"):
            replies.append((source.name, _json(source, dialect)))
        elif not PurePath(source.name).name.startswith("Metadata_"):
            try:
                frames += _from_table(read_table(source, [COUNTRY_COLUMN], dialect), indicators)
            except MissingColumns:
                if len(sources) == 1:
                    raise
                assumed(f"Not read: {source.name}, which has no country column.")
    frames += _from_replies(replies, indicators)
    found = {name for frame in frames for name in frame["name"]}
    if missing := [each for each in indicators if each.name not in found]:
        names = (f"{each.name} ({each.code or 'no code'})" for each in missing)
        raise InputError(
            f"{path} has no values of {listing(names)}. Add the file or column, or change "
            "mortality.indicators."
        )
    rows = pd.concat(frames)
    country = rows["country"].map(iso3)
    if country.isna().any():
        others = sorted(rows["country"][country.isna()].unique())
        assumed(f"{path}: not a country, so not used: {listing(others)}.")
    rows = rows.assign(country=country).dropna(subset=["country", "value"])
    return unique_rows(rows, ["country", "name", "year"], str(path))


@takes_mappings
def baseline_covariates(
    rows: pd.DataFrame, indicators: Sequence[Indicator], countries: list[str], settings: Mortality
) -> pd.DataFrame:
    """One row for each country: the value of the year asked for, or the nearest (earlier first)."""
    lenders = [settings.borrow_covariates.get(country, country) for country in countries]
    for country, lender in zip(countries, lenders, strict=True):
        if country != lender:
            assumed(f"{country} is given the covariates of {lender}.")
    frame = pd.DataFrame(index=countries)
    reach = settings.covariate_year_tolerance
    for indicator in (as_settings(Indicator, each) for each in indicators):
        name = indicator.name
        year = indicator.year or settings.covariate_year or settings.first_year
        own = rows[(rows["name"] == name) & rows["country"].isin(lenders)]
        own = own.assign(gap=(own["year"].fillna(year) - year).abs())
        nearest = own[own["gap"] <= reach].sort_values(["gap", "year"]).drop_duplicates("country")
        if nearest.empty:
            raise InputError(
                f"No country has a value of {name} within {reach} years of {year}. "
                "Add that year, or change mortality.covariate_year."
            )
        for other, group in nearest[nearest["gap"] > 0].groupby("year"):
            assumed(
                f"{name} is from {other:.0f}, not {year}, for {listing(sorted(group['country']))}."
            )
        frame[name] = nearest.set_index("country")["value"].reindex(lenders).to_numpy(float)
    return frame


def parse_reply(reply: Any, name: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The paging details and the rows of one reply of the World Bank's API."""
    match reply:
        case [{"message": message}, *_]:
            raise InputError(f"{name} is an error of the World Bank: {json.dumps(message)[:200]}.")
        case [{"page": _, "pages": _} as paging, list() | None as rows]:
            return paging, rows or []
    raise InputError(f"{name} is not a reply of the World Bank's API. Download it again.")


def _json(source: Source, dialect: Dialect) -> Any:
    try:
        return json.loads(decode(source.read(), source.name, dialect)[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{source.name} is not whole JSON ({error}). Download it again.") from None


def _from_replies(
    replies: list[tuple[str, Any]], indicators: Sequence[Indicator]
) -> list[pd.DataFrame]:
    names = {each.code: each.name for each in indicators if each.code}
    frames = []
    seen: dict[tuple[Any, ...], dict[int, str]] = {}  # the file of each page of each request
    for file, reply in replies:
        paging, rows = parse_reply(reply, file)
        try:
            frame = pd.DataFrame(
                {
                    "country": [row.get("countryiso3code") or row["country"]["id"] for row in rows],
                    "name": [row["indicator"]["id"] for row in rows],
                    "year": np.array([row["date"] for row in rows], float),
                    "value": np.array([row["value"] for row in rows], float),
                },
                [f"{k + 1} of {PurePath(file).name}" for k in range(len(rows))],
            )
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"{file} has rows that are not yearly indicator values.") from None
        request = (*frame["name"][:1], paging.get("total"), int(paging["pages"]))
        seen.setdefault(request, {})[int(paging["page"])] = file
        frames.append(frame.assign(name=frame["name"].map(names)).dropna(subset="name"))
    for (*_, count), pages in seen.items():
        if len(pages) < count:
            raise InputError(
                f"{listing(pages.values())} holds only page {listing(pages)} of {count}. Put the "
                "other pages beside it, or download again with a larger per_page."
            )
    return frames


def _from_table(table: Table, indicators: Sequence[Indicator]) -> list[pd.DataFrame]:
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
        if table.has(SERIES) and years:
            parts = [(year, own.numbers(cell)) for cell, year in years.items()]
        elif own.has(column) and own.has(("year", "time")):
            parts = [(own.numbers(("year", "time"), required=True), own.numbers(column))]
        elif own.has(column):
            parts = [(np.nan, own.numbers(column))]
        else:
            continue
        country = own.raw(COUNTRY_COLUMN)
        frame = pd.concat(
            pd.DataFrame({"country": country, "name": name, "year": year, "value": values})
            for year, values in parts
        )
        frames.append(frame.rename(index=lambda line: f"{line} of {PurePath(table.name).name}"))
    return frames
