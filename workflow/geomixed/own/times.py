"""The time of each line of a table."""

import pandas as pd

from geomixed.notes import InputError, assumed, warn
from geomixed.own.settings import OwnStudy
from geomixed.readers import values
from geomixed.readers.table import Table

PERIODS = {"day": "D", "week": "W", "month": "M", "year": "Y"}


def read_times(table: Table, study: OwnStudy) -> tuple[pd.Series, str]:
    """Numbers as they are, dates as years; and a label for the axis."""
    column = study.column("time")
    probe = table.raw(column).unique()[:50]
    if 2 * sum(map(values.is_date, probe)) > len(probe):
        dates = table.dates(column, True)
        if study.pool:
            dates = dates.dt.to_period(PERIODS[study.pool]).dt.start_time
        assumed(f"The column {column} holds dates, which are read as years.")
        return 2000 + (dates - pd.Timestamp("2000-01-01")).dt.days / 365.25, "Year"
    if study.pool:
        raise InputError(f"pool needs dates, but {table.name} has numbers in {column}. Remove it.")
    time = table.numbers(column, True)
    if time.between(20_000, 60_000).all():
        warn(f"The column {column} looks like a spreadsheet's dates, and is read as plain days.")
    return time, column


def read_keys(table: Table, study: OwnStudy) -> tuple[pd.DataFrame, str]:
    """Each line's subject and time, and a label for the time."""
    time, label = read_times(table, study)
    return pd.DataFrame({"subject": table.text(study.column("subject")), "time": time}), label
