"""Ids that start afresh in each site or arm, so that one id stands for several subjects."""

import numpy as np
import pandas as pd
import pyarrow as pa

from geomixed.arrays import Array
from geomixed.kinds.reading import Observed
from geomixed.notes import InputError, warn
from geomixed.own._cells import inline
from geomixed.own.settings import OwnStudy
from geomixed.readers.table import Table
from geomixed.spaces.base import Space

MOST_COORDINATES = 200
LEAST_CORRELATION = 0.2  # of one id's visits in one site, for a lack of it across sites to tell
LEAST_ERRORS = 3  # standard errors by which it must also exceed 0


def with_distinct_ids(table: Table, study: OwnStudy) -> Table:
    """Under `ids_within`, each id has its site before it, as in York/7."""
    if not study.ids_within:
        return table
    if not table.has(study.ids_within):
        raise InputError(
            f"ids_within is {study.ids_within}, but {table.name} has no such column to tell its "
            "ids apart. Add it, or correct the setting."
        )
    subject = table.heading(study.column("subject"))
    ids, sites = (table.text(name, False) for name in (subject, study.ids_within))
    table.require((sites != "") | (ids == ""), study.ids_within, "is empty. Fill it in")
    joined = (sites + "/" + ids).mask(ids == "", "")
    return table._with_column(subject, pa.chunked_array([joined.to_numpy()], pa.string()))


def warn_of_recurring_ids(
    observed: Observed, space: Space, table: Table, conditions: list[str]
) -> None:
    """Where an id's observations are alike under one condition, but not from one to the next."""
    if not conditions:
        return
    points = space.to_chart(observed.objects)
    points = points[:, :: 1 + points.shape[1] // MOST_COORDINATES]
    subject = observed.rows["subject"].to_numpy()
    for name in conditions:
        level = table.text(name, False).loc[observed.rows.index].to_numpy()
        residuals = pd.DataFrame(points - pd.DataFrame(points).groupby(level).transform("mean"))
        variance = np.mean(np.sum(residuals.to_numpy() ** 2, axis=1))
        in_cells, in_ids = _pairs(residuals, [subject, level]), _pairs(residuals, [subject])
        (within, pairs), (across, others) = in_cells, in_ids - in_cells
        if not (pairs and others and variance):
            continue
        within, across = within / pairs / variance, across / others / variance
        if within > max(LEAST_CORRELATION, LEAST_ERRORS / np.sqrt(pairs), 3 * across):
            warn(
                f"One id counts as one subject under every {name}, but its observations are alike "
                f"only within one (a correlation of {within:.2f}, against {across:.2f} across). If "
                f"the ids start afresh in each {name}, set ids_within: {inline(name)}. Without it, "
                "different subjects are merged, and their reliability comes out too low."
            )


def _pairs(residuals: pd.DataFrame, keys: list[Array]) -> Array:
    """The sum of the products of two observations of one group, and the number of such pairs."""
    groups = residuals.groupby(keys)
    products = np.sum(groups.sum().to_numpy() ** 2) - np.sum(residuals.to_numpy() ** 2)
    return np.array([products, np.sum(groups.size() * (groups.size() - 1))]) / 2
