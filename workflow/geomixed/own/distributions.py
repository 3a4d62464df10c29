"""Quantiles, histograms or raw samples in a long table, brought onto one grid of probabilities."""

import re
from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.distributions import histogram_quantiles
from geomixed.notes import InputError, assumed, left_out
from geomixed.readers.limits import check_limit
from geomixed.readers.table import Table, unique_rows
from geomixed.spaces.wasserstein import midpoints

KEYS = ["subject", "time"]
WIDE_HEADER = re.compile(r"q?_?([01]?[.,]\d+)|(\d+(?:[.,]\d+)?) ?%", re.IGNORECASE)


def read_distributions(
    table: Table, keys: pd.DataFrame, study: dict[str, Any]
) -> tuple[pd.DataFrame, Array]:
    """One row of keys, indexed by its first line, for each row of quantiles."""
    check_limit("grid points", study["quantiles"], "The setting quantiles")
    reader = {"quantiles": _quantiles, "histogram": _histograms, "samples": _samples}[study["form"]]
    return reader(table, keys, study["columns"], midpoints(study["quantiles"]))


def _visits(
    rows: pd.DataFrame, order: str, points: int, name: str
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    grouped = rows.sort_values(order, kind="stable").groupby(KEYS)
    check_limit("values in an array", grouped.ngroups * points, name)
    groups = [group for _, group in grouped]
    return pd.DataFrame(list(grouped.groups), [group.index.min() for group in groups], KEYS), groups


def _samples(
    table: Table, keys: pd.DataFrame, columns: dict[str, Any], grid: Array
) -> tuple[pd.DataFrame, Array]:
    rows = keys.assign(value=table.numbers(columns["value"]))
    missing = rows["value"].isna()
    if missing.all():
        raise InputError(f"{table.name} has no values in the column {columns['value']}.")
    if missing.any():
        left_out(
            f"{missing.sum()} rows of {table.name}",
            f"they have no value (first: line {missing.idxmax()})",
        )
    visits, groups = _visits(rows[~missing], "value", len(grid), table.name)
    if all(len(group) == 1 for group in groups):
        raise InputError(f"{table.name} has one value for each visit. Use the space euclidean.")
    # Hazen's rule puts the k-th of n values at (k − ½)/n, as the grid does.
    return visits, np.array(
        [np.quantile(g["value"].to_numpy(), grid, method="hazen") for g in groups]
    )


def _histograms(
    table: Table, keys: pd.DataFrame, columns: dict[str, Any], grid: Array
) -> tuple[pd.DataFrame, Array]:
    rows = keys.assign(
        **{role: table.numbers(columns[role], True) for role in ("lower", "upper", "count")}
    )
    table.require(rows["count"] >= 0, columns["count"], "is negative. Correct it")
    table.require(
        rows["upper"] > rows["lower"], columns["upper"], "is not above the bin's lower edge"
    )
    rows = unique_rows(rows, [*KEYS, "lower"], table.name).sort_values("lower", kind="stable")
    grouped = rows.groupby(KEYS)
    overlap = rows["lower"] < grouped["upper"].shift() - 1e-9 * (rows["upper"] - rows["lower"])
    table.require(~overlap, columns["lower"], "lies inside the bin before it. Correct the edges")
    table.require(
        grouped["count"].transform("sum") > 0,
        columns["count"],
        "is in a histogram without counts. Remove it",
    )
    visits, groups = _visits(rows, "lower", len(grid), table.name)
    # Bins that are not listed are empty, so every bin is followed by a gap that holds nothing.
    quantiles = [
        histogram_quantiles(
            g[["lower", "upper"]].to_numpy().ravel(),
            np.kron(g["count"].to_numpy(), [1, 0])[None, :-1],
            grid,
        )[0]
        for g in groups
    ]
    return visits, np.array(quantiles)


def _quantiles(
    table: Table, keys: pd.DataFrame, columns: dict[str, Any], grid: Array
) -> tuple[pd.DataFrame, Array]:
    wide = {cell: match for cell in table.header if (match := WIDE_HEADER.fullmatch(cell))}
    if wide and not table.has(columns["probability"]):
        levels = {
            cell: float((m[1] or m[2]).replace(",", ".")) / (1 if m[1] else 100)
            for cell, m in wide.items()
        }
        rows = pd.concat(
            keys.assign(probability=p, value=table.numbers(cell, True))
            for cell, p in levels.items()
        )
    elif not table.has(columns["probability"]):
        raise InputError(
            f"{table.name} has no column {columns['probability']}, so it does not hold quantiles. "
            "Set form to histogram or samples, or name the column in columns.probability."
        )
    else:
        rows = keys.assign(
            **{role: table.numbers(columns[role], True) for role in ("probability", "value")}
        )
    rows = unique_rows(rows, [*KEYS, "probability"], table.name).sort_values(
        "probability", kind="stable"
    )
    grouped = rows.groupby(KEYS)["value"]
    for bad, problem in (
        (~rows["probability"].between(0, 1), "a probability is not between 0 and 1"),
        (grouped.diff() < 0, "the quantiles are decreasing"),
        (grouped.transform("size") < 2, "a visit has only one quantile"),
    ):
        if bad.any():
            raise InputError(f"{table.name}, line {bad.idxmax()}: {problem}. Correct it.")
    visits, groups = _visits(rows, "probability", len(grid), table.name)
    given = np.unique(rows["probability"])
    check_limit("grid points", max(map(len, groups)), f"A visit in {table.name}")
    if len(given) * len(groups) == len(rows) and np.allclose(
        given, midpoints(len(given)), atol=1e-6
    ):
        grid = given
    elif any(
        g["probability"].iloc[0] > grid[0] or g["probability"].iloc[-1] < grid[-1] for g in groups
    ):
        assumed("Beyond the outermost quantiles given, the tails are cut off: they stay level.")
    return visits, np.array([np.interp(grid, g["probability"], g["value"]) for g in groups])
