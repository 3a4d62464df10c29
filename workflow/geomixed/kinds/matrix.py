"""What the kinds share whose objects are symmetric matrices."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.base import Kind, Shape, _View
from geomixed.kinds.reading import Observations, Observed, Outcome
from geomixed.kinds.series import read_series
from geomixed.large import allocate, release
from geomixed.measures import Measures
from geomixed.notes import InputError, listing
from geomixed.readers.limits import check_limit
from geomixed.readers.matrices import order_by_name, read_matrix
from geomixed.sample import About
from geomixed.settings import setting
from geomixed.spaces.base import Space
from geomixed.spaces.matrices import unit_diagonal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Matrices(Kind):
    """Entries are the upper half, named "a:b"."""

    groups: dict[str, tuple[str, ...]] = setting({})  # the variables of each network or lobe
    entry_noun = "edge"
    first_diagonal: ClassVar[int] = 1  # 0 if the main diagonal holds entries too
    _diagonal: ClassVar[str] = ""  # and what they are

    def entries(self, shape: Shape, about: About) -> Measures:
        return upper_half(about.names(shape[0]), self.first_diagonal)

    @property
    def has_groups(self) -> bool:
        return bool(self.groups)

    def entry_groups(self, shape: Shape, about: About) -> list[tuple[str, str]] | None:
        names = about.names(shape[0])
        group_of = {name: group for group, members in self.groups.items() for name in members}
        if unknown := set(group_of) - set(names):
            raise InputError(f"groups names {listing(sorted(unknown))}, which no matrix has.")
        if len(group_of) < sum(map(len, self.groups.values())):
            raise InputError("groups names a variable twice. Put each into one group.")
        labels = [group_of.get(name, "") for name in names] if self.groups else about.lobes
        if not any(labels):
            return None
        labels = [label or "Other" for label in labels]
        ends = zip(*np.triu_indices(shape[0], self.first_diagonal), strict=True)
        return [(min(labels[a], labels[b]), max(labels[a], labels[b])) for a, b in ends]

    def shaped(self, values: Array, shape: Shape, fill: float) -> Array:
        matrix, upper = np.full(shape, fill, float), np.triu_indices(shape[0], self.first_diagonal)
        matrix[upper] = matrix.T[upper] = values
        return matrix

    def _views(self, space: Space, shape: Shape, count: int) -> dict[str, _View]:
        is_edge = 1.0 * np.not_equal(*np.triu_indices(shape[0], self.first_diagonal))
        views = {"mean": _View(is_edge), "strength": _View(is_edge, by_mean=True)}
        return views if is_edge.all() else views | {"size": _View(1 - is_edge)}

    def _ends(self, shape: Shape, about: About) -> Array:
        return np.column_stack(np.triu_indices(shape[0], self.first_diagonal))

    def draw_effect(self, ax: "Axes", effect: pd.DataFrame, shape: Shape, about: About) -> None:
        from geomixed.plots.effects import _claims
        from geomixed.plots.matrices import effect_map

        estimate = self.shaped(effect["estimate"].to_numpy(), shape, 0)
        _, listed, clustered = (self.shaped(each, shape, 0) > 0 for each in _claims(effect))
        effect_map(ax, estimate, listed, about, self._diagonal, clustered)


@dataclass(frozen=True)
class Moments(Matrices):
    """Covariances or correlations: a file for each, or computed from series in the table."""

    form: Literal["files", "series"] = "files"
    roles = ("file", "variable", "value", "reading")
    needs_full_rank: ClassVar[bool] = False

    @property
    def names_files(self) -> bool:
        return self.form == "files"

    def outcome(self, source: Observations) -> Outcome:
        if self.form == "files":
            return Outcome([source.column("file")])
        if source.values:
            return Outcome(source.values, "reading")
        return Outcome([source.column("value")], "part")

    def read(self, source: Observations) -> Observed:
        if self.form == "series":
            return read_series(source, self.needs_full_rank)
        if not source.has("file"):
            raise InputError(
                f"{source.table.name} has no column {source.column('file')} that names matrices. "
                "Name it in columns.file, or set form to series if the table holds raw readings."
            )
        return read_matrix_files(source)

    def export(self, objects: Array, about: About) -> pd.DataFrame:
        entries = upper_half(about.names(objects.shape[1]), 0)
        return pd.DataFrame(entries(objects), columns=entries.names)


def upper_half(names: list[str], first_diagonal: int) -> Measures:
    rows, columns = np.triu_indices(len(names), first_diagonal)
    pairs = [f"{names[a]}:{names[b]}" for a, b in zip(rows, columns, strict=True)]
    return Measures(pairs, lambda matrices: matrices[..., rows, columns])


def off_diagonal_mean(correlations: Array) -> Array:
    size = correlations.shape[-1]
    return (correlations.sum(axis=(-2, -1)) - size) / (size * (size - 1))


def mean_connectivity(matrices: Array) -> Array:
    """The mean absolute correlation off the diagonal."""
    return off_diagonal_mean(np.abs(unit_diagonal(matrices)))


def listed_files(source: Observations) -> pd.DataFrame:
    rows = source.keys.assign(file=source.table.files(source.column("file")))
    return source.without_copies(rows)


def read_matrix_files(source: Observations) -> Observed:
    """Matrices of one size, whose named variables are put in the first file's order."""
    rows, dialect = listed_files(source), source.table.dialect
    files = list(rows["file"])
    first, reference = read_matrix(files[0], dialect, source.variable)
    check_limit(
        "values in all matrices",
        len(files) * first.size,
        f"The study of {files[0]}",
        dialect.limits,
    )
    matrices = allocate((len(files), *first.shape))
    for position, file in enumerate(files):
        matrix, names = read_matrix(file, dialect, source.variable)
        if matrix.shape != first.shape:
            raise InputError(
                f"{file} is {matrix.shape}, but {files[0]} is {first.shape}. Use one size."
            )
        reference = reference or names
        if names and reference:
            order = order_by_name(names, reference, file)
            matrix = matrix[np.ix_(order, order)]
        matrices[position] = matrix
        release(matrices)
    return Observed(rows, matrices, reference or [str(k + 1) for k in range(len(first))])
