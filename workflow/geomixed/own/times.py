"""The subject and the time of each line of a table, with readings pooled into visits."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.reading import KEYS
from geomixed.notes import InputError, assumed, warn
from geomixed.own.settings import OwnStudy
from geomixed.readers._when import ToDates
from geomixed.readers.table import Table
from geomixed.sample import Sample

EPOCH, MONDAY = np.datetime64("2000-01-01"), np.datetime64("2000-01-03")
PERIODS = {"hour": "M8[h]", "day": "M8[D]", "month": "M8[M]", "year": "M8[Y]"}
SECONDS = {"minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800, "years": 31_557_600}
FEWEST_READINGS = 3  # at most timestamps, if each is to be a visit


def read_keys(table: Table, study: OwnStudy) -> pd.DataFrame:
    """Each line's subject and time. Missing ones are empty and NaN."""
    subject = table.text(study.column("subject"), required=False)
    keys = pd.DataFrame({"subject": subject, "time": _times(table, study)}, copy=False)
    return _by_visit_column(keys, table, study) if study.by_visit else keys


def pooled_readings(table: Table, study: OwnStudy) -> tuple[OwnStudy, pd.DataFrame]:
    """The keys of raw readings; and the study, with `pool` settled if it was left open."""
    keys, column = read_keys(table, study), study.column("time")
    if study.pool or study.by_visit or not study._has_time or not table.holds_dates(column):
        return study, keys
    daily = replace(study, pool="day")
    days = read_keys(table, daily)
    if days["time"].equals(keys["time"]):
        return study, keys
    advice = "To choose, set pool to never, hour, day, week, month or year, or name columns.visit."
    if _readings_at_a_time(keys) >= FEWEST_READINGS:
        warn(f"Readings that share a date and time of day in {column} make one visit. {advice}")
        return study, keys
    warn(f"Readings have their own times in {column}, so each day's make one visit. {advice}")
    return daily, days


def on_axis(
    visits: pd.DataFrame, keys: pd.DataFrame, table: Table, study: OwnStudy
) -> tuple[pd.Series, str]:
    """The times of the visits as the results give them, and a label for the axis."""
    time, column = visits["time"], study.column("time")
    if not study._has_time:
        return time, "Time"
    dated = table.holds_dates(column)
    unit = study.time_unit.capitalize() if dated else column
    if dated:
        assumed(f"The column {column} holds dates, which are read as {study.time_unit}.")
    if study.pooled_by_period and not dated:
        width = _width(table, study)
        assumed(
            f"A visit is a stretch of {width:g} in {column}, and its time is that stretch's start. "
            "Stretches are counted from the table's 0, and not from each subject's first row."
        )
    elif study.pooled_by_period:
        assumed(f"A visit is one calendar {study.pool}, and its time is that {study.pool}'s start.")
    if study.time_from == "first_visit":
        first = keys.groupby("subject")["time"].min()
        return time - visits["subject"].map(first), f"{unit} since the first visit"
    if not dated or study.time_unit == "years":
        return time, "Year" if dated else column
    per_day = SECONDS["days"] / SECONDS[study.time_unit]
    first_day = int(np.floor(keys["time"].min() / per_day + 1e-9))
    return time - first_day * per_day, f"{unit} since {EPOCH + first_day}"


def keys_of_covariates(
    table: Table, study: OwnStudy, observed: Table, keys: pd.DataFrame
) -> pd.DataFrame:
    """The keys of a second table's lines, such that they match the observations' `keys`."""
    if not study.by_visit:
        return read_keys(table, study)
    named = [study.column("subject"), study.column("visit")]
    visits = pd.DataFrame({"subject": keys["subject"], "visit": observed.text(named[1], False)})
    visits = visits.assign(time=keys["time"]).drop_duplicates(["subject", "visit"])
    rows = pd.DataFrame({"subject": table.text(named[0]), "visit": table.text(named[1], False)})
    return rows.merge(visits, how="left").set_axis(rows.index)[KEYS]


def _calendar(study: OwnStudy, on_axis: bool = False) -> ToDates | None:
    """From the keys' times back to their dates. On the axis, only calendar years are such times."""
    if on_axis and (study.time_unit, study.time_from) != ("years", "as_given"):
        return None
    return partial(_to_dates, unit=study.time_unit)


