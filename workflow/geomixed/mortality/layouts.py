"""One file's life tables as rows, whether its columns are measures, sexes or years."""

from pathlib import PurePath

import pandas as pd

from geomixed.mortality import headers
from geomixed.mortality._eurostat import without_flags
from geomixed.mortality._sexes import column_sexes, doubt_codes, sex_column, split_name
from geomixed.mortality.file_names import Heading
from geomixed.mortality.populations import Selection
from geomixed.mortality.settings import Columns
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers.table import MissingColumns, Table

LARGEST = {
    "qx": (1, "is above 1. Give probabilities, not per thousand"),
    "mx": (12, "is too high. Give rates, not per thousand"),
    "ex": (125, "is no life expectancy. If it is an exposure, name it in mortality.columns"),
}
_OF_OTHER_SEX = "it has only the {} tables of the two that mortality.sex asks for"


class Unwanted(Exception):
    """The file has none of the tables asked for. The message says why."""


def check_sex(sex: str | None, selection: Selection) -> None:
    if sex == selection.other_sex:
        raise Unwanted(_OF_OTHER_SEX.format(sex))
    if sex not in (None, selection.sex):
        asked = " and ".join(sorted(filter(None, [selection.sex, selection.other_sex])))
        raise Unwanted(f"its sex is {sex}, but mortality.sex is {asked}")


def rows_of_sex(table: Table, heading: Heading, selection: Selection, columns: Columns) -> Table:
    if header := sex_column(table, columns):
        sexes = column_sexes(table, header, columns)
        if not columns.sexes:
            doubt_codes(table, header, headers.measure_columns(table, columns))
        if heading.sex and (sexes == selection.sex).all() and heading.sex != selection.sex:
            warn(
                f"{table.name} is {heading.sex} by its name or title, but {selection.sex} by its "
                f"column {header}, which is followed. Otherwise set mortality.columns.sexes."
            )
    elif _sex_columns(table):
        return table
    elif (sexes := _sexes_in_names(table, columns)) is None:
        check_sex(heading.sex, selection)
        if heading.sex is None and selection.other_sex:
            raise InputError(
                f"{table.name} does not state a sex, and mortality.sex names two. Add a sex "
                "column, or put female or male in the file's name."
            )
        if heading.sex is None:
            assumed(f"No sex was recognised in {table.name}. It is taken to be {selection.sex}.")
        return table
    elif not selection.other_sex:  # Each stays a population, whose name says its sex.
        if sexes.nunique() > 1:
            warn(
                f"{table.name} has each sex as a population of its own. To have sex as a "
                "covariate and keep each pair together, set mortality.sex to [female, male]."
            )
        return table
    if selection.sex not in (found := sexes.unique()):
        written = listing(table.raw(header).unique() if header else found)
        check_sex(selection.other_sex if selection.other_sex in found else written, selection)
    return table.rows(sexes == selection.sex)


def _sexes_in_names(table: Table, columns: Columns) -> pd.Series | None:
    """Each row's sex, if the names of all populations end in one."""
    if (names := headers.population_names(table, columns)) is None:
        return None
    sexes = {name: split_name(name)[1] for name in names.unique()}
    return names.map(sexes) if all(sexes.values()) else None


def value_columns(table: Table, heading: Heading, sex: str, columns: Columns) -> dict[str, str]:
    """The header of each measure. It is empty where years or a column of measures take over."""
    found = headers.measure_columns(table, columns)
    by_sex, dated = _sex_columns(table), headers.key_column(table, "year", columns)
    if dated and set(found) - {"ex", "Tx"}:
        return found
    if dated and table.has(headers.KEYS["measure"]) and table.has(headers.KEYS["value"]):
        return {}
    if _year_columns(table) and not dated and table.has(headers.KEYS["measure"]):
        return {}
    measure = columns.values or heading.measure
    if dated and by_sex and measure:
        if sex not in by_sex:
            raise Unwanted(f"its sex is {listing(by_sex)}, but mortality.sex is {sex}")
        return {measure: by_sex[sex]}
    if _year_columns(table) and not dated and measure:
        return {measure: ""}
    raise MissingColumns(
        f"{table.name} has no column {'dx or qx or mx' if dated else 'year'}. Its header seems to "
        f"be: {listing(table.header, 10)}. Name the column in mortality.columns; or, if the "
        "columns are years or sexes, say in mortality.columns.values what they hold."
    )


def life_rows(
    table: Table, names: pd.Series, values: dict[str, str], selection: Selection, columns: Columns
) -> pd.DataFrame:
    """Rows of name, year, span, age, width and the measures, within the years asked for.

    `part` is empty in a whole life table, and else names the one measure that the row has.
    """
    age = str(headers.key_column(table, "age", columns))
    table = table.rows(table.raw(age).str.lower() != "total")
    frames = []
    if year := headers.key_column(table, "year", columns):
        years = headers.read_years(table, year)
        table = table.rows(years["year"].between(selection.first_year, selection.last_year))
        if not table.cells.empty:
            value = "" if values else str(headers.key_column(table, "value", columns))
            frames = [frame.join(years) for frame in _measures(table, values, value)]
    else:
        for header, (first, span) in _year_columns(table).items():
            if selection.first_year <= first <= selection.last_year:
                found = _measures(table, dict.fromkeys(values, header), header)
                frames += [frame.assign(year=first, span=span) for frame in found]
    if not frames:
        raise Unwanted(
            f"it has no year from {selection.first_year} to {selection.last_year} for the "
            "countries asked for (mortality.first_year, last_year, countries)"
        )
    keys = headers.read_ages(table, age).assign(name=names)
    rows = pd.concat(frames).join(keys)
    return rows.set_axis(rows.index.astype(str) + f" of {PurePath(table.name).name}")


def _measures(table: Table, values: dict[str, str], value: str) -> list[pd.DataFrame]:
    """From the columns `values`; or, without any, from `value` by the column of measures."""
    if values:
        frame = pd.DataFrame(index=table.cells.index)
        for measure, header in values.items():
            plain, flags = without_flags(table, header)
            frame[measure] = _numbers(plain, measure, header)
            frame["flags"] = flags
        return [frame.assign(part=next(iter(values)) if len(values) == 1 else "")]
    cells = table.raw(headers.KEYS["measure"])
    measures = cells.map({cell: headers.measure_of(cell) for cell in cells.unique()})
    if measures.isna().all():
        raise MissingColumns(f"{table.name} has no dx, qx, lx or mx in its column {measures.name}.")
    return [
        _measures(table.rows(measures == measure), {measure: value}, "")[0]
        for measure in measures.dropna().unique()
    ]


def _numbers(table: Table, measure: str, header: str) -> pd.Series:
    numbers = table.numbers(header)
    table.require(~(numbers < 0), header, "is negative. Correct it")
    if measure in LARGEST:
        largest, problem = LARGEST[measure]
        table.require(~(numbers > largest), header, problem)
    return numbers


def _sex_columns(table: Table) -> dict[str, str]:
    found = {sex: cell for cell in table.header if len(cell) > 1 and (sex := headers.sex_of(cell))}
    return found if set(found) - {"total"} else {}


def _year_columns(table: Table) -> dict[str, tuple[int, int]]:
    return {cell: period for cell in table.header if (period := headers.period_of(cell))}
