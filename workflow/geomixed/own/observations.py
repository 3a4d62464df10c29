"""The table of observations: who, when, and the object in whatever form the space takes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, warn
from geomixed.own.distributions import KEYS, read_distributions
from geomixed.readers import values
from geomixed.readers.cells import Dialect
from geomixed.readers.files import existing_file
from geomixed.readers.limits import check_limit
from geomixed.readers.matrices import order_by_name, read_matrix
from geomixed.readers.table import Table, read_table, unique_rows

MATRIX_SPACES = ("correlation", "power_spd", "log_cholesky")


def observation_table(study: dict[str, Any], dialect: Dialect) -> Table:
    return read_table(study["observations"], [study["columns"][key] for key in KEYS], dialect)


def study_files(study: dict[str, Any], dialect: Dialect) -> list[Path]:
    """Every file that the study reads."""
    files = [existing_file(study[key]) for key in ("observations", "covariates") if study[key]]
    if study["space"] in MATRIX_SPACES:
        files += observation_table(study, dialect).files(study["columns"]["file"]).tolist()
    return files


def read_times(table: Table, study: dict[str, Any]) -> tuple[pd.Series, str]:
    """Numbers as they are, dates as years; and a label for the axis."""
    column = study["columns"]["time"]
    probe = table.raw(column).unique()[:50]
    if 2 * sum(map(values.is_date, probe)) > len(probe):
        days = (table.dates(column, True) - pd.Timestamp("2000-01-01")).dt.days
        time, label = 2000 + days / 365.25, "Year"
        assumed(f"The column {column} holds dates, which are read as years.")
    else:
        time, label = table.numbers(column, True), column
        if time.between(20_000, 60_000).all():
            warn(
                f"The column {column} looks like a spreadsheet's dates, and is read as plain days."
            )
    if study["time_from"] == "first_visit":
        time -= time.groupby(table.text(study["columns"]["subject"])).transform("min")
        label = f"{'Years' if label == 'Year' else label} since the first visit"
    return time, label


def read_objects(
    table: Table, keys: pd.DataFrame, study: dict[str, Any]
) -> tuple[pd.DataFrame, Array, list[str]]:
    """Keys indexed by line, their objects, and the names of the objects' coordinates."""
    if study["space"] == "wasserstein":
        return *read_distributions(table, keys, study), []
    if study["space"] in MATRIX_SPACES:
        rows = unique_rows(
            keys.assign(file=table.files(study["columns"]["file"])), KEYS, table.name
        )
        return rows, *_matrices(list(rows["file"]), table.dialect, study["variable"])
    columns = study["columns"]
    if study["space"] == "sphere" and not columns["values"] and table.has(columns["latitude"]):
        names, vectors = ["x", "y", "z"], _from_degrees(table, columns)
    else:
        names = columns["values"] or (
            [columns["value"]] if study["space"] == "euclidean" else ["x", "y", "z"]
        )
        vectors = np.column_stack([table.numbers(name, True) for name in names])
    rows = unique_rows(keys.join(pd.DataFrame(vectors, keys.index)), KEYS, table.name)
    return rows, rows.drop(columns=KEYS).to_numpy(), names


def _from_degrees(table: Table, columns: dict[str, Any]) -> Array:
    latitude, longitude = (table.numbers(columns[role], True) for role in ("latitude", "longitude"))
    table.require(latitude.between(-90, 90), columns["latitude"], "is not from -90 to 90 degrees")
    table.require(
        longitude.between(-180, 360), columns["longitude"], "is not from -180 to 360 degrees"
    )
    north, east = np.radians([latitude, longitude])
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def _matrices(files: list[Path], dialect: Dialect, variable: str | None) -> tuple[Array, list[str]]:
    first, reference = read_matrix(files[0], dialect, variable)
    check_limit("values in an array", len(files) * first.size, f"The study of {files[0]}")
    matrices = np.empty((len(files), *first.shape))
    for position, file in enumerate(files):
        matrix, names = read_matrix(file, dialect, variable)
        if matrix.shape != first.shape:
            raise InputError(
                f"{file} is {matrix.shape}, but {files[0]} is {first.shape}. Use one size."
            )
        reference = reference or names
        order = (
            order_by_name(names, reference, file) if names and reference else np.arange(len(matrix))
        )
        matrices[position] = matrix[np.ix_(order, order)]
    return matrices, reference or [str(k + 1) for k in range(len(first))]
