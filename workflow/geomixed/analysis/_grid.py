"""The points at which a fit can be asked for, and the axes along which they can move."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geomixed.analysis.profiles import reached, seen_values
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model.design import Design, Query
from geomixed.model.expressions import TIME, Call, Expression, _is_basis
from geomixed.model.formula import Factor, Term
from geomixed.model.visits import ENDS

FINE = 201  # values of a variable at which the shape of a factor is judged


class Grid:
    """A point is a row of coded covariates, unit time, and the value of each free factor.

    Time and each covariate are axes. So is a free factor, named by its text: a step, a hinge or
    another factor that is no polynomial. It can move while its variables stay, and stay while they
    move. That is what tells `time` from `I(time >= 2020)`.
    """

    def __init__(self, model: Fit) -> None:
        self.model, self.design = model, model.estimator_.design
        self.covariates, self.terms = model.covariates_, self.design.terms
        self.clock = len(self.covariates.centre)  # the column of time
        self.time_levels = self.design.time_levels
        self.visits = np.column_stack([model.estimator_.coded, model.estimator_.visits.time])
        self.factors = {f.text: f for term in self.terms for f in term.factors}
        self.columns: dict[Any, Any] = self.covariates.terms | {TIME: [self.clock]}
        self.free = {text: f for text, f in self.factors.items() if self._is_free(f)}
        self.columns |= {text: [self.clock + 1 + k] for k, text in enumerate(self.free)}

    def axes(self, term: Term) -> list[Any]:
        return [*dict.fromkeys(axis for f in term.factors for axis in self.axes_of(f))]

    def axes_of(self, factor: Factor) -> list[Any]:
        return [factor.text] if factor.text in self.free else factor.expression.variables

    def variables(self, axis: Any) -> list[Any]:
        return self.free[axis].expression.variables if axis in self.free else [axis]

    def known_times(self, t: Array) -> Array:
        """The nearest unit times at which there is a fit."""
        if self.time_levels is None:
            return t
        return self.time_levels[np.abs(np.subtract.outer(t, self.time_levels)).argmin(axis=-1)]

    @cached_property
    def usual(self) -> Array:
        """(c + 1,): the covariates' mean, and the mean time within the subjects' reach."""
        mean_time = self.visits[:, self.clock].clip(*reached(self.model)).mean()
        return np.r_[self.covariates.centre, self.known_times(mean_time)]

    def seen(self, axis: Any) -> Array:
        """The values that the data holds on an axis of numbers."""
        if axis in self.free:
            return self.completed(self.visits)[:, self.columns[axis][0]]
        return self.visits[:, self.clock] if axis is TIME else seen_values(self.model, axis)[:, 0]

    def completed(self, settings: Array) -> Array:
        """Points from covariates and times (k, c + 1), with the free factors that follow."""
        free = [self.value(factor, settings) for factor in self.free.values()]
        return np.hstack([settings, *free])

    def value(self, factor: Factor, settings: Array) -> Array:
        """(k, 1): a factor at covariates and times (k, c + 1); of a spline, its argument."""
        expression: Any = factor.expression
        inner = replace(factor, expression=expression.argument) if _is_basis(expression) else factor
        coded, t = settings[:, :-1], settings[:, -1]
        return self.design._value(inner, self.design._variables(coded, t), t)[:, :1]

    def course(self, factor: Factor) -> tuple[Array, Array]:
        """Settings (k, c + 1) over all the range of a factor's variables, and its values (k,)."""
        settings = self.visits
        if (name := self.lone_number(factor)) is not None:
            seen = self.visits[:, self.columns[name][0]]
            values = np.union1d(seen, np.linspace(seen.min(), seen.max(), FINE))
            settings = np.tile(self.usual, (len(values), 1))
            settings[:, self.columns[name][0]] = values
        return settings, self.value(factor, settings)[:, 0]

    def lone_number(self, factor: Factor) -> Any:
        """The factor's variable, if it has just one, and that is no category."""
        name, *others = dict.fromkeys(factor.expression.variables)
        return None if others or self.covariates.levels.get(name) else name

    def design_columns(self, design: Design, points: Array) -> Array:
        """(k, p), in the variables' units. The design may be another fit's, of the same terms."""
        return self._given(design, points).columns(points[:, : self.clock], points[:, self.clock])

    def query(self, design: Design, points: Array) -> tuple[Query, Array, Array]:
        """The fit at each distinct point, and where (k,), (k,) the points are in its answer."""
        times, column = np.unique(points[:, self.clock], return_inverse=True)
        points = points.copy()
        if design.straight:
            points[:, self.clock] = 0
        distinct, row = np.unique(points, axis=0, return_inverse=True)
        if not design.straight:
            rows = self.design_columns(design, distinct) @ design.basis
            return Query(rows[:, None], ENDS[:1], False), row, np.zeros_like(row)
        ends = distinct.repeat(2, axis=0)
        ends[:, self.clock] = np.tile(ENDS, len(distinct))
        rows = self.design_columns(design, ends) @ design.basis
        return Query(rows.reshape(len(distinct), 2, -1), times, True), row, column

    def _given(self, design: Design, points: Array) -> Design:
        """The design whose free factors have the points' values."""

        def given(factor: Factor) -> Factor:
            if factor.text not in self.free:
                return factor
            expression: Any = _Given(points[:, self.columns[factor.text]], [])
            if _is_basis(factor.expression):
                expression = replace(factor.expression, argument=expression)
            return replace(factor, expression=expression)

        terms = [replace(term, factors=tuple(map(given, term.factors))) for term in design.terms]
        return replace(design, terms=tuple(terms))

    def _is_free(self, factor: Factor) -> bool:
        expression, name = factor.expression, self.lone_number(factor)
        if factor.categorical:
            return False
        if len(set(expression.variables)) > 1:
            return not _is_product(expression)
        if expression.degrees is not None or (_is_basis(expression) and name is not None):
            return False
        # What only bends the scale of its variable, like a lone log(dose), moves with it.
        alone = sum(name in f.expression.variables for f in self.factors.values()) == 1
        if name is None or not alone:
            return True
        settings, values = self.course(factor)
        distances = np.diff(settings[:, self.columns[name][0]])
        steps = np.diff(values)[distances > 1e-9 * distances.sum()]
        return not ((steps > 0).all() or (steps < 0).all())


@dataclass(frozen=True)
class _Given:
    values: Array
    variables: list[Any]

    def value(self, columns: Any) -> Array:
        return self.values


def _is_product(expression: Expression) -> bool:
    """Whether it multiplies polynomials of one variable each, as an interaction would."""
    if len(set(expression.variables)) <= 1:
        return expression.degrees is not None
    return (
        isinstance(expression, Call)
        and expression.function in (np.positive, np.multiply)
        and all(map(_is_product, expression.arguments))
    )
