"""From the terms of a formula to the rows of a well-conditioned design matrix."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from geomixed.arrays import Array
from geomixed.model._coding import columns_in_r
from geomixed.model._collinear import Dependence
from geomixed.model.covariates import Covariates
from geomixed.model.expressions import TIME, Column
from geomixed.model.formula import TIME_FACTOR, Factor, Term
from geomixed.model.visits import ENDS
from geomixed.notes import InputError, listing
from geomixed.seeds import stream
from geomixed.spaces.base import Means, Space

DEPENDENT = 1e-9  # the share of a column's length that those before it must leave unexplained
MOST_COLUMNS = 1000
_SAME_TIME, _MOST_TIMES = 1e-9, 200  # for C(time); the first in unit time


@dataclass(frozen=True)
class Query:
    """Where a fit is wanted: m sets of covariates, each at the unit times `t`, (T,) or (m, T).

    A straight path is the geodesic between the means at both ends, whose design rows (m, 2, p) are
    held. On a curved path each time has a mean of its own, and the rows are (m, T, p).
    """

    rows: Array
    t: Array
    straight: bool

    def answer(self, space: Space, means: Callable[[Array], Means]) -> tuple[Array, Array]:
        """Objects (m, T, ...), and whether a mean behind them was projected."""
        points, projected = means(self.rows)
        if self.straight:
            return space.path_objects(points, self.t), projected
        return space.from_chart(points), projected

    @property
    def rows_at_times(self) -> Array:
        """(m, T, p), for straight paths too."""
        if not self.straight:
            return self.rows
        return self.rows[:, :1] + self.t[..., None] * np.diff(self.rows, axis=1)


def at_times(paths: Array, time: Any) -> Array:
    """Paths (m, T, ...) as users get them: (m, ...) if they gave `time` as one number."""
    return paths if np.ndim(time) else paths[:, 0]


@dataclass(frozen=True)
class Design:
    """The intercept, then the columns of each term. Categories are compared with their first."""

    terms: tuple[Term, ...]
    covariates: Covariates
    window: tuple[float, float]  # the times that are 0 and 1 in unit time
    # The paper's model has every main effect, so its variables can be centred, and categories
    # need no column for their first level. A formula is taken as it is written.
    hierarchical: bool
    kept: tuple[Array, ...] = ()  # of each term, the columns that no earlier term implies
    basis: Array | None = None  # (p, p) upper triangular; makes the fitted rows orthonormal
    time_levels: Array | None = None  # with C(time), the sorted unit times that it knows

    def learn(self, coded: Array, t: Array) -> "Design":
        """Fit the transforms and the basis to the rows (M, c) and unit times (M,) of a fit."""
        by_time = any(f._is_time_category for term in self.terms for f in term.factors)
        return replace(self, time_levels=_distinct(t) if by_time else None)._learnt(coded, t)

    def _learnt(self, coded: Array, t: Array) -> "Design":
        blocks = self._blocks(coded, t)
        if sum(block.shape[1] for block in blocks) > MOST_COLUMNS:
            raise InputError(f"The formula makes over {MOST_COLUMNS} columns. Merge categories.")
        design = replace(self, kept=tuple(np.arange(block.shape[1]) for block in blocks))
        if not self.hierarchical:
            design = design._as_in_r()._without_implied(coded, t)
        columns = design._joined(blocks, len(t))
        if len(columns) < columns.shape[1]:
            raise InputError(
                f"Too few visits: {len(columns)} cannot fit the {columns.shape[1]} columns of the "
                "formula. Use fewer terms."
            )
        dependence = Dependence.of(columns, DEPENDENT)
        if dependence.implied.any():
            raise design._inestimable(*dependence.first())
        identity = np.eye(columns.shape[1])
        return replace(design, basis=solve_triangular(dependence.triangle, identity))

    @property
    def owner(self) -> Array:
        """(p,): the term that each column belongs to; −1 for the intercept."""
        return np.repeat(np.arange(-1, len(self.terms)), [1, *map(len, self.kept)])

    @property
    def straight(self) -> bool:
        """Whether the fit is linear in time at any covariates."""
        return all(
            term.degrees.get(TIME) == (1, 1)
            and all(
                f.expression.degrees or TIME not in f.expression.variables for f in term.factors
            )
            for term in self.terms
            if TIME in term.variables
        )

    def labels(self, index: int) -> list[str]:
        """The names of one term's columns."""
        parts = [self._labels(factor) for factor in self.terms[index].factors]
        names = [":".join(each) for each in product(*parts)]
        return [names[k] for k in self.kept[index]]

    def columns(self, coded: Array, t: Array) -> Array:
        """(M, p), in the units of the variables, at coded covariates (M, c) and unit times (M,)."""
        return self._joined(self._blocks(coded, t), len(t))

    def rows(self, coded: Array, t: Array) -> Array:
        return self.columns(coded, t) @ self.basis

    def query(self, coded: Array, t: Array) -> Query:
        anchors = ENDS if self.straight else t
        anchors = np.broadcast_to(anchors, (len(coded), anchors.shape[-1]))
        rows = self.rows(coded.repeat(anchors.shape[1], axis=0), anchors.ravel())
        return Query(rows.reshape(*anchors.shape, -1), t, self.straight)

    def at_visits(
        self, coded: Array, t: Array, space: Space, means: Callable[[Array], Means]
    ) -> Array:
        """Points (m, D) at covariates (m, c), each at its own time (m,)."""
        if not self.straight:
            return means(self.rows(coded, t)[:, None]).points[:, 0]
        rows = self.query(coded, ENDS).rows
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        ends = means(distinct).points
        return space.point_geodesic(ends[which, 0], ends[which, 1], t)

    def in_time_alone(self) -> "Design":
        """Unlearnt, and without the terms that name a covariate."""
        terms = [term for term in self.terms if term.variables == [TIME]]
        if not terms and any(TIME in term.variables for term in self.terms):
            terms = [Term((TIME_FACTOR,))]
        return replace(self, terms=tuple(terms))

    def _joined(self, blocks: list[Array], size: int) -> Array:
        parts = [block[:, kept] for block, kept in zip(blocks, self.kept, strict=True)]
        return np.hstack([np.ones((size, 1)), *parts])

    def _blocks(self, coded: Array, t: Array) -> list[Array]:
        blocks = self._products(coded, t)
        for term, block in zip(self.terms, blocks, strict=True):
            if not np.isfinite(block).all():
                raise InputError(
                    f"The term {term.name} is not finite at some values of "
                    f"{listing(term.variables)}, as the logarithm is not at 0. Change the formula."
                )
        return blocks

    def _products(self, coded: Array, t: Array) -> list[Array]:
        """Each term's columns: the products of its factors' columns."""
        values = self._variables(coded, t)
        return [
            reduce(_products, [self._value(factor, values, t) for factor in term.factors])
            for term in self.terms
        ]

    def _value(self, factor: Factor, values: dict[Any, Array], t: Array) -> Array:
        """(M, k). Of a category, the first level comes last."""
        if self.time_levels is None or not factor._is_time_category:
            value = factor.expression.value(values | self._amounts(factor, values))
            return np.hstack([value, 1 - value]) if factor.logical else value
        at_level = np.abs(t[:, None] - np.roll(self.time_levels, -1)) <= _SAME_TIME
        if (unknown := ~at_level.any(axis=1)).any():
            raise InputError(
                f"{factor.text} knows only the times {listing(self._times(self.time_levels), 12)}, "
                f"and not {listing(self._times(np.unique(t[unknown])))}. Ask for one of those, or "
                "fit a curve, such as bs(time, df=4)."
            )
        return at_level.astype(float)

    def _times(self, t: Array) -> list[str]:
        start, end = self.window
        return [f"{time:.10g}" for time in np.round(start + (end - start) * t, 10) + 0.0]

    def _variables(self, coded: Array, t: Array) -> dict[Any, Array]:
        start, end = self.window
        time = (end - start) * t if self.hierarchical else _as_written(t, start, end)
        values: dict[Any, Array] = {TIME: time[:, None]}
        for name, columns in self.covariates.terms.items():
            own = coded[:, columns]
            if self.hierarchical:
                own = own - self.covariates.centre[columns]
            elif self.covariates.levels[name]:
                # Last, so that it is the one to go wherever the other terms imply it.
                own = np.column_stack([own, 1 - own.sum(axis=1)])
            values[name] = own
        return values

    def _labels(self, factor: Factor) -> list[str]:
        if levels := self._levels(factor):
            return levels[1:] + levels[:1] * (not self.hierarchical)
        middle = ENDS[1:] / 2
        values = self._variables(self.covariates.centre[None], middle)
        width = self._value(factor, values, middle).shape[1]
        return [factor.text] if width == 1 else [f"{factor.text}[{k + 1}]" for k in range(width)]

    def _levels(self, factor: Factor) -> list[str]:
        """The names of a category's levels, in their order. Numbers have none."""
        if factor.logical:
            return [f"not {factor.text}", factor.text]
        if self.time_levels is not None and factor._is_time_category:
            return [f"time={time}" for time in self._times(self.time_levels)]
        if not isinstance(factor.expression, Column) or self._is_amount(
            factor.expression.name, factor
        ):
            return []
        name = factor.expression.name
        return [f"{name}={level}" for level in self.covariates.levels.get(name) or []]

    def _is_amount(self, name: Any, factor: Factor) -> bool:
        levels = self.covariates.levels.get(name) or [None]
        if isinstance(levels[0], bool):  # In R too, arithmetic turns true and false into 1 and 0.
            return not isinstance(factor.expression, Column)
        return name in factor.amounts and all(isinstance(level, Real) for level in levels)

    def _amounts(self, factor: Factor, values: dict[Any, Array]) -> dict[Any, Array]:
        """The numbers of those categories that count as numbers in this factor."""
        amounts = {}
        for name in factor.expression.variables:
            levels = self.covariates.levels.get(name)
            if self._is_amount(name, factor):
                amounts[name] = values[name] @ np.roll(np.array(levels, float), -1)[:, None]
            elif levels and not isinstance(factor.expression, Column):
                raise InputError(f"{name} holds categories, so {factor.text} has no meaning.")
        return amounts

    def _as_in_r(self) -> "Design":
        factors = [factor for term in self.terms for factor in term.factors]
        widths = {factor.text: len(self._labels(factor)) for factor in factors}
        categories = {factor.text for factor in factors if self._levels(factor)}
        return replace(self, kept=columns_in_r(self.terms, widths, categories))

    def _without_implied(self, coded: Array, t: Array) -> "Design":
        """Drop the columns that earlier ones imply on any data, as those of a:b imply its last.

        They are found on made-up rows, in which each variable is drawn on its own.
        """
        rng, size = stream(0, "implied columns"), max(2000, 20 * len(self.owner))

        def mixed(seen: Array) -> Array:
            spread = rng.uniform(seen.min(), seen.max(), size)
            return np.where(rng.random(size) < 0.5, rng.choice(seen, size), spread)

        made_up = np.empty((size, coded.shape[1]))
        for name, columns in self.covariates.terms.items():
            if levels := self.covariates.levels[name]:
                made_up[:, columns] = np.eye(len(levels))[rng.integers(len(levels), size=size), 1:]
            else:
                made_up[:, columns[0]] = mixed(np.sort(coded[:, columns[0]]))
        levels_of_time = self.time_levels
        times = mixed(np.sort(t)) if levels_of_time is None else rng.choice(levels_of_time, size)
        # A term such as log(age - onset) has a value in only some of them, but in all real rows.
        real = slice(None, None, -(-len(t) // size))
        rows = np.vstack([made_up, coded[real]]), np.r_[times, t[real]]
        every = self._joined(self._products(*rows), len(rows[1]))
        every[~np.isfinite(every).all(axis=1)] = 0
        needed = ~Dependence.of(every, DEPENDENT).implied
        kept = tuple(own[needed[self.owner == k]] for k, own in enumerate(self.kept))
        for term, columns in zip(self.terms, kept, strict=True):
            if not columns.size:
                raise InputError(
                    f"The term {term.name} cannot be estimated: it is constant, or collinear with "
                    "the terms before it. Remove it, or count time from nearer to the visits."
                )
        return replace(self, kept=kept)

    def _inestimable(self, column: int, made_of: Array) -> InputError:
        involved = self.owner[made_of]
        index = self.owner[column]
        others = [self.terms[k].name for k in np.unique(involved) if k not in (-1, index)]
        label = self.labels(index)[column - int(np.argmax(self.owner == index))]
        cause = f"is collinear with {listing(others)}" if others else "is constant or has no data"
        return InputError(
            f"The term {self.terms[index].name} cannot be estimated: in this data, {label} "
            f"{cause}. Remove a term, merge categories, or add visits."
        )


def _as_written(t: Array, start: float, end: float) -> Array:
    """Unit times as times. One within rounding of a decimal, such as 0 or 28.5, is exactly it."""
    time, scale = start + (end - start) * t, max(abs(start), abs(end)) or 1.0
    decimal = np.round(time, 11 - int(np.log10(scale)))
    return np.where(np.abs(time - decimal) <= 4 * np.finfo(float).eps * scale, decimal, time)


def _distinct(t: Array) -> Array:
    times = np.unique(t)
    times = times[np.r_[True, np.diff(times) > 2 * _SAME_TIME]]
    if len(times) > _MOST_TIMES:
        raise InputError(
            f"There are {len(times)} distinct times, too many for time as a category. Round them "
            "to the planned visits, or fit a curve, such as bs(time, df=4)."
        )
    return times


def _products(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
