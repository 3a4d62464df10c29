"""Contrasts of summaries, with intervals: summaries of the fit, or fits of observed summaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import block_diag
from tqdm import tqdm

from geomixed.analysis._contrast import Contrast, coefficients
from geomixed.analysis._grid import Grid
from geomixed.analysis._rounding import rounding_noise, without_noise
from geomixed.analysis.bootstrap import Bootstrap
from geomixed.analysis.summaries import observed
from geomixed.analysis.traps import warn_of_traps
from geomixed.arrays import Array, blocks
from geomixed.large import BLOCK
from geomixed.measures import Measures
from geomixed.model._fit import Fit
from geomixed.model._own_variances import OwnVariances, need_own_variances
from geomixed.model.estimators import TwoStep
from geomixed.notes import InputError, collected, listing, warn

COLUMNS = ["term", "contrast", "summary", "estimate", "lower", "upper"]


def limits(
    grid: Grid,
    contrasts: Sequence[Contrast],
    summaries: Measures,
    of: str,
    *,
    level: float,
    resamples: int,
    seed: int,
    progress: bool = False,
) -> Array:
    """(3, contrasts, summaries): the estimates, and their lower and upper limits."""
    if of == "observed":
        values = summaries.gathered(
            observed(grid.model, summaries), grid.model.estimator_.visits.subject
        )
        fits = ObservedFits(grid, summaries.names, values)
        return fits.limits(contrasts, level, resamples, seed, progress)
    if of != "fit":
        raise InputError(f'of must be "fit" or "observed", not {of!r}.')
    bootstrap = Bootstrap(grid.model, resamples, level, seed)
    if not contrasts:
        return np.empty((3, 0, len(summaries.names)))
    found = OfFit(bootstrap, summaries, grid, contrasts)
    return found.limits(found.replicates(slice(None), progress))


def effects_table(contrasts: Sequence[Contrast], names: list[str], found: Array) -> pd.DataFrame:
    """From limits (3, contrasts, summaries)."""
    labels = [(each.term, each.label, name) for each in contrasts for name in names]
    table = pd.DataFrame(labels, columns=COLUMNS[:3])
    table[COLUMNS[3:]] = found.reshape(3, -1).T
    return table.assign(at=[each.where for each in contrasts for _ in names])


class OfFit:
    """Contrasts of the summaries of a fit's objects. Several jobs can share the replicates."""

    def __init__(
        self, bootstrap: Bootstrap, summaries: Measures, grid: Grid, contrasts: Sequence[Contrast]
    ) -> None:
        summaries.warn_of_bias()
        self.bootstrap, self.summaries = bootstrap, summaries
        design, sizes = bootstrap.model.estimator_.design, [len(c.weights) for c in contrasts]
        self.rows = coefficients(grid, design, contrasts) @ design.basis
        self.weights = block_diag([each.weights[None] for each in contrasts], "csr")
        points = np.vstack([each.points for each in contrasts])
        self.query, self.row, self.column = grid.query(design, points)
        self.objects = bootstrap.estimate(self.query)
        values = self._values(self.objects)
        firsts = np.repeat(np.cumsum(sizes) - sizes, sizes)
        self.values = summaries.near(values, values[firsts])

    def replicates(self, which: slice, progress: bool = False) -> Array:
        """(replicates, contrasts, summaries)."""
        others = self.bootstrap.replicates(self.query, self.objects, which, progress)
        values = (self.summaries.near(self._values(other), self.values) for other in others)
        return np.array([self.weights @ each for each in values])

    def limits(self, replicates: Array) -> Array:
        """(3, contrasts, summaries)."""
        spread = replicates.std(axis=0, ddof=1) if len(replicates) > 1 else np.nan
        margin = self.bootstrap.quantiles(self.rows)[:, None] * spread
        sizes = abs(self.weights) @ np.abs(self.values)
        estimate = without_noise(self.weights @ self.values, 1e-14 * sizes)
        return np.array([estimate, estimate - margin, estimate + margin])

    def _values(self, objects: Array) -> Array:
        """Contrasts share points, and each is summarised once."""
        distinct, which = np.unique([self.row, self.column], axis=1, return_inverse=True)
        return self.summaries(objects[tuple(distinct)])[which]


