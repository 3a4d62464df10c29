"""Life tables from a file, a folder or a zip: which files serve, and their rows together."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from geomixed.mortality import _hld
from geomixed.mortality._eurostat import with_keys_apart
from geomixed.mortality._open_age import without_second_open_group
from geomixed.mortality._sexes import split_name
from geomixed.mortality._titles import PROJECTED, title_country, title_sex
from geomixed.mortality.file_names import HMD_FOLDERS, SEXES, Heading, from_name, with_title
from geomixed.mortality.headers import KEYS, key_column, population_names, sex_of
from geomixed.mortality.layouts import (
    _OF_OTHER_SEX,
    Unwanted,
    check_sex,
    life_rows,
    rows_of_sex,
    value_columns,
)
from geomixed.mortality.populations import Selection, identify, known_code
from geomixed.mortality.settings import Columns
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers.cells import Dialect, layouts
from geomixed.readers.files import Source, sources_under
from geomixed.readers.table import MissingColumns, Table, read_table, unique_rows
from geomixed.storage import PathLike

__all__ = ["MEASURES", "SEXES", "Selection", "read_life_tables"]

MEASURES = ("dx", "qx", "mx")
NUMBERS = [*MEASURES, "lx", "ex", "Tx", "deaths", "exposure"]
TABLE, ROW = ["country", "year"], ["country", "year", "age"]
USUAL_COLUMNS = Columns()
NOT_ASKED_FOR = "its population is not in mortality.countries ([] takes all)"


def read_life_tables(
    path: PathLike, selection: Selection, dialect: Dialect, columns: Columns = USUAL_COLUMNS
) -> pd.DataFrame:
    """Rows of country, year, age, width (NaN if not stated, inf if open), dx, qx, mx, lx and ex.

    `country` is the code of any population, and `label` its name. A period has its first `year`,
    and `span` more to its last. `cohort` says whether the years are years of birth.
    `flags` are Eurostat's.
    """
    sources = sources_under(path)
    headings = [from_name(source.name) for source in sources]
    frames = []
    names: set[str] = set()  # of all populations, also those not asked for
    passed: dict[str, list[str]] = {}  # the files not read, by the reason
    best = _best_ranks(headings, selection)
    for source, heading in zip(sources, headings, strict=True):
        try:
            _check_name(source, heading, best, selection, names)
            frames.append(_read(source, heading, selection, dialect, columns, names))
        except Unwanted as unwanted:
            passed.setdefault(str(unwanted), []).append(PurePath(source.name).name)
        except MissingColumns:
            if len(sources) == 1 or heading.years:
                raise
            passed.setdefault("it is not a life table", []).append(PurePath(source.name).name)
    reasons = [f"{listing(files, 3)}: {reason}" for reason, files in passed.items()]
    if not frames:
        if NOT_ASKED_FOR in passed:
            reasons.append(f"the populations found are {listing(sorted(names))}")
        mend = " Change mortality.sex, or add tables." * any("mortality.sex" in r for r in passed)
        raise InputError(f"{path} has no usable life table. {'; '.join(reasons)}.{mend}")
    for reason, files in zip(passed, reasons, strict=True):
        if reason != _OF_OTHER_SEX.format(selection.other_sex):
            assumed(f"Not read: {files}.")

    populations = identify(sorted(names), selection)
    rows = pd.concat(frames)
    rows = rows[rows["name"].isin(populations)]
    if rows.empty:
        raise InputError(
            f"{path} has the populations {listing(sorted(names))}, and none of them is asked for. "
            "Set mortality.countries to [] for all, and see mortality.populations."
        )
    rows = rows.assign(country=rows["name"].map({k: v.code for k, v in populations.items()}))
    labels = {each.code: each.label for each in populations.values()}
    rows = _joined(_finest(rows, selection), str(path))
    return rows.assign(label=rows["country"].map(labels))


def _best_ranks(headings: list[Heading], selection: Selection) -> dict[str | None, Heading]:
    """For each population, the heading of the HMD file that serves best."""
    fitting = [each for each in headings if each.years and each.sex in (None, selection.sex)]
    fitting.sort(key=lambda each: (each.cohort != selection.cohort, each.rank), reverse=True)
    return {each.population: each for each in fitting}


def _check_name(
    source: Source,
    heading: Heading,
    best: dict[str | None, Heading],
    selection: Selection,
    names: set[str],
) -> None:
    """Spare reading the thousands of other files in a bulk download."""
    if not heading.years:
        file = PurePath(source.name)
        if file.parent.name in HMD_FOLDERS or file.stem.endswith("_MetaData"):
            raise Unwanted("it is not a life table")
        return
    check_sex(heading.sex, selection)
    if heading.population is None:
        return
    is_sure = len(heading.population) > 2 and known_code(heading.population)  # Else see its title.
    if is_sure and PurePath(source.name).name.startswith(heading.population):
        names.add(heading.population)
        if not selection.wants(heading.population):
            raise Unwanted(NOT_ASKED_FOR)
    chosen = best[heading.population]
    if (heading.cohort, heading.rank) != (chosen.cohort, chosen.rank):
        raise Unwanted("another file of its population serves better")


def _read(
    source: Source,
    heading: Heading,
    selection: Selection,
    dialect: Dialect,
    columns: Columns,
    names: set[str],
) -> pd.DataFrame:
    """The wanted rows of one file. Its populations are added to `names`."""
    dialect = _with_sheet(source, dialect, selection.sex)
    table = _table(with_keys_apart(source, dialect), dialect, columns)
    heading = with_title(heading, _title(table), source.name)
    sheet = table.layout.sheet or ""
    heading = replace(heading, sex=sex_of(sheet) or title_sex(sheet) or heading.sex)
    if is_pooled := _hld.is_pooled(table):
        table = _hld.whole_countries(table, columns)
        if table.cells.empty:
            raise Unwanted("it has only the tables of other parts of a country")
    values = value_columns(table, heading, selection.sex, columns)
    table = rows_of_sex(table, heading, selection, columns)
    name = population_names(table, columns)
    if name is None:
        name = pd.Series(heading.population or _unnamed(table, selection), table.cells.index)
    if is_pooled:
        name = _hld.with_countries(table, name, columns)
    if selection.other_sex:
        name = name.map({each: split_name(each)[0] for each in name.unique()})
    names.update(name.unique())
    table = table.rows(name.isin(list(filter(selection.wants, name.unique()))))
    if table.cells.empty:
        raise Unwanted(NOT_ASKED_FOR)
    if is_pooled:
        table = _hld.one_for_each_year(table, name, selection)
    rows = life_rows(table, name, values, selection, columns)
    if projected := PROJECTED.search(table.title):
        warn(
            f"{source.name} seems to hold projections, as its title says '{projected[0]}'. They "
            "are fitted as if they were observed."
        )
    cohort = heading.cohort
    if cohort is None:
        cohort = selection.cohort or str(key_column(table, "year", columns)).lower() == "cohort"
    ages = np.unique(rows["age"])
    return rows.assign(cohort=cohort, abridged=np.median(np.diff(ages, append=ages[-1] + 1)) > 1)


def _with_sheet(source: Source, dialect: Dialect, sex: str) -> Dialect:
    """Of a workbook, the one sheet that is named for this sex."""
    if dialect.sheet or source.ending not in (".xlsx", ".xls"):
        return dialect
    sheets = [each.sheet or "" for each in layouts(source, dialect)]
    named = [sheet for sheet in sheets if (sex_of(sheet) or title_sex(sheet)) == sex]
    return replace(dialect, sheet=named[0]) if len(named) == 1 else dialect


def _title(table: Table) -> str:
    return f"{table.title}\n{table.layout.sheet or ''}"


def _unnamed(table: Table, selection: Selection) -> str:
    """The population of a table that has no column of them, nor a code in its file's name."""
    if selection.populations == "as_named":
        return PurePath(table.name).name.split(".")[0]
    if country := title_country(_title(table)):
        assumed(f"{table.name} is taken to be of {country}, which its title names.")
        return country
    raise InputError(
        f"{table.name} does not name its country. Add a country column, or name the "
        "column of the populations in mortality.columns.population."
    )


