"""The covariance of the visits, as fits, tests and resampling ask for it.

A design is a `Structure`, whose variances are yet to be estimated. Given them, it is a
`Covariance` V, in units of the error variance, which all coordinates share. Neither ever holds an
array over all pairs of observations.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.sparse import sparray

from geomixed.arrays import Array
from geomixed.model.visits import Visits
from geomixed.spaces.base import LowRank


class Seen(NamedTuple):
    """Some subjects' observations."""

    points: Array  # (N, D)
    visits: Visits
    coded: Array  # (N, c) the covariates at each visit


class Who(NamedTuple):
    """The subjects whose own paths are asked for."""

    coded: Array  # (n, c) their covariates along the path
    known: Array | None = None  # (n,) their numbers in the fit; None for new subjects
    visit_sizes: Array | None = None  # (N,) the readings behind a new subject's objects
    size: float | None = None  # and behind the next one; None for the subject's usual
    groups: dict[Any, float] | None = None  # of the visit, as a batch, where they are named


class Own(NamedTuple):
    """The best linear predictor of subjects' departures from the population, at n × T targets."""

    gains: sparray | LowRank  # (n T, N), for the residuals of the subjects seen
    unknown: Array  # (n T,) the variance of a new observation about it, given the population
    error: float  # the unit of that variance
    of_everyone: bool = False  # whether the gains are for all residuals of the fit instead


class Shared(NamedTuple):
    """A random level that several resampled units share, as a site's or a wave's."""

    name: str
    level: Array  # (N,) numbers 0 … q − 1
    positions: Array | None  # (q,) where the levels lie in time, if shocks can persist
    ratio: float  # its variance over the error's
    error: float  # the error variance, in linear coordinates
    rest: "Covariance"  # without this part


class Covariance:
    """V = I, unless a method is overridden."""

    def solve(self, values: Array) -> Array:
        """V⁻¹ values (N, k)."""
        return values

    def whiten(self, values: Array) -> Array:
        """T values (N, k), where TᵀT = V⁻¹."""
        return values

    def onto_visits(self, weights: Array) -> Array:
        """Tᵀ weights: weights for whitened rows, as weights for the visits."""
        return weights

    def shared(self, block: Array) -> list[Shared]:
        """The random levels that reach across the blocks (N,) of rows."""
        return []


@dataclass(frozen=True)
class Endpoints(Covariance):
    """The two-step method's rows: each subject's line at both ends, before any projection."""

    operator: sparray  # (2n, N)

    def whiten(self, values: Array) -> Array:
        return self.operator @ values

    def onto_visits(self, weights: Array) -> Array:
        return self.operator.T @ weights


class Structure(ABC):
    straight: bool  # whether subjects depart from the population along straight lines

    @abstractmethod
    def estimate(self, x: Array, keep: Array) -> Any:
        """The variances by REML, under a design (N, p), from the subjects kept (n,)."""

    @abstractmethod
    def given(self, variance: Any, keep: Array | None = None) -> Covariance:
        """With `keep` (n,), no other subject's rows inform those of the subjects kept."""

    @abstractmethod
    def own(self, variance: Any, seen: Seen | None, who: Who, t: Array) -> Own:
        """At the unit times t (n, T). `seen` is None for a new subject without visits."""

    @abstractmethod
    def departures(self, variance: Any, rows: Array) -> LowRank:
        """(M, N): the best linear predictor of all random parts at some subjects' rows (M,)."""

    @abstractmethod
    def restored(self, stored: list[Any]) -> Any:
        """The variances of which `stored` made these plain values."""

    @abstractmethod
    def stored(self, variance: Any) -> list[Any]: ...

    def require_support(self, x: Array) -> None:  # noqa: B027  (most have nothing to refuse)
        """Refuse a random part that the data cannot tell from the design (N, p)."""

    def above_subjects(self) -> list[tuple[str, Array, bool]]:
        """Fine to coarse: a grouping's name, each subject's group (n,), and if it has slopes."""
        return []
