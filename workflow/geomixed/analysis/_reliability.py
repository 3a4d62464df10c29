"""How alike two visits of one subject are, beside those of different subjects."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from geomixed.analysis._replicates import has_replicates, visit_numbers, with_some_error
from geomixed.analysis._rounding import rounding_noise
from geomixed.analysis.summaries import observed, summaries_of
from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.model._fit import Fit
from geomixed.model._layers import Grouped
from geomixed.model._likelihood import Effect, Likelihood, layered
from geomixed.model._units import resampled
from geomixed.model.population import block_sums
from geomixed.notes import InputError, collected, listing, warn

WHOLE = "whole object"
COLUMNS = ["icc", "lower", "upper"]


def reliability(
    model: Fit, summaries: Measures | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """The intraclass correlation of the whole object and of each summary, with intervals.

    It is τ² / (τ² + σ²) of the model's fixed terms + (1 | subject), fitted by reml; for whole
    objects the variances are in squared distance. So what the terms explain counts for nothing,
    a subject's site counts as their own, and their own drift and the shocks of waves as noise.
    So does what the replicates of one visit share, which is fitted as (1 | subject:time).

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model, in which some subjects have two visits or more.
    summaries : Measures, optional
        S names, and a function from objects (..., *shape) to numbers (..., S). By default, those
        of the model's kind of data.
    level : float
        The intervals' level of confidence.

    Returns
    -------
    DataFrame
        `icc`, `lower` and `upper`. The first row is the whole object, and then comes each summary.
        A summary that does not vary beside the terms has NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> rng, subject, time = np.random.default_rng(0), np.repeat(range(500), 2), [0, 1] * 500
    >>> y = rng.normal(0, [1, 3], (500, 2))[subject] + rng.normal(size=(1000, 2))  # synthetic
    >>> model = GeodesicMixedModel(Euclidean()).fit(y, subject, time)
    >>> analysis.reliability(model)["icc"].round(1).to_dict()
    {'whole object': 0.8, '1': 0.5, '2': 0.9}
    """
    summaries = summaries or summaries_of(model)
    return reliability_of(model, summaries, observed(model, summaries), level)


def reliability_of(model: Fit, summaries: Measures, values: Array, level: float) -> pd.DataFrame:
    """Given the summaries' values (N, S) at the observations."""
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level}.")
    repeats = Repeats.of(model)
    values = summaries.gathered(values, repeats.subject)
    if repeats.lack:
        raise InputError(f"Reliability cannot be told: {repeats.lack}.")
    if not (finite := np.isfinite(values).all(axis=0)).all():
        names = listing(np.array(summaries.names)[~finite])
        warn(f"Some observations have no value of {names}, so that gets no estimates.")
    outcomes = [model.estimator_.linear.reduced, *np.where(finite, values, 0).T[:, :, None]]
    with collected():  # An object without noise has a reliability of 1, which needs no warning.
        rows = [repeats.correlation(outcome, level) for outcome in outcomes]
    return pd.DataFrame(rows, pd.Index([WHOLE, *summaries.names], name="summary"), COLUMNS)


