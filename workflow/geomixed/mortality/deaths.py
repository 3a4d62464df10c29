"""From life tables in any age groups to deaths by single year, checked against every column."""

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from geomixed.arrays import Array
from geomixed.mortality.groups import OLDEST, PREFERENCE, Groups, _EndsEarly, age_groups
from geomixed.notes import InputError, assumed, left_out, listing, warn

Key = tuple[str, int]  # population and year
STEPS_A_YEAR = 4
RADIX = 100_000
INFANT_AGE = 0.25  # the mean age of those who die before 1
INFANT_AGES = ((0.02, 0.07), (0.14, 0.31))  # and by their death rate, about as in the HMD's tables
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
    too_short = []
    for (country, year), table in rows.sort_values("age").groupby(["country", "year"]):
        try:
            groups = age_groups(table, start_age, f"The life table of {country} for {year}")
        except _EndsEarly as error:
            too_short.append(error)
            reason = (
                f"its life table ends at age {table['age'].max()}, too near mortality.start_age"
            )
            left_out(f"{country} {year}", reason)
            continue
        if groups is None:
            left_out(f"{country} {year}", "its life table is blank for that year")
            continue
        tables[country, year] = groups
        if groups.doubt:
            doubts.setdefault(groups.doubt, []).append(f"{country} {year}")
    if too_short and not tables:
        raise too_short[0]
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
        deaths.update(zip(keys, _spread(np.array(ages), measure, values, open_rates), strict=True))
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


def _spread(ages: Array, measure: str, values: Array, open_rates: Array) -> Array:
    """Deaths (N, years from ages[0] to 130), from values (N, groups) of dx, qx, lx or mx.

    The last group is open, and has the death rates `open_rates` (N,), NaN where unknown. The model
    of the hazard only shares out each group's deaths: their number stays the table's.
    """
    widths = np.diff(ages)
    if measure == "mx":
        rates = values[:, :-1]
        fine, group, lived = _log_linear_deaths(ages, rates, open_rates, are_hazards=False)
        if ages[0] == 0 and ages[1] == 1:
            lived[:, 0] = np.interp(rates[:, 0], *INFANT_AGES)
        dx = _deaths_from(np.minimum(widths * rates / (1 + (widths - lived) * rates), 1))
    else:
        if measure == "qx":
            dx = _deaths_from(values[:, :-1])
        else:
            dx = values if measure == "dx" else -np.diff(values, append=0)
        alive = np.cumsum(dx[:, ::-1], axis=1)[:, ::-1]
        dying = (dx / np.maximum(alive, 1e-300))[:, :-1].clip(1e-9, 1 - 1e-6)
        hazards = -np.log1p(-dying) / widths
        fine, group, _ = _log_linear_deaths(ages, hazards, open_rates, are_hazards=True)
    fine *= (dx / np.maximum(fine @ np.eye(len(ages))[group], 1e-300))[:, group]
    return fine.reshape(len(fine), -1, STEPS_A_YEAR).sum(axis=2)


def expectancy(deaths: Array, age: int) -> Array:
    """(N,): the mean remaining life at `age`, from deaths (N, years) that start there."""
    lived = np.arange(deaths.shape[1]) + 0.5
    if age == 0:
        lived[0] = INFANT_AGE
    return deaths @ lived / deaths.sum(axis=1)


def _deaths_from(dying: Array) -> Array:
    """dx (N, groups) from qx (N, closed groups)."""
    alive = RADIX * np.cumprod(np.pad(1 - dying, ((0, 0), (1, 0)), constant_values=1), axis=1)
    return -np.diff(alive, append=0)


def _log_linear_deaths(
    ages: Array, rates: Array, open_rates: Array, are_hazards: bool
) -> tuple[Array, Array, Array]:
    """Deaths (N, S) in short steps of age, each step's group, and ax (N, closed groups).

    The log hazard is linear between one knot in each group. The knots move until each closed
    group has its rate (its mean hazard, or else deaths over years lived) and the open group its
    own. An open group without a rate continues the trend of the last ten years.
    """
    centres = ages[0] + (np.arange((OLDEST - ages[0]) * STEPS_A_YEAR) + 0.5) / STEPS_A_YEAR
    group = np.searchsorted(ages, centres) - 1
    member = np.eye(len(ages))[group]
    knots = np.append((ages[1:] + ages[:-1]) / 2, ages[-1] + 3)
    basis = make_interp_spline(knots, np.eye(len(ages)), k=1)(centres.clip(max=knots[-1])).T
    target = np.log(np.maximum(np.column_stack([rates, open_rates]), 1e-9))
    back = min(np.searchsorted(knots, knots[-2] - 10), len(knots) - 3)
    slope = ((target[:, -2] - target[:, back]) / (knots[-2] - knots[back])).clip(0, 0.15)
    beyond = slope[:, None] * (centres - knots[-1]).clip(0)
    free = np.isnan(target)
    # Where few are left, the last closed group may have no deaths.
    trend = target[:, -4:-1].max(axis=1) + slope * (knots[-1] - knots[-2])
    target[:, -1] = np.where(free[:, -1], trend, target[:, -1])
    reach = np.append(np.ones(len(ages) - 1), 3)  # An open group may span decades.
    level = target.copy()
    for _ in range(30):
        hazard = np.exp(level @ basis + beyond)
        alive = np.exp(-(np.cumsum(hazard, axis=1) - hazard).clip(max=5e2) / STEPS_A_YEAR)
        deaths = -alive * np.expm1(-hazard / STEPS_A_YEAR)
        implied = (deaths @ member) / ((deaths / hazard) @ member)
        if are_hazards:
            implied[:, :-1] = (hazard @ member / member.sum(axis=0))[:, :-1]
        level += np.where(free, 0, target - np.log(implied))
        level = level.clip(target - reach, target + reach)
    # Years lived in a step by those who die in it, and before it in their group.
    lived = deaths / hazard - (alive - deaths) / STEPS_A_YEAR
    lived += deaths * (centres - 0.5 / STEPS_A_YEAR - ages[group])
    ax = (lived @ member / (deaths @ member))[:, :-1].clip(0, np.diff(ages))
    return RADIX * deaths, group, ax
