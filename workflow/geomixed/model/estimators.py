"""The two methods. Each turns visits into a `Population`, and into subjects' own paths."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, hstack, identity

from geomixed.arrays import Array, blocks
from geomixed.large import BLOCK
from geomixed.model.design import Design, Query
from geomixed.model.linear import Linear
from geomixed.model.lines import Lines, Split
from geomixed.model.population import Population, in_rows, into_space
from geomixed.model.variance import VarianceComponents, estimate_variance
from geomixed.model.visits import ENDS, Visits
from geomixed.notes import InputError
from geomixed.spaces.base import FlatSpace, Means, Space

UNRELIABLE_GAIN = 10
# From values (N, k) at the visits to rows that a method takes to be of equal variance.
Whitening = Callable[[Array], Array]


class Seen(NamedTuple):
    """Some subjects' observations."""

    points: Array  # (N, D)
    visits: Visits
    coded: Array  # (N, c) the covariates at each visit


class Part(NamedTuple):
    """Some of the fit's subjects, and their observations."""

    subjects: slice
    rows: Array
    seen: Seen


@dataclass(frozen=True)
class Estimator(ABC):
    linear: Linear
    visits: Visits
    coded: Array  # (N, c) the covariates at each visit
    model: Design  # as yet unlearnt
    ddof: int = 0
    needs_two_times: ClassVar[bool]

    @property
    @abstractmethod
    def design(self) -> Design: ...

    @abstractmethod
    def train(self, keep: Array) -> Population:
        """The population fit from the subjects kept (n,), who alone inform it."""

    @abstractmethod
    def own_means(self, seen: Seen, rows: Array, t: Array, coefficients: Array | None) -> Means:
        """Points (n, T, D) on subjects' own paths, at their design rows (n, T, p) and times (n, T).

        `coefficients` (p, D) are the population's in linear coordinates, if they are shrunk.
        """

    @abstractmethod
    def whitening(self, null: Array) -> tuple[Whitening, Array]:
        """How the method weighs the visits under a design (N, p), and each new row's subject."""

    def doubts(self) -> list[str]:
        """Reasons, from the design alone, to distrust this method."""
        return []

    @property
    def space(self) -> Space:
        return self.linear.space

    @property
    def points(self) -> Array:
        return self.linear.points

    @property
    def seen(self) -> Seen:
        return Seen(self.points, self.visits, self.coded)

    @cached_property
    def people(self) -> Array:
        """(n, c): each subject's covariates, with those of the visit at their mean."""
        covariates = self.model.covariates
        people = np.empty((self.visits.size, self.coded.shape[1]))
        people[self.visits.subject] = self.coded
        for name in covariates.of_visits:
            people[:, covariates.terms[name]] = covariates.centre[covariates.terms[name]]
        return people

    @cached_property
    def population(self) -> Population:
        return self.train(np.ones(self.visits.size, bool))

    @cached_property
    def ends(self) -> Means:
        """Every subject's own path (n, 2, D) at both ends of the time range."""
        return self._ends_from(self.seen, self.people)

    def parts(self) -> Iterator[Part]:
        """All subjects, in parts that are small enough to copy."""
        subject, size = self.visits.subject, self.visits.size
        step = -(-size // len(blocks(self.points, BLOCK)))
        for first in range(0, size, step):
            rows = np.flatnonzero((first <= subject) & (subject < first + step))
            visits = Visits(subject[rows] - first, self.visits.time[rows], min(step, size - first))
            seen = Seen(self.points[rows], visits, self.coded[rows])
            yield Part(slice(first, first + step), rows, seen)

    def ends_of(self, part: Part) -> Means:
        return self._ends_from(part.seen, self.people[part.subjects])

    def own_paths(self, seen: Seen, query: Query, coefficients: Array | None = None) -> Array:
        """Objects (n, T, ...) of subjects with these observations, who need not be in the fit."""
        t = np.broadcast_to(ENDS if query.straight else query.t, query.rows.shape[:2])
        return query.answer(self.space, lambda rows: self.own_means(seen, rows, t, coefficients))[0]

    def own_fits(self, part: Part, ends: Array) -> Array:
        """(N, D): the own paths of subjects with these ends (n, 2, D), at their visits."""
        subject, time = part.seen.visits.subject, part.seen.visits.time
        return self.space.point_geodesic(ends[subject, 0], ends[subject, 1], time)

    def _ends_from(self, seen: Seen, people: Array) -> Means:
        rows = self.design.query(people, ENDS).rows
        return self.own_means(seen, rows, np.tile(ENDS, (len(rows), 1)), None)

    def without_covariates(self) -> Self:
        return replace(self, model=self.model.in_time_alone())

    def restore(self, **computed: Any) -> None:
        """Take stored results in place of computing them again."""
        for name, value in computed.items():
            object.__setattr__(self, name, value)


class TwoStep(Estimator):
    """The paper's method: regress each subject on time, then the endpoints on the covariates."""

    needs_two_times = True

    @cached_property
    def design(self) -> Design:
        return self.model.learn(self.people.repeat(2, axis=0), np.tile(ENDS, self.visits.size))

    @cached_property
    def _everyone(self) -> Population:
        size, x = self.visits.size, self.design.query(self.people, ENDS).rows
        points, x = self.ends.points.reshape(2 * size, -1), x.reshape(2 * size, -1)
        return Population(
            self.space, points, np.arange(size).repeat(2), x, x, np.ones(size), self.ddof
        )

    def train(self, keep: Array) -> Population:
        return self._everyone.reweighted(1.0 * keep)

    def own_means(self, seen: Seen, rows: Array, t: Array, coefficients: Array | None) -> Means:
        visits = seen.visits
        if not visits.spread.all():
            raise InputError('two_step needs visits at two distinct times. Use method="reml".')
        weights = visits.operator(visits.line_weights(self.ddof))
        return in_rows(self.space.means(weights, seen.points), visits.size)

    def ends_of(self, part: Part) -> Means:
        return Means(self.ends.points[part.subjects], self.ends.projected[part.subjects])

    def without_covariates(self) -> Self:
        other = super().without_covariates()
        other.restore(ends=self.ends)
        return other

    def whitening(self, null: Array) -> tuple[Whitening, Array]:
        """Each subject's line at both ends, before any projection, which is what makes it drift."""
        to_ends = self.visits.operator(self.visits.line_weights())
        return (lambda values: to_ends @ values), np.arange(self.visits.size).repeat(2)

    def doubts(self) -> list[str]:
        gain = self.visits.noise_gain().mean(axis=0)
        if gain.max() <= UNRELIABLE_GAIN:
            return []
        return [
            f"The two-step fit is unreliable at the {('start', 'end')[gain.argmax()]} of the time "
            f"range: extrapolating there multiplies the noise variance by {gain.max():.3g} on "
            'average, which can look like change. Use the method "reml", or a shorter time range.'
        ]


class Reml(Estimator):
    """y_ij = x_ijᵀB + (1 − t) b_i0 + t b_i1 + e_ij, with x_ij the design row of the visit."""

    needs_two_times = False

    @cached_property
    def design(self) -> Design:
        return self.model.learn(self.coded, self.visits.time)

    @cached_property
    def x(self) -> Array:
        return self.design.rows(self.coded, self.visits.time)

    @cached_property
    def lines(self) -> Lines:
        return Lines.of(self.visits)

    @cached_property
    def variance(self) -> VarianceComponents:
        return self._variance_under(self.x, np.ones(self.visits.size, bool))

    def train(self, keep: Array) -> Population:
        variance = self.variance if keep.all() else self._variance_under(self.x, keep)
        loadings = self.lines.solve(variance.ratio, self.x)
        return Population(
            self.space, self.points, self.visits.subject, self.x, loadings, 1.0 * keep
        )

    def own_means(self, seen: Seen, rows: Array, t: Array, coefficients: Array | None) -> Means:
        """The best linear predictor ζ(x) + Σ_j g_j(t) (y_j − ζ(x_j)), as a Fréchet mean.

        ζ is taken from the linear coordinates, which keeps the cost linear in n on the sphere too.
        """
        tangent, (count, times), visits = self.linear.tangent, t.shape, seen.visits
        if coefficients is None:
            coefficients = self._coefficients
        start, end = Lines.of(visits).gains(self.variance.ratio).T
        gains = start[:, None] + t[visits.subject] * (end - start)[:, None]
        target = visits.subject[:, None] * times + np.arange(times)
        entries = gains.ravel(), (target.ravel(), np.arange(len(gains)).repeat(times))
        own = csr_array(entries, (count * times, len(gains)))
        wanted, at_visits = (
            rows.reshape(count * times, -1),
            self.design.rows(seen.coded, visits.time),
        )
        if isinstance(self.space, FlatSpace):
            # The same, without an array of ζ at every visit.
            population = tangent.lift((wanted - own @ at_visits) @ coefficients)
            return in_rows(self.space.project(population + own @ seen.points), count)
        population = tangent.lift(np.vstack([wanted, at_visits]) @ coefficients)
        weights = csr_array(hstack([identity(count * times), -own, own]))
        return in_rows(self.space.means(weights, np.vstack([population, seen.points])), count)

    def own_fits(self, part: Part, ends: Array) -> Array:
        if self.design.straight and not self.model.covariates.of_visits:
            return super().own_fits(part, ends)
        # In linear coordinates, the best linear predictor leaves V⁻¹ of the population's residuals.
        vectors = self.linear.tangent.vectors[part.rows]
        residuals = vectors - self.x[part.rows] @ self._coefficients
        left = Lines.of(part.seen.visits).solve(self.variance.ratio, residuals)
        return into_space(self.space, self.linear.tangent.lift(vectors - left)).points

    def whitening(self, null: Array) -> tuple[Whitening, Array]:
        ratio = self._variance_under(null, np.ones(self.visits.size, bool)).ratio
        return (lambda values: self.lines.whiten(ratio, values)), self.visits.subject

    @cached_property
    def _coefficients(self) -> Array:
        """(p, D): the population's, in linear coordinates."""
        return self.population.coefficients @ self.linear.tangent.vectors

    @cached_property
    def _outcome(self) -> Split:
        return self.lines.split_outcome(self.linear.reduced)

    def _variance_under(self, x: Array, keep: Array) -> VarianceComponents:
        return estimate_variance(self.lines, self._outcome, x, keep, self.linear.unit)


METHODS: dict[str, type[Estimator]] = {"two_step": TwoStep, "reml": Reml}
