"""The random parts of a formula at the visits of a fit: their columns, levels and order."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.model._layers import Grouped
from geomixed.model._random_parts import SUBJECT, RandomPart
from geomixed.model.design import Design
from geomixed.model.expressions import TIME
from geomixed.model.visits import Visits
from geomixed.notes import InputError, listing

MOST_CROSSED, MOST_UNSTRUCTURED = 1000, 30  # levels
TIME_DIGITS = 12  # of a unit time, beyond which two times are one


class Labels(NamedTuple):
    """A column that groups the visits."""

    values: Array  # (N,) its numbers, or else the ranks of its labels
    texts: list[str]  # those labels in order; none for numbers

    @classmethod
    def of(cls, column: pd.Series) -> "Labels":
        texts = column.astype(str)
        numbers = pd.to_numeric(texts, errors="coerce")
        if np.isfinite(numbers).all() and numbers.nunique() == texts.nunique():
            return cls(numbers.to_numpy(float), [])
        ranks, distinct = pd.factorize(texts, sort=True)
        return cls(ranks.astype(float), distinct.tolist())

    def value_of(self, label: Any) -> float:
        """Infinite for a label that the fit has not seen."""
        if self.texts:
            return self.texts.index(str(label)) if str(label) in self.texts else np.inf
        number = pd.to_numeric(str(label), errors="coerce")
        return float(number) if number in self.values else np.inf


@dataclass(frozen=True)
class Bound:
    part: RandomPart
    visits: Visits
    coded: Array  # (N, c)
    model: Design  # of the fixed terms
    labels: dict[Any, Labels]
    crossed: bool = False  # whether it cuts across the groups of the parts before it

    @property
    def name(self) -> str:
        return ":".join(map(str, self.part.by))

    @cached_property
    def level(self) -> Array:
        """(N,): each visit's group."""
        return self._levels[1]

    @property
    def count(self) -> int:
        return len(self._levels[0])

    @cached_property
    def z(self) -> Array:
        """(N, q): the columns, in a basis in which their variances are of a like size."""
        return self.rows(self.coded, self.visits.time)

    @cached_property
    def basis(self) -> Array:
        """(q, q): from the columns in the units of their variables to those of `z`."""
        columns = self._columns(self.coded, self.visits.time)
        if self.part.unstructured:
            return np.eye(columns.shape[1])
        return np.linalg.inv(np.linalg.qr(columns, mode="r")) * len(columns) ** 0.5

    @property
    def column_names(self) -> list[str]:
        if self.part.unstructured:
            return [f"{self._category}={level}" for level in self._category_levels]
        terms = range(len(self.part.terms))
        slopes = [label for k in terms for label in self._design.labels(k)]
        return ["level"] * self.part.intercept + slopes

    @property
    def straight(self) -> bool:
        if TIME in self.part.by:
            return False
        return self._category is not TIME if self.part.unstructured else self._design.straight

    @cached_property
    def totals(self) -> Array:
        """(groups, q): the sums of each group's rows of `z`."""
        return Grouped(np.ones((len(self.z), 1)), self.level).sums(self.z)[:, 0]

    @property
    def holds_error(self) -> bool:
        """Whether it is us(…) without repeats of a visit, so that no error can be told from it."""
        return self.part.unstructured and bool(self.totals.max() == 1)

    @cached_property
    def of_subjects(self) -> Array | None:
        """(n,): each subject's group, if no subject has two."""
        return _by_subject(self.level, self.visits)

    @property
    def positions(self) -> Array | None:
        """Where levels that cross the subjects lie in time: by their number, or their visits."""
        if self.of_subjects is not None:
            return None
        keys, at = self._levels[0], [_by_subject(self._key(n), self.visits) for n in self.part.by]
        (first, *others), fixed = self.part.by, [own is not None for own in at]
        if not others and (first is TIME or not self.labels[first].texts):
            return keys[:, 0]
        times = np.bincount(self.level, self.visits.time) / np.bincount(self.level)
        if np.ptp(times) == 0:
            return None
        # Each site's own waves lie so far from the next one's that no shock lasts that long.
        series = np.unique(keys * fixed, axis=0, return_inverse=True)[1]
        return times.round(TIME_DIGITS // 2) + 1e6 * series

    def rows(self, coded: Array, t: Array) -> Array:
        return self._columns(coded, t) @ self.basis

    def as_layer(self, z: Array, level: Array) -> Grouped:
        """A crossed part has a column for each level. The level −1 is none of them."""
        if not self.crossed:
            return Grouped(z, level)
        return Grouped(z * (level[:, None] == np.arange(self.count)), np.zeros(len(z), int))

    def levels_at(self, subject: Array, coded: Array, t: Array, groups: dict[Any, float]) -> Array:
        """(M,): the groups of the fit's subjects at covariates and unit times; −1 if not known."""
        keys = [
            np.full(len(t), groups[name]) if name in groups else self._at(name, subject, coded, t)
            for name in self.part.by
        ]
        known = pd.MultiIndex.from_arrays(self._levels[0].T)
        return known.get_indexer(pd.MultiIndex.from_arrays(keys))

    def new_levels(self, t: Array) -> Array:
        """(M,): which of one new subject's visits share a group. All its groups are new."""
        varying = [name for name in self.part.by if name is not TIME]
        if any(_by_subject(self._key(name), self.visits) is None for name in varying):
            return np.arange(len(t))
        return np.unique(t.round(TIME_DIGITS) * (TIME in self.part.by), return_inverse=True)[1]

    @cached_property
    def _levels(self) -> tuple[Array, Array]:
        """The distinct keys (q, names) in order, and which of them each visit has."""
        keys, level = np.column_stack([self._key(name) for name in self.part.by]), np.zeros(1, int)
        for key in keys.T:
            rank = np.unique(key, return_inverse=True)[1]
            _, first, level = np.unique(level * len(key) + rank, True, True)
        return keys[first], level

    def _at(self, name: Any, subject: Array, coded: Array, t: Array) -> Array:
        """A grouping's keys, as far as the subject, the covariates or the time settle them."""
        if name is TIME:
            return t.round(TIME_DIGITS)
        if (own := _by_subject(self._key(name), self.visits)) is not None:
            return own[subject]
        if name not in self.model.covariates.of_visits:
            return np.full(len(t), np.inf)
        columns = self.model.covariates.terms[name]
        seen, first = np.unique(self.coded[:, columns], axis=0, return_index=True)
        known = pd.MultiIndex.from_arrays(seen.T)
        found = known.get_indexer(pd.MultiIndex.from_arrays(coded[:, columns].T))
        return np.where(found < 0, np.inf, self._key(name)[first[found]])

    def _key(self, name: Any) -> Array:
        if name is TIME:
            return self.visits.time.round(TIME_DIGITS)
        return 1.0 * self.visits.subject if name == SUBJECT else self.labels[name].values

    @cached_property
    def _design(self) -> Design:
        design = replace(self.model, terms=self.part.terms, hierarchical=False)
        try:
            design = design.learn(self.coded, self.visits.time)
        except InputError as error:
            raise InputError(f"In the random part {self.part.text}: {error}") from None
        kept = [*design.kept]
        for k, term in enumerate(() if self.part.intercept else design.terms):
            # As in R, the first term of categories alone then has a column for each of its cells.
            if all(counts := [len(design._levels(factor)) for factor in term.factors]):
                kept[k] = np.roll(np.arange(np.prod(counts)), 1)
                break
        return replace(design, kept=tuple(kept))

    def _columns(self, coded: Array, t: Array) -> Array:
        if self.part.unstructured:
            return self._indicators(coded, t)
        if not self.part.terms:
            return np.ones((len(t), 1))
        return self._design.columns(coded, t)[:, 0 if self.part.intercept else 1 :]

    @property
    def _category(self) -> Any:
        return self.part.terms[0].variables[0]

    @cached_property
    def _times(self) -> Array:
        return np.unique(self.visits.time.round(TIME_DIGITS))

    @property
    def _category_levels(self) -> list[Any]:
        if self._category is not TIME:
            return self.model.covariates.levels[self._category] or []
        start, end = self.model.window
        return [f"{time:.6g}" for time in start + (end - start) * self._times]

    def _indicators(self, coded: Array, t: Array) -> Array:
        if (count := len(self._category_levels)) > min(MOST_UNSTRUCTURED, self.count - 1):
            raise InputError(
                f"{self.part.text} needs a few visits that many share, but {self._category} has "
                f"{count} values for {self.count} of {self.name}. Use the planned visits as time, "
                f"or the simpler (1 + time | {self.name})."
            )
        if self._category is not TIME:
            later = coded[:, self.model.covariates.terms[self._category]]
            return np.column_stack([1 - later.sum(axis=1), later])
        matches = np.abs(t[:, None] - self._times) < 10.0 ** (1 - TIME_DIGITS)
        if not matches.any(axis=1).all():
            raise InputError(
                f"Under {self.part.text}, a subject has a path at the times of the visits alone: "
                f"{listing(self._category_levels, 12)}. Ask for one of those."
            )
        return 1.0 * matches


def in_layers(parts: list[Bound], visits: Visits) -> list[Bound]:
    """From the finest grouping to the coarsest, and then those that cross them."""
    nested: list[Bound] = []
    crossed = []
    for each in sorted(parts, key=lambda each: (-each.count, not each.part.unstructured)):
        in_line = each.of_subjects is not None or nests(each.level, visits.subject)
        if in_line and (not nested or nests(nested[-1].level, each.level)):
            nested.append(each)
            continue
        if each.part.terms:
            raise InputError(
                f"In {each.part.text}, {each.name} cuts across the other groups, and can have only "
                f"a level. Use the simpler (1 | {each.name})."
            )
        if each.count > MOST_CROSSED:
            raise InputError(
                f"In {each.part.text}, {each.name} cuts across the other groups with {each.count} "
                f"values, and {MOST_CROSSED} are the most. Merge neighbouring ones, or remove it."
            )
        crossed.append(replace(each, crossed=True))
    return nested + crossed


def nests(inner: Array, outer: Array) -> bool:
    """Whether each group (N,) of the one lies within a group of the other."""
    parent = np.empty(inner.max() + 1, outer.dtype)
    parent[inner] = outer
    return np.array_equal(parent[inner], outer)


def _by_subject(values: Array, visits: Visits) -> Array | None:
    own = np.empty(visits.size, values.dtype)
    own[visits.subject] = values
    return own if np.array_equal(own[visits.subject], values) else None
