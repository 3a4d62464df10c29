"""The two methods, for a design with one row for each subject."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import bsr_array, hstack

from geomixed.arrays import Array
from geomixed.model.variance import VarianceComponents
from geomixed.model.visits import ENDS, Visits
from geomixed.notes import InputError
from geomixed.released._first.population import Population, in_pairs
from geomixed.released._first.variance import FirstLines, estimate_variance
from geomixed.spaces.base import Means, Space, Tangent

UNRELIABLE_GAIN = 10


@dataclass(frozen=True)
class Estimator(ABC):
    space: Space
    points: Array  # (N, D)
    visits: Visits
    design: Array  # (n, q)
    ddof: int = 0
    needs_two_times: ClassVar[bool]

    @property
    @abstractmethod
    def ends(self) -> Means:
        """Every subject's endpoints (n, 2, D)."""

    @abstractmethod
    def train(self, keep: Array, design: Array) -> Population:
        """The population fit from the subjects kept (n,), who alone inform it."""

    @abstractmethod
    def new_ends(self, points: Array, visits: Visits, design: Array) -> Means:
        """The endpoints of subjects that took no part in the fit."""

    @abstractmethod
    def influence(self, design: Array) -> tuple[Array, Array]:
        """How subjects weigh, given a design: a map (n, 2, 2) of φ_i, a weight (n,) of slopes."""

    def doubts(self) -> list[str]:
        """Reasons, from the design alone, to distrust this method."""
        return []

    @cached_property
    def population(self) -> Population:
        return self.train(np.ones(self.visits.size, bool), self.design)

    @cached_property
    def tangent(self) -> Tangent:
        return self.space.tangent(self.points)

    @cached_property
    def lines(self) -> FirstLines:
        return FirstLines.through(self.tangent.vectors, self.visits)

    def restore(self, **computed: Any) -> None:
        """Take stored results in place of computing them again."""
        vars(self).update(computed)


class TwoStep(Estimator):
    """The paper's method: regress each subject on time, then the endpoints on the covariates."""

    needs_two_times = True

    @cached_property
    def ends(self) -> Means:
        return self.new_ends(self.points, self.visits, self.design)

    def new_ends(self, points: Array, visits: Visits, design: Array) -> Means:
        if not visits.spread.all():
            raise InputError('two_step needs visits at two distinct times. Use method="reml".')
        return in_pairs(self.space.means(visits.operator(visits.line_weights(self.ddof)), points))

    def train(self, keep: Array, design: Array) -> Population:
        size = self.visits.size
        at_ends = Visits(np.repeat(np.arange(size), 2), np.tile(ENDS, size), size)
        points = self.ends.points.reshape(2 * size, -1)
        return Population(self.space, points, at_ends, at_ends.basis, design, 1.0 * keep, self.ddof)

    def influence(self, design: Array) -> tuple[Array, Array]:
        return np.linalg.inv(self.lines.r), np.ones(self.visits.size)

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
    """y_ij = (1 − t) ν_i0 + t ν_i1 + e_ij, with ν_i linear in z plus a random effect."""

    needs_two_times = False

    @cached_property
    def variance(self) -> VarianceComponents:
        return estimate_variance(self.lines, self.design, np.ones(self.visits.size, bool))

    @cached_property
    def ends(self) -> Means:
        return self.new_ends(self.points, self.visits, self.design)

    def train(self, keep: Array, design: Array) -> Population:
        loadings = _loadings(self.lines, self.visits, self._ratio(design, keep))
        return Population(self.space, self.points, self.visits, loadings, design, 1.0 * keep)

    def new_ends(self, points: Array, visits: Visits, design: Array) -> Means:
        """The best linear predictor (I − Γ P_i) ζ(z_i) + Γ Σ_j a_j y_ij, as a Fréchet mean.

        ζ is taken from the linear coordinates, which keeps the cost linear in n on the sphere too.
        """
        ratio, size = self.variance.ratio, visits.size
        lines = FirstLines.through(np.zeros((len(points), 1)), visits)
        prior = self.tangent.lift(self.population.weights(design) @ self.tangent.vectors)
        shrinkage = np.eye(2) - ratio @ lines.r.mT @ lines.precision(ratio) @ lines.r
        on_prior = bsr_array((shrinkage, np.arange(size), np.arange(size + 1)))
        own = _loadings(lines, visits, ratio) @ ratio
        weights = hstack([on_prior, visits.operator(own)], format="csr")
        return in_pairs(self.space.means(weights, np.vstack([prior, points])))

    def influence(self, design: Array) -> tuple[Array, Array]:
        ratio, spread = self._ratio(design, self.visits.counts > 0), self.visits.spread
        slope_ratio = ratio[0, 0] - 2 * ratio[0, 1] + ratio[1, 1]
        return self.lines.r.mT @ self.lines.precision(ratio), spread / (1 + spread * slope_ratio)

    def _ratio(self, design: Array, keep: Array) -> Array:
        whole = design is self.design and keep.all()
        return (self.variance if whole else estimate_variance(self.lines, design, keep)).ratio


def _loadings(lines: FirstLines, visits: Visits, ratio: Array) -> Array:
    """(N, 2): the columns a_j of XᵀV⁻¹ = Rᵀ W Qᵀ."""
    return np.einsum("ja,jab->jb", lines.q, (lines.precision(ratio) @ lines.r)[visits.subject])
