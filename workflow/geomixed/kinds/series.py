"""Covariance matrices from raw series in one long table."""

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.reading import KEYS, Observations, Observed, number_visits, visit_name
from geomixed.notes import InputError, left_out, listing, warn
from geomixed.readers.limits import check_limit
from geomixed.readers.table import unique_rows

FEWEST_READINGS = 3


def read_series(source: Observations, needs_full_rank: bool) -> Observed:
    """The covariance (divisor n − 1) of the readings that share a subject and a time."""
    name, (keys, series) = source.table.name, _readings(source)
    complete = series.notna().all(axis=1).to_numpy()
    if not complete.all():
        first = source.table.place(keys.index[~complete][0])
        left_out(f"{np.sum(~complete)} readings of {name}", f"they lack a value (first: {first})")
    number, visits = number_visits(keys[complete])
    variables, readings = list(series.columns), series.to_numpy()[complete]
    check_limit("regions", len(variables), name)
    check_limit(
        "values in an array", len(visits) * len(variables) ** 2, name, source.table.dialect.limits
    )

    sizes = np.bincount(number, minlength=len(visits))
    parts = np.split(readings[np.argsort(number, kind="stable")], np.cumsum(sizes)[:-1])
    kept, fewest = [], max(FEWEST_READINGS, needs_full_rank * (len(variables) + 1))
    for position, (visit, part) in enumerate(zip(visits.itertuples(), parts, strict=False)):
        if reason := _unusable(part, variables, fewest):
            left_out(visit_name(visit.subject, visit.time), reason)
        else:
            kept.append(position)
    if not kept:
        raise InputError(
            f"No visit in {name} has a usable series: a matrix of {len(variables)} variables needs "
            f"{fewest} or more varying readings with one subject and time. If each reading has its "
            "own date, set pool to day, week, month or year."
        )
    visits, sizes, parts = visits.iloc[kept], sizes[kept], [parts[k] for k in kept]
    if source.equal_sizes:
        # A stretch of the series, since scattered readings would be less alike than neighbours.
        size, long_enough = source.common_size(visits, sizes)
        visits, parts = visits[long_enough], [parts[k][:size] for k in np.flatnonzero(long_enough)]
        sizes = np.full(len(parts), size)
    if short := int(np.sum(sizes <= len(variables))):
        warn(
            f"{short} of {len(sizes)} series have no more readings than variables "
            f"({len(variables)}), so their matrices are singular and very noisy."
        )
    return Observed(visits, np.array([np.cov(part.T) for part in parts]), variables, sizes)


def _readings(source: Observations) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The keys of each reading, and its values with a column for each variable."""
    table = source.table
    if len(source.values) > 1:
        return source.keys, pd.DataFrame({name: table.numbers(name) for name in source.values})
    if not source.has("variable"):
        raise InputError(
            f"A series needs two or more variables. List their columns in columns.values, or name "
            f"the columns variable, value and reading. {table.name} has "
            f"{listing(table.header, 12)}."
        )
    numbered = source.column("reading") != "reading" or source.has("reading")
    numbered |= not source.column("time")
    rows = source.keys.assign(
        # Readings that were pooled into visits are told apart by their own times.
        reading=source.text("reading" if numbered else "time"),
        variable=source.text("variable"),
        value=source.numbers("value", False),
    )
    try:
        rows = unique_rows(rows, [*KEYS, "reading", "variable"], table)
    except InputError as error:
        advice = "" if numbered else " Or name the column that counts them in columns.reading."
        raise InputError(f"{error}{advice}") from None
    first = rows.drop_duplicates([*KEYS, "reading"])
    wide = rows.pivot(index=[*KEYS, "reading"], columns="variable", values="value")
    return first[KEYS], wide.reindex(pd.MultiIndex.from_frame(first[[*KEYS, "reading"]]))


def _unusable(readings: Array, variables: list[str], fewest: int) -> str:
    if len(readings) < fewest:
        return f"its series is too short: {len(readings)} readings, and its matrix needs {fewest}"
    if constant := np.array(variables)[np.ptp(readings, axis=0) == 0].tolist():
        return f"{listing(constant)} is constant in its series"
    return ""
