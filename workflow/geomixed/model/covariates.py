"""From a user's covariates to a well-conditioned design matrix."""

import difflib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from geomixed.arrays import Array, as_finite
from geomixed.model._collinear import Dependence
from geomixed.model._subject_means import column_behind, is_mean
from geomixed.notes import InputError, listing, warn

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
    of_visits: tuple[Any, ...] = ()  # the last of the names; left out, they stay at their mean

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
        standard = (coded - centre) / spread
        dependence = Dependence.of(np.column_stack([np.ones(size), standard]), COLLINEAR)
        if dependence.implied.any():
            column, made_of = dependence.first()
            involved = [names[k - 1] for k in [*made_of[made_of > 0], column]]
            raise InputError(f"The covariates {listing(involved)} are collinear. Leave one out.")
        _, singular, axes = np.linalg.svd(standard / size**0.5, False)
        return cls(levels, centre, axes.T / singular / spread[:, None])

    def with_visits(self, visits: "Covariates") -> "Covariates":
        return Covariates(
            self.levels | visits.levels,
            np.r_[self.centre, visits.centre],
            block_diag(self.whitener, visits.whitener).reshape(
                2 * [len(self.centre) + len(visits.centre)]
            ),
            tuple(visits.levels),
        )

    def _with_means(
        self, people: Array, visits: "Covariates", varying: Array, subject: Array, names: list[str]
    ) -> tuple["Covariates", Array]:
        """These covariates and their coded rows (n, c), with each subject_mean(x) in `names`.

        `varying` (N, v) are the coded rows of `visits`, and `subject` (N,) their numbers.
        """
        if not names:
            return self, people
        columns = np.concatenate([visits.terms[column_behind(name)] for name in names])
        means = pd.DataFrame(varying[:, columns]).groupby(subject).mean().to_numpy()
        levels = {name: visits.levels[column_behind(name)] for name in names}
        both = self.with_visits(Covariates(levels, means.mean(axis=0), np.eye(len(columns))))
        return replace(both, of_visits=()), np.hstack([people, means])

    @property
    def _required(self) -> list[Any]:
        """Those that a prediction must be given. The others can stay at their mean."""
        return [name for name in self.levels if name not in self.of_visits and not is_mean(name)]

    @property
    def columns(self) -> list[str]:
        return _column_names(self.levels)

    @cached_property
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
        absent = [name for name in self.levels if name not in frame.columns]
        if missing := [name for name in absent if name in self._required]:
            raise InputError(f"The covariate {listing(missing)} is missing. Add its column.")
        if not absent:
            return _code(frame, self.levels)
        strangers = {str(name).casefold(): name for name in frame if name not in self.levels}
        is_all_unused = isinstance(values, dict) and len(absent) == len(self.levels)
        for name in absent:
            likeness = 0 if is_all_unused else 0.8
            if close := difflib.get_close_matches(str(name).casefold(), strangers, 1, likeness):
                warn(f"There is no covariate {strangers[close[0]]}, so {name} stays at its mean.")
        coded = np.tile(self.centre, (len(frame), 1))
        for name in set(self.levels) - set(absent):
            coded[:, self.terms[name]] = _code(frame, {name: self.levels[name]})
        return coded

    def at_visits(self, coded: Array, visits: pd.DataFrame | None, count: int) -> Array:
        """(count, columns): one subject's coded row, with the covariates of each of its visits."""
        rows = coded.repeat(count, axis=0)
        if visits is not None:
            if not isinstance(visits, pd.DataFrame) or len(visits) != count:
                raise InputError(f"visits must be a frame with a row for each of {count} objects.")
            for name in set(self.of_visits) & set(visits.columns):
                rows[:, self.terms[name]] = _code(visits, {name: self.levels[name]})
        return rows

    def _with_own_means(self, coded: Array, rows: Array, visits: pd.DataFrame | None) -> Array:
        """A new subject's coded row: a subject_mean(x) that was not given is that of its `rows`."""
        coded = coded.copy()
        for name in filter(is_mean, self.levels):
            own, is_seen = self.terms[name], visits is not None and column_behind(name) in visits
            if is_seen and np.array_equal(coded[0, own], self.centre[own]):
                coded[0, own] = rows[:, self.terms[column_behind(name)]].mean(axis=0)
        return coded

    def design(self, values: Any) -> Array:
        coded = self.code(values)
        return np.column_stack([np.ones(len(coded)), (coded - self.centre) @ self.whitener])

    def _frame(self, values: Any) -> pd.DataFrame:
        names = list(self.levels)
        if isinstance(values, pd.DataFrame):
            return values
        # A series is one row if its labels are the covariates' names, and not mere positions.
        if isinstance(values, pd.Series) and values.index.dtype == object:
            values = values.to_dict() if set(self._required) <= set(values.index) else values
        try:
            if isinstance(values, dict):
                return pd.DataFrame(values, None if any(map(np.ndim, values.values())) else [0])
            array = np.empty((1, 0)) if values is None else np.asarray(values, self._array_type)
            of_subject = self._required
            if array.shape[-1:] != (len(names),) or (array.ndim < 2 and len(of_subject) == 1):
                names = of_subject if of_subject or values is None else names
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
        used = column.cat.remove_unused_categories().cat.categories.tolist()
        # Tables hold whole numbers as floats, but a level is called 50, and not 50.0.
        return [int(x) if isinstance(x, float) and x.is_integer() else x for x in used]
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
            if found and (unseen := column[bad].dropna()).size:
                raise InputError(
                    f"The covariate {name} is {listing(unseen.unique())}, which is not one of "
                    f"{listing(found)}. The fit knows only the categories that it has seen."
                )
            expected = f"one of {listing(found)}" if found else "a finite number"
            raise InputError(
                f"The covariate {name} is missing or not {expected} for "
                f"{listing(frame.index[bad])}. Fill it in, or leave those rows out."
            )
        blocks.append(block)
    return np.hstack(blocks)
