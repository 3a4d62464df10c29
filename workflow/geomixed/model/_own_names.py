"""The user's own names for time and for the subject, which a formula may use as well."""

from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.model._usage import uses
from geomixed.notes import assumed, warn


def own_names(
    formula: str | None, subject: Any, time: Any, covariates: Any, visits: Any
) -> dict[str, str]:
    """Such as {"week": "time"}: the names of the series given, or of columns equal to them."""
    frames = [
        pd.DataFrame(each)
        for each in (covariates, visits)
        if isinstance(each, pd.DataFrame | pd.Series)
    ]
    names = {}
    for name, use in uses(formula).items():
        columns = [column for each in frames for label, column in each.items() if label == name]
        is_index = not columns and any(each.index.name == name for each in frames[:1])
        if time is not None and _stands_for(time, name, columns):
            names[name] = "time"
            assumed(f"In the formula, {name} is the time.")
        elif use == "group" and (
            _stands_for(subject, name, columns) or (is_index and _are_ids(frames[0].index, subject))
        ):
            names[name] = "subject"
    return names


def warn_of_unused_time(names: dict[str, str], z: Any) -> None:
    for name in names:
        if names[name] == "time" and isinstance(z, dict | pd.DataFrame | pd.Series) and name in z:
            warn(f"{name} is the time, so its value among the covariates is not used. Give `time`.")


def _stands_for(values: Any, name: str, columns: list[pd.Series]) -> bool:
    """A column of that name decides, since a series keeps its name through any arithmetic."""
    if not columns:
        return getattr(values, "name", None) == name
    return all(_equal(column.to_numpy(), np.asarray(values)) for column in columns)


def _equal(column: Array, values: Array) -> bool:
    if column.shape == values.shape and {column.dtype.kind, values.dtype.kind} == {"f"}:
        return bool(np.allclose(column, values, rtol=1e-12, atol=0))
    return column.shape == values.shape and pd.Series(column).eq(values).fillna(False).all()


def _are_ids(index: pd.Index, subject: Any) -> bool:
    return bool(pd.Series(subject).isin(index).all())
