"""From a user's covariates to a well-conditioned design matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array, as_finite
from geomixed.notes import InputError, listing

COLLINEAR = 1e-7


@dataclass(frozen=True)
class Covariates:
    """Names, categories and the whitening learnt from the training rows.

    A categorical covariate is coded by one 0/1 column for each level after the first. The design
    is [1, (z − z̄) Σ^-½] with divisor n, so that s(Z_i, z) = ⟨design_i, design(z)⟩.
    """

    levels: dict[Any, list[Any] | None]
    centre: Array
    whitener: Array

    @classmethod
    def learn(cls, values: Any, rows: str = "subjects") -> "Covariates":
        frame = values if isinstance(values, pd.DataFrame) else pd.DataFrame(_matrix(values))
        if frame.columns.has_duplicates:
            raise InputError("Two covariates have the same name. Rename one.")
        levels = {name: _levels(column) for name, column in frame.items()}
        coded, names = _code(frame, levels), _column_names(levels)
        size, width = coded.shape
        if size <= width:
            raise InputError(
                f"Too few {rows}: {size} cannot fit {width} covariate columns "
                f"({listing(names)}). Give at least {width + 1}, or use fewer covariates."
            )
        centre = coded.mean(axis=0)
        spread = (coded - centre).std(axis=0)
        constant = [name for name, found in levels.items() if found and len(found) == 1]
        constant += [names[k] for k in np.flatnonzero(spread <= 1e-13 * np.abs(centre))]
        if constant:
            raise InputError(f"The covariate {listing(constant)} is constant. Leave it out.")
        _, singular, axes = np.linalg.svd((coded - centre) / spread / size**0.5, False)
        if width and singular[-1] < COLLINEAR * singular[0]:
            involved = [names[k] for k in np.flatnonzero(np.abs(axes[-1]) > 1e-3)]
            raise InputError(f"The covariates {listing(involved)} are collinear. Leave one out.")
        return cls(levels, centre, axes.T / singular / spread[:, None])

    @property
    def columns(self) -> list[str]:
        return _column_names(self.levels)

    @property
    def terms(self) -> dict[Any, Array]:
        """Which coded columns belong to each covariate."""
        widths = [len(found) - 1 if found else 1 for found in self.levels.values()]
        owner = np.repeat(np.arange(len(widths)), widths)
        return {name: np.flatnonzero(owner == k) for k, name in enumerate(self.levels)}

    def code(self, values: Any) -> Array:
        """(m, p) numbers from a frame or dict (matched by name) or an array (by position)."""
        if isinstance(values, dict):
            values = pd.DataFrame({name: np.atleast_1d(v) for name, v in values.items()})
        if isinstance(values, pd.Series) and set(self.levels) <= set(values.index):
            values = values.to_frame().T if self._is_row(values) else values
        if isinstance(values, pd.DataFrame):
            if missing := [name for name in self.levels if name not in values.columns]:
                raise InputError(f"The covariate {listing(missing)} is missing. Add its column.")
            return _code(values, self.levels)
        width = len(self.centre)
        array = np.empty((1, 0)) if values is None else as_finite(values, "covariates")
        if array.ndim < 2:
            array = array.reshape(-1, 1) if width == 1 else array.reshape(1, -1)
        if array.ndim != 2 or array.shape[1] != width:
            raise InputError(
                f"Covariates must have the shape (m, {width}), for {listing(self.columns)}, "
                f"not {array.shape}."
            )
        return array

    def design(self, values: Any) -> Array:
        coded = self.code(values)
        return np.column_stack([np.ones(len(coded)), (coded - self.centre) @ self.whitener])

    def _is_row(self, values: pd.Series) -> bool:
        """A series is one row of covariates, unless its labels are mere positions."""
        return not isinstance(values.index, pd.RangeIndex)


def _matrix(values: Any) -> Array:
    array = as_finite(values, "covariates")
    if array.ndim not in (1, 2):
        raise InputError(f"Covariates must have the shape (N, p), not {array.shape}.")
    return array[:, None] if array.ndim == 1 else array


def _levels(column: pd.Series) -> list[Any] | None:
    column = column.infer_objects()
    if column.dtype.kind in "mM":
        raise InputError(f"The covariate {column.name} holds dates. Turn them into numbers.")
    if pd.api.types.is_numeric_dtype(column):
        return None
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(column.cat.remove_unused_categories().cat.categories.tolist())
    found = column.dropna().unique().tolist()
    if pd.to_numeric(pd.Series(found), errors="coerce").notna().mean() > 0.5:
        raise InputError(
            f"The covariate {column.name} holds numbers as text. Convert it to numbers, "
            "or to a pandas category."
        )
    return sorted(found, key=str)


def _column_names(levels: dict[Any, list[Any] | None]) -> list[str]:
    return [
        label
        for name, found in levels.items()
        for label in ([f"{name}={level}" for level in found[1:]] if found else [str(name)])
    ]


def _code(frame: pd.DataFrame, levels: dict[Any, list[Any] | None]) -> Array:
    blocks = [np.empty((len(frame), 0))]
    for name, found in levels.items():
        column = frame[name]
        if found:
            position = pd.Index(found).get_indexer(column)
            block, bad = np.eye(len(found))[position, 1:], position < 0
        else:
            block = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)[:, None]
            bad = ~np.isfinite(block[:, 0])
        if bad.any():
            expected = f"one of {listing(found)}" if found else "a finite number"
            raise InputError(
                f"The covariate {name} is missing or not {expected} for "
                f"{listing(frame.index[bad])}. Fill it in, or leave those rows out."
            )
        blocks.append(block)
    return np.hstack(blocks)
