"""REML for each of many columns by itself, at the cost of a few passes over them.

Columns with like variance ratios share one covariance, their anchor. From there, each takes a step
to ratios of its own. Those that had far to go are sorted anew, around nearer anchors.
"""

from collections.abc import Iterator
from itertools import count
from typing import TypeGuard

import numpy as np

from geomixed.arrays import Array, blocks
from geomixed.large import allocate
from geomixed.model._anchor import Anchor, Problem
from geomixed.model._covariance import Covariance
from geomixed.model._likelihood import Estimate, error_precision
from geomixed.model._random import Layered, Random, _InLayers
from geomixed.model._ratios import Ratios, alike, root_of
from geomixed.model._usual_parts import LEVEL_AND_SLOPE
from geomixed.model.estimators import Estimator, Reml

TOLERANCE = 0.05  # in standard errors: what a column's last step may be expected to miss
# About an anchor, by round, for each of the ratios.
RADII = (np.inf, 0.2, 0.12, 0.08, 0.05, 0.03, 0.02, 0.01, 0, 0, 0, 0)
PILOT = 32  # columns from which the first anchor is found
MOST_CLASSES = 24


class OwnVariances:
    """The random parts of a fit, under a design (N, p). There must be at least one.

    Under `weights="size"`, all columns keep the fit's share of the error that falls with size.
    """

    def __init__(self, estimator: Reml, x: Array) -> None:
        structure, self.sampling = estimator._structure, 0.0
        if isinstance(structure, Layered):
            self.sampling = estimator.variance.estimate.sampling
        else:
            known = estimator.linear, estimator.visits, estimator.coded, estimator.model
            structure = Random((LEVEL_AND_SLOPE,)).at(*known)
        self.structure, self.layout = structure, Ratios([e.width for e in structure.effects])
        precision = error_precision(structure.smallness, self.sampling)
        self.problem = Problem(structure.effects, precision, x, self.layout)

    def coefficients(self, values: Array) -> Array:
        """(p, E): those of each column of values (N, E), less its mean."""
        series = _as_series(values)
        ratios, missed = self._start(series), np.full(len(series), np.inf)
        found = np.empty((self.problem.x.shape[1], len(missed)))
        for radius in RADII:
            for some in self._alike(ratios, np.flatnonzero(missed > TOLERANCE), radius):
                anchor = Anchor(self.problem, ratios[some].mean(axis=0))
                ratios[some], found[:, some], missed[some] = anchor.step(series, some)
        return found

    def classes(self, values: Array) -> Iterator[tuple[Array, Covariance]]:
        """Columns whose ratios differ by little more than chance, and a covariance for them."""
        series = _as_series(values)
        ratios, rows = self._start(series), np.ones(len(values), bool)
        chance = (2 / self.problem.levels.max()) ** 0.5
        for radius in (np.inf, 4 * chance):
            for some in self._few_classes(ratios, radius):
                anchor = Anchor(self.problem, ratios[some].mean(axis=0))
                ratios[some] = anchor.step(series, some).ratios
        for some in self._few_classes(ratios, 2 * chance):
            factors = self.problem.factors(ratios[some].mean(axis=0))
            yield some, _InLayers(self.structure, Estimate(factors, self.sampling, 1), rows)

    def _start(self, series: Array) -> Array:
        """(E, m): the same ratios for all, which suit a few of the columns."""
        some = np.linspace(0, len(series) - 1, min(PILOT, len(series))).astype(int)
        anchor = Anchor(self.problem, self.layout.packed([*map(np.eye, self.layout.widths)]) / 2)
        middle = self.layout.projected(np.median(anchor.step(series, some).ratios, axis=0))
        return np.tile(middle, (len(series), 1))

    def _few_classes(self, ratios: Array, radius: float) -> list[Array]:
        tries = (self._alike(ratios, np.arange(len(ratios)), radius * 1.4**k) for k in count())
        return next(each for each in tries if len(each) <= MOST_CLASSES)

    def _alike(self, ratios: Array, among: Array, radius: float) -> list[Array]:
        """By log(I + RGR), where R² is an average group's ZᵀZ: steps in that are relative."""
        if not len(among):
            return []
        parts = zip(self.problem.effects, self.problem.levels, strict=True)
        logs = []
        for (effect, levels), g in zip(parts, self.layout.matrices(ratios[among]), strict=True):
            z = effect.z.values.reshape(-1, effect.width)
            root = root_of(z.T @ z / levels)
            values, axes = np.linalg.eigh(root @ g @ root)
            logs.append((axes * np.log1p(values.clip(0))[:, None]) @ axes.mT)
        return [
            among[each] for each in alike(self.layout.packed(logs), radius * ratios.shape[1] ** 0.5)
        ]


def need_own_variances(estimator: Estimator) -> TypeGuard[Reml]:
    """Whether the fit depends on its variances. With the same visits for all, most fits do not."""
    if not isinstance(estimator, Reml) or (estimator.random and not estimator.random.parts):
        return False
    problem = OwnVariances(estimator, estimator.x).problem
    # Ratios that are unlike the fit's own in every respect.
    others = [1 / (np.add.outer(range(q), range(q)) + 1.7) for q in problem.layout.widths]
    loadings = problem.layers(problem.layout.packed(others))[0][-1].solved.values
    basis = np.linalg.qr(estimator.population.loadings)[0]
    return not np.allclose(basis @ (basis.T @ loadings), loadings, 0, 1e-9 * np.abs(loadings).max())


def _as_series(values: Array) -> Array:
    """(E, N): the columns less their means, laid out so that any few are quick to read."""
    series = allocate(values.shape[::-1])
    for some in blocks(series, 2**18):
        series[some] = values[:, some].copy().T
        series[some] -= series[some].mean(axis=1, keepdims=True)
    return series
