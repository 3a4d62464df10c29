"""The two methods. Each turns visits into a `Population`, and into subjects' own paths."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, hstack, identity

from geomixed.arrays import Array, blocks
from geomixed.large import BLOCK
from geomixed.model._covariance import Covariance, Endpoints, Own, Seen, Structure, Who
from geomixed.model._level_and_slope import LevelAndSlope
from geomixed.model._random import Random
from geomixed.model.design import Design, Query
from geomixed.model.linear import Linear
from geomixed.model.lines import Lines
from geomixed.model.population import Population, in_rows, into_space
from geomixed.model.visits import ENDS, Visits
from geomixed.notes import InputError
from geomixed.spaces.base import FlatSpace, Means, Space

UNRELIABLE_GAIN = 10
# From values (N, k) at the visits to rows that a method takes to be of equal variance.
Whitening = Callable[[Array], Array]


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
    random: Random | None = None  # None for a level and a slope for each subject
    needs_two_times: ClassVar[bool]

    @property
    @abstractmethod
    def design(self) -> Design: ...

    @abstractmethod
    def train(self, keep: Array) -> Population:
        """The population fit from the subjects kept (n,), who alone inform it."""

    @abstractmethod
    def own_means(
        self, seen: Seen, rows: Array, t: Array, coefficients: Array | None, who: Who | None = None
    ) -> Means:
        """Points (n, T, D) on subjects' own paths, at their design rows (n, T, p) and times (n, T).

        `coefficients` (p, D) are the population's in linear coordinates, if they are shrunk.
        Without `who`, the subjects are taken to be new.
        """

    @abstractmethod
    def _weighing(self, null: Array) -> tuple[Covariance, Array]:
        """How the method weighs the visits under a design (N, p), and each new row's subject."""

    def whitening(self, null: Array) -> tuple[Whitening, Array]:
        covariance, subject = self._weighing(null)
        return covariance.whiten, subject

    def _above_subjects(self) -> list[tuple[str, Array, bool]]:
        return []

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
        return self._ends_from(self.seen, slice(None))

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
        return self._ends_from(part.seen, part.subjects)

    def own_paths(
        self, seen: Seen, query: Query, coefficients: Array | None = None, who: Who | None = None
    ) -> Array:
        """Objects (n, T, ...) of subjects with these observations, who need not be in the fit."""
        t = np.broadcast_to(ENDS if query.straight else query.t, query.rows.shape[:2])
        means = partial(self.own_means, seen, t=t, coefficients=coefficients, who=who)
        return query.answer(self.space, means)[0]

    def own_fits(self, part: Part, ends: Array) -> Array:
        """(N, D): the own paths of subjects with these ends (n, 2, D), at their visits."""
        subject, time = part.seen.visits.subject, part.seen.visits.time
        return self.space.point_geodesic(ends[subject, 0], ends[subject, 1], time)

    def _ends_from(self, seen: Seen, subjects: slice) -> Means:
        who = Who(self.people[subjects], np.arange(self.visits.size)[subjects])
        rows = self.design.query(who.coded, ENDS).rows
        return self.own_means(seen, rows, np.tile(ENDS, (len(rows), 1)), None, who)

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

    def own_means(
        self, seen: Seen, rows: Array, t: Array, coefficients: Array | None, who: Who | None = None
    ) -> Means:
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

    def _weighing(self, null: Array) -> tuple[Covariance, Array]:
        """Each subject's line at both ends, before any projection, which is what makes it drift."""
        to_ends = self.visits.operator(self.visits.line_weights())
        return Endpoints(to_ends), np.arange(self.visits.size).repeat(2)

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
    """y_j = x_jᵀB + e_j, with x_j the design row of the visit, and the e_j of one covariance."""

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
    def _structure(self) -> Structure:
        if self.random is None:
            return LevelAndSlope(self.lines, self.linear)
        return self.random.at(self.linear, self.visits, self.coded, self.model)

    @cached_property
    def variance(self) -> Any:
        return self._structure.estimate(self.x, np.ones(self.visits.size, bool))

    def train(self, keep: Array) -> Population:
        variance = self.variance if keep.all() else self._structure.estimate(self.x, keep)
        covariance = self._structure.given(variance, keep)
        loadings, subject = covariance.solve(self.x), self.visits.subject
        return Population(
            self.space, self.points, subject, self.x, loadings, 1.0 * keep, covariance=covariance
        )

    def own_paths(
        self, seen: Seen, query: Query, coefficients: Array | None = None, who: Who | None = None
    ) -> Array:
        if not self._structure.straight:
            query = Query(query.rows_at_times, query.t, False)
        return super().own_paths(seen, query, coefficients, who)

    def own_means(
        self, seen: Seen, rows: Array, t: Array, coefficients: Array | None, who: Who | None = None
    ) -> Means:
        """The best linear predictor ζ(x) + Σ_j g_j(t) (y_j − ζ(x_j)), as a Fréchet mean.

        ζ is taken from the linear coordinates, which keeps the cost linear in n on the sphere too.
        So is all of the predictor where it rests on other subjects' visits.
        """
        tangent, (count, times) = self.linear.tangent, t.shape
        if coefficients is None:
            coefficients = self._coefficients
        who = who or Who(np.tile(self.model.covariates.centre, (count, 1)))
        own, at_visits = self._own(seen, who, t)
        wanted = rows.reshape(count * times, -1)
        if own.of_everyone or isinstance(self.space, FlatSpace):
            # The same, without an array of ζ at every visit.
            vectors = own.gains @ (tangent.vectors if own.of_everyone else seen.points)
            vectors += (wanted - own.gains @ at_visits) @ coefficients
            return in_rows(into_space(self.space, tangent.lift(vectors)), count)
        population = tangent.lift(np.vstack([wanted, at_visits]) @ coefficients)
        gains = csr_array(own.gains)
        weights = csr_array(hstack([identity(count * times), -gains, gains]))
        return in_rows(self.space.means(weights, np.vstack([population, seen.points])), count)

    def own_fits(self, part: Part, ends: Array) -> Array:
        if self.random is None and self.design.straight and not self.model.covariates.of_visits:
            return super().own_fits(part, ends)
        vectors = self.linear.tangent.vectors
        gains = self._structure.departures(self.variance, part.rows)
        fitted = gains @ vectors + (self.x[part.rows] - gains @ self.x) @ self._coefficients
        return into_space(self.space, self.linear.tangent.lift(fitted)).points

    def _weighing(self, null: Array) -> tuple[Covariance, Array]:
        variance = self._structure.estimate(null, np.ones(self.visits.size, bool))
        return self._structure.given(variance), self.visits.subject

    def _above_subjects(self) -> list[tuple[str, Array, bool]]:
        return self._structure.above_subjects()

    def _own(self, seen: Seen | None, who: Who, t: Array) -> tuple[Own, Array]:
        """The predictor of these subjects' departures, and the design rows that its gains weigh."""
        own = self._structure.own(self.variance, seen, who, t)
        if own.of_everyone or seen is None:
            return own, self.x[: own.gains.shape[1]]
        return own, self.design.rows(seen.coded, seen.visits.time)

    @cached_property
    def _coefficients(self) -> Array:
        """(p, D): the population's, in linear coordinates."""
        return self.population.coefficients @ self.linear.tangent.vectors


METHODS: dict[str, type[Estimator]] = {"two_step": TwoStep, "reml": Reml}
