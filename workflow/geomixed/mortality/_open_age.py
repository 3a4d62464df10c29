"""The age from which a table has one last group. Above it, the deaths come from a model."""

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.mortality.deaths import _spread, expectancy
from geomixed.mortality.groups import PREFERENCE
from geomixed.notes import InputError, assumed, listing, warn

TABLE = ["country", "year"]
TOLERANCE = 0.02  # years of the standard deviation; its real trend is about 0.01 a year


def without_second_open_group(rows: pd.DataFrame) -> pd.DataFrame:
    """Eurostat gives every table the rows of both 85+ and 85 to 95+, and fills those it has."""
    is_open, age = np.isinf(rows["width"]), rows["age"]

    def highest(among: pd.Series | bool) -> pd.Series:
        return age.where(among & age.notna()).groupby([rows[key] for key in TABLE]).transform("max")

    is_filled = rows[[*PREFERENCE, "deaths"]].notna().any(axis=1)
    end = highest(is_filled).where(highest(is_filled) == highest(is_filled & is_open))
    end = end.fillna(highest(True))
    ends_open = highest(is_open & (age == end)).notna()
    return rows[np.where(is_open, age == end, (age < end) | ~ends_open)]


def with_open_age(deaths: pd.DataFrame, rows: pd.DataFrame, open_age: int | None) -> pd.DataFrame:
    """Deaths (tables, ages) as if all tables ended at `open_age`; without one, as they are."""
    filled = rows.dropna(subset=rows.columns.intersection(PREFERENCE), how="all")
    last = filled.groupby(TABLE)["age"].max().loc[deaths.index]
    if open_age is None:
        _report_changes(deaths, last)
        return deaths
    if last.min() < open_age:
        country, year = last.idxmin()
        raise InputError(
            f"The life table of {country} for {year} ends at age {last.min()}. "
            f"Lower mortality.open_age from {open_age} to that."
        )
    assumed(f"All tables are given one last group from age {open_age} (mortality.open_age).")
    return pd.DataFrame(_regrouped(deaths, open_age), deaths.index, deaths.columns)


def _report_changes(deaths: pd.DataFrame, last: pd.Series) -> None:
    """Warn where a table's spread would be another with the open age of other tables."""
    lowest = last.groupby(level="country").transform("min")
    shifts, across = _shifts(deaths, last, lowest), _shifts(deaths, lowest, last.min())
    mend = f"Set mortality.open_age to {last.min()} to treat all tables alike."
    if (shifts > TOLERANCE).any():
        changing = last.loc[shifts[shifts > TOLERANCE].index]
        changes = (_change(str(name), ages) for name, ages in changing.groupby(level="country"))
        warn(
            f"The open age changes over the years: {listing(changes, 3)}. That alone moves the "
            f"standard deviation by up to {shifts.max():.2f} years, which can fake a trend in the "
            f"spread and in the upper quantiles. {mend}"
        )
    elif (across > TOLERANCE).any():
        warn(
            f"The open age is {last.min()} for {listing(last[last == last.min()].index.unique(0))},"
            f" and up to {last.max()} for others. That alone moves the standard deviation by up to "
            f"{across.max():.2f} years, which can fake a covariate's effect on the spread. {mend}"
        )


def _change(name: str, ages: pd.Series) -> str:
    first, then = sorted([ages.idxmin(), ages.idxmax()])
    return f"{name} ({ages[first]} in {first[1]}, {ages[then]} in {then[1]})"


def _shifts(deaths: pd.DataFrame, last: pd.Series, lower: pd.Series | int) -> pd.Series:
    """For each population, the mean move of the standard deviation in tables that end lower."""
    shifts, lower = pd.Series(np.nan, deaths.index), pd.Series(lower, deaths.index)
    for age in lower[lower < last].unique():
        some = deaths[(lower == age) & (last > age) & (deaths.loc[:, age:].sum(axis=1) > 0)]
        if len(some) and age > deaths.columns[1]:
            shifts[some.index] = _sd(_regrouped(some, age)) - _sd(some.to_numpy())
    return shifts.groupby(level="country").mean().abs()


def _regrouped(deaths: pd.DataFrame, age: int) -> Array:
    """Those from `age` on keep their number and mean age, and are shared out as an open group's."""
    younger, older = deaths.loc[:, : age - 1].to_numpy(), deaths.loc[:, age:].to_numpy()
    dx = np.column_stack([younger, older.sum(axis=1)])
    rates = 1 / expectancy(older + 1e-300, age)
    return _spread(np.arange(deaths.columns[0], age + 1), "dx", dx, rates)


def _sd(deaths: Array) -> Array:
    shares, ages = deaths / deaths.sum(axis=1, keepdims=True), np.arange(deaths.shape[1])
    return np.sqrt(shares @ ages**2 - (shares @ ages) ** 2)