def _to_dates(time: Array, unit: str) -> Array:
    return EPOCH + np.round((time - 2000 * (unit == "years")) * SECONDS[unit]).astype("m8[s]")


def _dates_of(sample: Sample, visits: pd.DataFrame, time: pd.Series, study: OwnStudy) -> Array:
    """(N,), to the second. The visits have the keys' times, and `time` is theirs on the axis."""
    moments = _to_dates(visits["time"].to_numpy(), study.time_unit)
    dates = pd.Series(moments, [visits["subject"], time]).groupby(level=[0, 1]).first()
    return dates.reindex(zip(sample.subject, sample.time, strict=True)).to_numpy()


def _readings_at_a_time(keys: pd.DataFrame) -> float:
    """The median; in a large table, that of some evenly chosen subjects."""
    some = sorted(keys["subject"].unique())[:: -(len(keys) // 200_000 + 1)]
    return keys[keys["subject"].isin(some)].value_counts().median()


def _times(table: Table, study: OwnStudy) -> pd.Series:
    """Numbers as they are. Dates as years, or in another unit since 2000."""
    column = study.column("time")
    if not study._has_time:
        return pd.Series(0.0, table.cells.index)
    if not table.holds_dates(column):
        if study.time_unit != "years" and not study.pooled_by_period:
            raise InputError(
                f"time_unit needs dates or pool, but {table.name} has numbers in {column}. "
                "Remove it."
            )
        time = table.numbers(column)
        if time.min() >= 20_000 and time.max() <= 60_000:
            warn(
                f"The column {column} looks like a spreadsheet's dates, and is read as plain days."
            )
        if not study.pooled_by_period:
            return time
        width = _width(table, study)  # The rounding keeps 0.3 out of the stretch from 0.2.
        return (np.floor((time / width).round(9)) * width).round(12)
    if isinstance(study.pool, float):
        raise InputError(
            f"pool is a number, but {table.name} has dates in {column}. Set it to hour, day, "
            "week, month or year."
        )
    # Days begin at midnight on the local clock, but hours must be told apart when it is put back.
    by_days = study.pooled_by_period and study.pool != "hour"
    moments = (table.dates(column) if by_days else table.moments(column)).to_numpy()
    if study.pool == "week":
        moments = moments - (moments - MONDAY) % np.timedelta64(7, "D")
    elif study.pool in PERIODS:
        moments = moments.astype(PERIODS[str(study.pool)])
    time = (moments - EPOCH) / np.timedelta64(SECONDS[study.time_unit], "s")
    if study.time_unit == "years":
        time += 2000
    return pd.Series(time, table.cells.index, copy=False)


def _width(table: Table, study: OwnStudy) -> float:
    """Of the period of `pool`, in the unit of times that are numbers."""
    if isinstance(study.pool, float):
        return study.pool
    if study.time_unit == "years":  # the default, which says nothing of the numbers
        raise InputError(
            f"pool is {study.pool}, but {table.name} has numbers in {study.column('time')}. Give "
            "the width of a visit in their unit, such as pool: 7; or name that unit in time_unit."
        )
    period = SECONDS["years"] / 12 if study.pool == "month" else SECONDS[f"{study.pool}s"]
    return period / SECONDS[study.time_unit]


def _by_visit_column(keys: pd.DataFrame, table: Table, study: OwnStudy) -> pd.DataFrame:
    column = study.column("visit")
    visit = table.ids(column, required=False)
    timed = keys["time"].notna()
    table.require((visit != "") | ~timed, column, "is empty. Fill it in, or remove the row")
    if not study._has_time:
        return keys  # The visits are told apart as conditions are.
    # Counted from the first, so that a visit whose times are all equal keeps that time exactly.
    grouping = [keys["subject"], visit.cat.codes]
    first = keys["time"].groupby(grouping).transform("min")
    time = first + (keys["time"] - first).groupby(grouping).transform("mean")
    assumed(f"Rows that share a {column} make one visit, at the mean of their times.")
    visits = keys.assign(time=time, visit=visit.cat.codes)[time.notna()].drop_duplicates()
    if (tied := visits.duplicated(KEYS)).any():
        warn(
            f"{tied.sum()} visits have the time of another of their subject, and are joined with "
            f"it (first: {table.place(tied.idxmax())})."
        )
    return keys.assign(time=time)
