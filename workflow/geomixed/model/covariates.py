"""From a user's covariates to a well-conditioned design matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array, as_finite
from geomixed.notes import InputError, listing

COLLINEAR = 1e-7


@dataclass(frozen=True)
class Coded:
    """Covariates (m, columns) that are numbers already, such as an average over categories."""

    rows: Array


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
        frame = pd.DataFrame(
            values if isinstance(values, pd.DataFrame | pd.Series) else _matrix(values)
        )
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

    @property
    def average(self) -> Coded:
        return Coded(self.centre[None])

    def code(self, values: Any) -> Array:
        """(m, columns) from a frame or dict (matched by name) or an array (m, p) (by position)."""
        if isinstance(values, Coded):
            return values.rows
        frame = self._frame(values)
        if missing := [name for name in self.levels if name not in frame.columns]:
            raise InputError(f"The covariate {listing(missing)} is missing. Add its column.")
        return _code(frame, self.levels)

    def design(self, values: Any) -> Array:
        coded = self.code(values)
        return np.column_stack([np.ones(len(coded)), (coded - self.centre) @ self.whitener])

    def _frame(self, values: Any) -> pd.DataFrame:
        names = list(self.levels)
        if isinstance(values, pd.DataFrame):
            return values
        # A series is one row if its labels are the covariates' names, and not mere positions.
        if isinstance(values, pd.Series) and values.index.dtype == object:
            values = values.to_dict() if set(names) <= set(values.index) else values
        try:
            if isinstance(values, dict):
                return pd.DataFrame(values, None if any(map(np.ndim, values.values())) else [0])
            array = np.empty((1, 0)) if values is None else np.asarray(values, self._array_type)
            if array.ndim < 2:
                array = array.reshape(-1, 1) if len(names) == 1 else array.reshape(1, -1)
            return pd.DataFrame(array, columns=names)
        except ValueError as error:
            raise InputError(
                f"Covariates must have the shape (m, {len(names)}), for {listing(names)}: {error}."
            ) from None

    @property
    def _array_type(self) -> type | None:
        """Beside categories, NumPy would turn numbers into text."""
        return object if any(self.levels.values()) else None


def _matrix(values: Any) -> Array:
    array = as_finite(values, "covariates")
    if array.ndim not in (1, 2):
        raise InputError(f"Covariates must have the shape (N, p), not {array.shape}.")
    return array[:, None] if array.ndim == 1 else array


def _levels(column: pd.Series) -> list[Any] | None:
    column = column.infer_objects()
    if pd.api.types.is_numeric_dtype(column) or column.dtype.kind in "mM":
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
        if column.dtype.kind in "mM":
            raise InputError(f"The covariate {name} holds dates. Turn them into numbers.")
        if found:
            position = pd.Index(found).get_indexer(column)
            block, bad = np.eye(len(found))[position, 1:], position < 0
        else:
            if column.dtype != float:
                column = pd.to_numeric(column, errors="coerce").astype(float)
            block = column.to_numpy()[:, None]
            bad = ~np.isfinite(block[:, 0])
        if bad.any():
            expected = f"one of {listing(found)}" if found else "a finite number"
            raise InputError(
                f"The covariate {name} is missing or not {expected} for "
                f"{listing(frame.index[bad])}. Fill it in, or leave those rows out."
            )
        blocks.append(block)
    return np.hstack(blocks)
