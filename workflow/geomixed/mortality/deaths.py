"""From life tables in any age groups to deaths by single year, checked against every column."""

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.mortality.groups import PREFERENCE, Groups, age_groups
from geomixed.mortality.hazards import OLDEST, RADIX, STEPS_A_YEAR, expectancy, spread
from geomixed.notes import InputError, assumed, left_out, listing, warn

__all__ = ["OLDEST", "RADIX", "STEPS_A_YEAR", "single_year_deaths"]

Key = tuple[str, int]  # population and year
TOLERANCE = 0.1  # years of life expectancy, beyond which a gap between columns is a warning
NOT_THE_TABLES = 0.25  # the gap from the rates at which dx is taken for registered deaths


def single_year_deaths(rows: pd.DataFrame, start_age: int) -> pd.DataFrame:
    """Deaths at the ages start_age … 130, in one row for each (country, year).

    dx is used where a table has it, else qx, lx or mx. The notes give the largest gap between the
    life expectancy of these deaths and that by each other column.
    """
    tables = _tables(rows, start_age)
    deaths = {measure: _by_measure(tables, measure) for measure in PREFERENCE}
    years = pd.DataFrame(np.nan, pd.MultiIndex.from_tuples(tables), [*PREFERENCE, "ex"])
    years["ex"] = [table.expectancy for table in tables.values()]
    for measure, found in deaths.items():
        years[measure] = [
            expectancy(found[key][None], table.ages[0])[0] if key in found else np.nan
            for key, table in tables.items()
        ]
    years.loc[_registered(years), "dx"] = np.nan
    used = years[list(PREFERENCE)].notna().idxmax(axis=1)
    _report_gaps(years, used)
    ages = range(start_age, OLDEST)
    return pd.DataFrame(
        np.array([deaths[measure][key][-len(ages) :] for key, measure in used.items()]),
        used.index.set_names(["country", "year"]),
        ages,
    )


def _tables(rows: pd.DataFrame, start_age: int) -> dict[Key, Groups]:
    rows = rows.reindex(columns=["country", "year", "age", "width", "ex", *PREFERENCE])
    tables = {}
    doubts: dict[str, list[str]] = {}
    for (country, year), table in rows.sort_values("age").groupby(["country", "year"]):
        groups = age_groups(table, start_age, f"The life table of {country} for {year}")
        if groups is None:
            left_out(f"{country} {year}", "its life table is blank for that year")
            continue
        tables[country, year] = groups
        if groups.doubt:
            doubts.setdefault(groups.doubt, []).append(f"{country} {year}")
    if not tables:
        raise InputError("All life tables are blank in the years asked for. Choose other years.")
    for doubt, names in doubts.items():
        warn(f"In the life tables of {listing(names)}, {doubt}.")
    return tables


def _by_measure(tables: dict[Key, Groups], measure: str) -> dict[Key, Array]:
    """Single-year deaths of the tables that have this column; those of like ages in one go."""
    alike: dict[tuple[int, ...], list[Key]] = {}
    for key, table in tables.items():
        if measure in table.columns:
            alike.setdefault(table.ages, []).append(key)
    deaths: dict[Key, Array] = {}
    for ages, keys in alike.items():
        values = np.array([tables[key].columns[measure] for key in keys])
        open_rates = np.array([tables[key].open_rate for key in keys])
        deaths.update(zip(keys, spread(np.array(ages), measure, values, open_rates), strict=True))
    return deaths


def _registered(years: pd.DataFrame) -> pd.Series:
    """The tables whose dx is not to be used: all of a population in which it belies the rates."""
    rates = years["qx"].fillna(years["lx"]).fillna(years["mx"])
    backed = (years["dx"] - years["ex"]).abs() < (rates - years["ex"]).abs()
    belies = ((years["dx"] - rates).abs() > NOT_THE_TABLES) & ~backed
    doubted = belies.groupby(level=0).transform("any") & rates.notna()
    if doubted.any():
        warn(
            f"The dx of {listing(doubted[doubted].index.unique(0))} does not agree with the rates, "
            "and may be registered deaths. The rates are used in its place."
        )
    return doubted


def _report_gaps(years: pd.DataFrame, used: pd.Series) -> None:
    """`years` has each table's life expectancy by each column."""
    is_used = years.columns.to_numpy() == used.to_numpy()[:, None]
    gaps = years.mask(is_used).sub(years.where(is_used).sum(axis=1), axis=0).abs()
    gaps = gaps.dropna(axis=1, how="all")
    source = f"Deaths are taken from {listing(used.unique())}."
    if gaps.empty:
        assumed(f"{source} The life tables have no second column to check them against.")
        return
    largest = (
        f"{gap.max():.3f} years by {column} ({_named(gap.idxmax())})"
        for column, gap in gaps.items()
    )
    assumed(f"{source} The largest gap to the tables' own life expectancy: {listing(largest)}.")
    for column, gap in gaps.items():
        if len(wide := gap[gap > TOLERANCE].sort_values(ascending=False)):
            warn(
                f"Life expectancy is up to {wide.max():.2f} years from what {column} gives in the "
                f"tables of {listing(map(_named, wide.index))}. Check their columns and last ages."
            )


def _named(key: Key) -> str:
    return f"{key[0]} {key[1]}"
