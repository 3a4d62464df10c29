"""The Human Life-Table Database, whose files pool all sources, versions and parts of a country."""

from dataclasses import replace

import pandas as pd

from geomixed.mortality.populations import Selection
from geomixed.mortality.settings import Columns
from geomixed.notes import assumed
from geomixed.readers.table import Table, simplified

PARTS = ("Region", "Residence", "Ethnicity", "SocDem")
WHOLE = ("0", "0.0", "NA", "")  # Some national tables have the region NA.
NUMBERED = ("Year1", "Year2", "TypeLT", "Version")
ABRIDGED_COPY = 2  # the TypeLT of a table that the file also has in single years


def is_pooled(table: Table) -> bool:
    return all(map(table.has, ("Country", "Ref-ID", *PARTS, *NUMBERED)))


def whole_countries(table: Table, columns: Columns) -> Table:
    """Without the tables of parts; or only those of the one kind that names the populations."""
    is_wanted = pd.Series(True, table.cells.index)
    others = [part for part in PARTS if simplified(part) != simplified(columns.population)]
    for part in PARTS:
        is_wanted &= table.raw(part).isin(WHOLE) == (part in others)
    if not is_wanted.all():
        used = "whole countries" if len(others) == len(PARTS) else f"each {columns.population}"
        assumed(f"{table.name}: only the tables of {used} are used.")
    # Emptied of parts, Region must not be taken for the column of populations.
    hidden = set(map(table.heading, others))
    header = [f"{cell} (whole)" if cell in hidden else cell for cell in table.header]
    return replace(table.rows(is_wanted), header=header)


def with_countries(table: Table, names: pd.Series, columns: Columns) -> pd.Series:
    """SWE 10 for a part, whose code alone recurs in other countries and is Antarctica's too."""
    is_part = simplified(columns.population) in map(simplified, PARTS)
    return table.raw("Country") + " " + names if is_part else names


def one_for_each_year(table: Table, names: pd.Series, selection: Selection) -> Table:
    """Of one sex's tables, the best for each population and first year.

    The shortest period goes first, then single years of age, the last version and the last source.
    """
    rows = pd.DataFrame({key: table.numbers(key, required=True) for key in NUMBERED})
    rows = rows.assign(name=names, source=table.raw("Ref-ID"))
    tables = rows.drop_duplicates()
    tables = tables.assign(number=pd.to_numeric(tables["source"], errors="coerce")).sort_values(
        ["Year2", "TypeLT", "Version", "number", "source"], ascending=[True] * 2 + [False] * 3
    )
    year = ["name", "Year1"]
    in_range = tables["Year1"].between(selection.first_year, selection.last_year)
    if tables[in_range & (tables["TypeLT"] != ABRIDGED_COPY)].duplicated(year).any():
        assumed(
            f"{table.name} has several tables for some years. The shortest period goes first, then "
            "single years of age, the last Version and the highest Ref-ID."
        )
    best = pd.MultiIndex.from_frame(tables.drop_duplicates(year)[rows.columns])
    return table.rows(pd.MultiIndex.from_frame(rows).isin(best))
