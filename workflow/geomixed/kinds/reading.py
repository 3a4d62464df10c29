"""The table of observations as a kind is given it, and the ways of reading that kinds share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, left_out
from geomixed.readers._features import Features
from geomixed.readers._when import visit_title
from geomixed.readers.table import Table, unique_rows
from geomixed.seeds import stream

KEYS = ["subject", "time"]


class Observed(NamedTuple):
    rows: pd.DataFrame  # subject and time, and perhaps the file, indexed by a line of the table
    objects: Array
    coordinates: list[str]
    size: Array | None = None  # the number of readings behind each object


class Outcome(NamedTuple):
    """The columns that hold what was observed, and how much of it is in one row."""

    columns: Sequence[str]
    row: Literal["object", "reading", "part"] = "object"


@dataclass(frozen=True)
class Observations:
    table: Table
    keys: pd.DataFrame  # the subject and the time of each line
    columns: Mapping[str, str] = field(default_factory=dict)  # the user's name for a role
    values: Sequence[str] = ()  # the columns of a vector
    variable: str | None = None
    equal_sizes: bool | int = False
    seed: int = 0
    refuse_replicates: bool = False
    features: Features | None = None  # by line, where the table is the sheet of a feature table
    min_size: int = 0

    def column(self, role: str) -> str:
        return self.columns.get(role, role)

    def has(self, role: str) -> bool:
        return self.table.has(self.column(role))

    def numbers(self, role: str, required: bool = True) -> pd.Series:
        return self.table.numbers(self.column(role), required)

    def text(self, role: str) -> pd.Series:
        return self.table.text(self.column(role))

    def require(self, valid: pd.Series, role: str, problem: str) -> None:
        self.table.require(valid, self.column(role), problem)

    def vectors(self, names: Sequence[str]) -> Observed:
        """One vector a row, from these columns, or from the feature table."""
        if self.features is not None:
            return self._of_samples(self.features.values.loc[self.keys.index])
        columns = [self.table.numbers(name, True) for name in names]
        return self.one_a_row(np.column_stack(columns), list(names))

    def _of_samples(self, values: pd.DataFrame) -> Observed:
        """Two samples are never copies, even with equal values."""
        samples, full = self.text("sample"), values.notna().all(axis=1)
        if not full.all():
            first = full.idxmin()
            gap = f"{samples[first]} has none for {values.columns[values.loc[first].isna()][0]}"
            zeros = "If an empty cell means 0, set recode: {value: {null: 0}}"
            if not full.any():
                raise InputError(f"Every sample lacks a value: {gap}. {zeros}.")
            left_out(f"{(~full).sum()} samples of {self.table.name}", f"{gap}. {zeros}")
        if self.refuse_replicates:
            unique_rows(self.keys.assign(sample=samples)[full], KEYS, self.table)
        return Observed(self.keys[full], values[full].to_numpy(), list(values.columns))

    def one_a_row(self, vectors: Array, names: list[str]) -> Observed:
        """Vectors (lines, D) that were computed from the table."""
        labels = names if len(names) == vectors.shape[1] else range(vectors.shape[1])
        frame = pd.DataFrame(vectors, self.keys.index, [f"'{label}'" for label in labels])
        rows = self.without_copies(self.keys.join(frame))
        return Observed(rows[KEYS], rows.drop(columns=KEYS).to_numpy(), names)

    def without_copies(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Of rows that each hold an object. Equal ones are copies, unless there are replicates."""
        replicated = rows.drop_duplicates().duplicated(KEYS).any()
        if replicated and not self.refuse_replicates:
            return rows
        return unique_rows(rows, KEYS, self.table)

    def common_size(self, visits: pd.DataFrame, sizes: Array) -> tuple[int, Array]:
        """The size that `equal_sizes` asks for, and which of the visits reach it."""
        fewest = max(int(self.equal_sizes), self.min_size)
        if not (kept := sizes >= fewest).any():
            setting = "min_size" if fewest == self.min_size else "equal_sizes"
            raise InputError(f"No visit has {fewest} readings. Lower {setting}.")
        size = int(sizes[kept].min()) if self.equal_sizes is True else int(self.equal_sizes)
        for visit in visits[~kept].itertuples():
            left_out(visit_name(visit.subject, visit.time), f"it has fewer than {fewest} readings")
        assumed(
            f"Every visit is cut to {size} readings (equal_sizes); the most was {sizes.max():g}."
        )
        return size, kept

    def equal_counts(self, visits: pd.DataFrame, counts: Array) -> tuple[Array, Array]:
        """Which visits stay, and their counts (n, D) drawn down at random to one total."""
        if (counts % 1).any():
            raise InputError(f"equal_sizes needs whole counts in {self.table.name}. Remove it.")
        size, kept = self.common_size(visits, counts.sum(axis=1))
        rng = stream(self.seed, "equal sizes")
        drawn = [rng.multivariate_hypergeometric(row, size) for row in counts[kept].astype(int)]
        return kept, np.array(drawn, float)


def number_visits(rows: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
    """Each row's visit, counted in sorted order; and the visits' keys, by their first line."""
    # The rows of a visit mostly follow each other, so only the first of each run is looked up.
    starts = np.flatnonzero(changed_keys(rows))
    runs = rows.iloc[starts][KEYS]
    number = runs.groupby(KEYS).ngroup().to_numpy()
    visits = runs.iloc[np.unique(number, return_index=True)[1]]
    return np.repeat(number, np.diff(starts, append=len(rows))), visits


def changed_keys(rows: pd.DataFrame) -> Array:
    """(n,): the rows whose subject or time differs from the one above, and the first."""
    subject, time = (rows[key].to_numpy() for key in KEYS)
    changed = np.ones(len(rows), bool)
    changed[1:] = (subject[1:] != subject[:-1]) | (time[1:] != time[:-1])
    return changed


def visit_name(subject: str, time: float) -> str:
    return visit_title(subject, time)