def _table(source: Source, dialect: Dialect, columns: Columns) -> Table:
    age = columns.age or KEYS["age"]
    try:
        return read_table(source, [columns.year or KEYS["year"], age], dialect)
    except MissingColumns:  # The years may be columns.
        return read_table(source, [age], dialect)


def _finest(rows: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Cohorts or periods, never both; and of two tables of a year, the finer in years and ages."""
    other_kind = rows["cohort"] != selection.cohort
    if other_kind.all() and selection.cohort:
        raise InputError("mortality.cohort is set, but all the life tables are period tables.")
    if other_kind.any() and not other_kind.all():
        kind = "period" if selection.cohort else "cohort"
        others = listing(rows["country"][other_kind].unique())
        assumed(f"The {kind} tables of {others} are not used (mortality.cohort).")
        rows = rows[~other_kind]
    for coarseness in ("span", "abridged"):
        rows = rows[rows[coarseness] == rows.groupby(TABLE)[coarseness].transform("min")]
    return rows


def _joined(rows: pd.DataFrame, path: str) -> pd.DataFrame:
    """One row for each age of each table, with the measures that came apart, and rates."""
    rows = rows.reindex(columns=[*ROW, "part", "span", "cohort", "width", *NUMBERS, "flags"])
    rows = without_second_open_group(rows)
    parts = [unique_rows(part, ROW, path) for _, part in rows.groupby("part")]
    rows = pd.concat(parts).groupby(ROW, as_index=False).first()
    rows["mx"] = rows["mx"].fillna(rows["deaths"] / rows["exposure"].where(rows["exposure"] > 0))
    rows["ex"] = rows["ex"].fillna(rows["Tx"] / rows["lx"].where(rows["lx"] > 0))
    if rows["deaths"].notna().any() and rows[[*MEASURES, "lx"]].isna().all(axis=None):
        raise InputError(
            f"{path} has registered deaths but no exposures, and deaths alone reflect how many "
            "people there are of each age. Add the exposures. If they are a life table's deaths, "
            "name their column in mortality.columns.dx."
        )
    rates = rows.groupby(TABLE)["mx"].median()
    if (rates > 2).any():
        country, year = rates.idxmax()
        raise InputError(
            f"{path}: the deaths of {country} in {year} far exceed its exposures. Give exposures "
            "in person-years, not in thousands."
        )
    return rows.drop(columns=["part", "Tx", "deaths", "exposure"])