class ObservedFits:
    """The model's formula, fitted to each column of observed values (N, S) by itself."""

    def __init__(self, grid: Grid, names: list[str], values: Array) -> None:
        self.grid, self.names, self.values = grid, names, values
        self.centre, self.noise = values.mean(axis=0), rounding_noise(values)
        self.centred = values - self.centre

    @cached_property
    def fits(self) -> dict[int, Fit]:
        """Of the columns that are finite, and vary."""
        if missing := np.flatnonzero(~np.isfinite(self.centre)).tolist():
            names = listing(self.names[k] for k in missing)
            warn(f"Some observations have no value of {names}, so that gets no estimates.")
        fits = {}
        with collected():  # The model has given its notes on the design.
            for k in np.flatnonzero(np.ptp(self.centred, axis=0) > self.noise).tolist():
                fits[k] = self.grid.model._of_values(self.centred[:, [k]])
                fits[k].estimator_.population  # noqa: B018
        return fits

    def estimates(self, contrasts: Sequence[Contrast]) -> Array:
        """(contrasts, S)."""
        found, rows = np.zeros((len(contrasts), len(self.centre))), self._rows(contrasts)
        for k, fit in self.fits.items():
            found[:, k] = rows @ (fit.estimator_.population.coefficients @ self.centred[:, k])
        return self._finished(found, contrasts)

    def limits(
        self,
        contrasts: Sequence[Contrast],
        level: float,
        resamples: int,
        seed: int,
        progress: bool = False,
    ) -> Array:
        """(3, contrasts, S)."""
        if not contrasts:
            return np.empty((3, 0, len(self.centre)))
        warn_of_traps(self.grid.model, seed)
        estimate = self.estimates(contrasts)
        margin, rows = np.zeros_like(estimate), self._rows(contrasts)
        for k, fit in tqdm(self.fits.items(), disable=not progress):
            bootstrap = Bootstrap(fit, resamples, level, seed)
            moves = bootstrap._moves(self.centred[:, k]) @ rows.T
            margin[:, k] = bootstrap.quantiles(rows) * moves.std(axis=0, ddof=1)
        return np.array([estimate, estimate - margin, estimate + margin])

    def _rows(self, contrasts: Sequence[Contrast]) -> Array:
        """(contrasts, p). All fits have one design, which is not the model's under two_step."""
        design = next(iter(self.fits.values()), self.grid.model).estimator_.design
        return coefficients(self.grid, design, contrasts) @ design.basis

    def _finished(self, found: Array, contrasts: Sequence[Contrast]) -> Array:
        """With the centre back in, where the weights do not cancel it."""
        totals, sizes = np.array([(c.weights.sum(), np.abs(c.weights).sum()) for c in contrasts]).T
        totals = without_noise(totals, 1e-12 * sizes)
        return without_noise(found, np.outer(sizes, self.noise)) + np.outer(totals, self.centre)


@dataclass(frozen=True)
class ManyFits:
    """The same for many columns at once. Under two_step, they take the weights of the model."""

    grid: Grid
    names: list[str]
    values: Array

    def estimates(self, contrasts: Sequence[Contrast]) -> Array:
        """(contrasts, S)."""
        design, (fitted, noise) = self.grid.design, self._fitted
        found = coefficients(self.grid, design, contrasts) @ design.basis @ fitted
        return without_noise(found, np.outer([np.abs(c.weights).sum() for c in contrasts], noise))

    @cached_property
    def _fitted(self) -> tuple[Array, Array]:
        """The coefficients (p, S) of the centred values, and their rounding noise (S,)."""
        estimator, noise = self.grid.model.estimator_, rounding_noise(self.values)
        weights, visits = estimator.population.coefficients, estimator.visits
        if self.names and need_own_variances(estimator):
            return OwnVariances(estimator, estimator.x).coefficients(self.values), noise
        if isinstance(estimator, TwoStep):  # Its weights are for the subjects' endpoints.
            weights = weights @ visits.operator(visits.line_weights())
        parts = (self.values[:, some] for some in blocks(self.values.T, BLOCK))
        fitted = [weights @ (some - some.mean(axis=0)) for some in parts]
        return np.hstack([np.empty((len(weights), 0)), *fitted]), noise