@dataclass(frozen=True)
class Repeats:
    """A design's fixed terms, with a random level for each subject."""

    x: Array  # (N, p) orthonormal
    subject: Array  # (N,)
    visit: Array  # (N,) numbers, which replicates share
    unit: Array  # (n,) what each subject is resampled with

    @classmethod
    def of(cls, model: Fit) -> "Repeats":
        estimator, visits = model.estimator_, model.estimator_.visits
        x = np.linalg.qr(estimator.design.rows(estimator.coded, visits.time))[0]
        return cls(x, visits.subject, visit_numbers(model), resampled(model).of_subjects)

    @cached_property
    def owner(self) -> Array:
        """(V,): each visit's subject."""
        return self.subject[np.unique(self.visit, return_index=True)[1]]

    @cached_property
    def counts(self) -> Array:
        """(n,): of visits."""
        return np.bincount(self.owner)

    @cached_property
    def between(self) -> int:
        """The directions of x that never vary within a subject."""
        return self.x.shape[1] - _varying(self.x, self.subject)

    @property
    def lack(self) -> str:
        """Why the design cannot tell subjects from noise, or nothing."""
        if len(self.counts) <= self.between:
            return "it needs more subjects than the terms can fit one by one"
        if len(self.owner) - len(self.counts) <= _varying(_means(self.x, self.visit), self.owner):
            return "it needs subjects with two visits or more, beyond those that the terms use up"
        return ""

    def correlation(self, outcome: Array, level: float) -> Array:
        """The estimate and its limits, for an outcome (N, D)."""
        left = outcome - outcome.mean(axis=0)
        left -= self.x @ (self.x.T @ left)
        if (np.ptp(left, axis=0) <= 10 * rounding_noise(outcome)).all():
            return np.full(3, np.nan)
        groups = [self.subject]
        if has_replicates(self.visit):
            groups, left = [self.visit, self.subject], with_some_error(left)
        effects = [Effect(Grouped(np.ones((len(left), 1)), each), False) for each in groups]
        rows = np.ones(len(left), bool)
        factors = Likelihood(effects, None, self.x, left, rows).best().factors
        loadings = layered(effects, factors, 1.0 * rows).solve(self.x)
        left -= self.x @ np.linalg.solve(loadings.T @ self.x, loadings.T @ left)
        *of_visits, of_subjects = (factor.item() ** 2 for factor in factors)
        ratios = self._ratios(of_subjects / (1 + sum(of_visits)), left, level)
        return 1 - 1 / (1 + ratios)

    def _ratios(self, ratio: float, residuals: Array, level: float) -> Array:
        """γ = τ² / σ² and its limits, by a jackknife of log(B / W) over the resampled units.

        With a_i = n_i / (1 + n_i γ) and a subject's mean residual ē_i, B = Σ a_i² ‖ē_i‖² / Σ a_i,
        and W is the mean square within subjects. If the truth is γ′, B / W is about
        1 + (γ′ − γ) Σ a_i² / Σ a_i. With equal visits it is the F ratio over 1 + nγ.
        """
        lengths, squares = self._squares(residuals)
        weights = self.counts / (1 + self.counts * ratio)
        parts = weights**2 * lengths, weights, squares - self.counts * lengths, self.counts - 1
        sums = np.array([np.bincount(self.unit, each) for each in parts])
        others = sums.sum(axis=1, keepdims=True) - sums
        count = sums.shape[1]
        freedom = min(count - 1, len(self.counts) - self.between, np.count_nonzero(sums[3]) - 1)
        if freedom < 1:
            return np.array([ratio, 0, np.inf])
        logs = np.array([1, -1, -1, 1]) @ np.log(others.clip(1e-300))
        changes = (logs - logs.mean()) ** 2
        variance = changes.mean() * (count - 1) * (len(lengths) - 1) / (len(lengths) - self.between)
        # Satterthwaite's rule: that variance is itself unsure where a few units make up most of it.
        freedom = min(freedom, 2 * changes.sum() ** 2 / (np.sum(changes**2) + 1e-300))
        margin = stdtrit(max(freedom, 1), (1 + level) / 2) * np.sqrt(variance)
        steps = np.expm1(np.array([0, -1, 1]) * min(margin, 100))
        return (ratio + steps * weights.sum() / np.sum(weights**2)).clip(0)

    def _squares(self, residuals: Array) -> tuple[Array, Array]:
        """(n,) each: ‖ē_i‖² and Σ_j ‖e_ij‖², averaged over all choices of one replicate a visit."""
        squares = _means(np.vecdot(residuals, residuals)[:, None], self.visit)[:, 0]
        of_visits = _means(residuals, self.visit)
        scatter = np.bincount(self.owner, squares - np.vecdot(of_visits, of_visits))
        means = _means(of_visits, self.owner)
        return np.vecdot(means, means) + scatter / self.counts**2, np.bincount(self.owner, squares)


def _means(values: Array, group: Array) -> Array:
    """(q, k): of the values (N, k) in each of the groups 0 … q − 1."""
    return block_sums(1 / np.bincount(group)[group, None], group) @ values


def _varying(x: Array, group: Array) -> int:
    """How many directions of the columns (N, p) vary within groups."""
    return int(np.linalg.matrix_rank(x - _means(x, group)[group], 1e-7))
