"""How much each term moves each summary of the fit, with intervals."""

from itertools import product
from math import comb, factorial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from geomixed.analysis.bootstrap import Bootstrap
from geomixed.analysis.profiles import reached, seen_values
from geomixed.analysis.summaries import summaries_of
from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.model._fit import Fit
from geomixed.model.expressions import TIME
from geomixed.model.formula import Term

COLUMNS = ["term", "contrast", "summary", "estimate", "lower", "upper"]


class Difference(NamedTuple):
    """A weighted sum over some values of one variable."""

    label: str
    values: Array  # (k, the variable's coded columns)
    weights: Array


class Contrast(NamedTuple):
    term: str
    label: str
    points: Array  # (k, c + 1): coded covariates, then unit time
    weights: Array


def effects(
    model: Fit,
    summaries: Measures | None = None,
    *,
    level: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """A row for each term, contrast and summary: `estimate`, `lower` and `upper`.

    Categories are compared with their first. A number's effect is per unit, between one standard
    deviation below and above its mean. A rate is per unit of time, over the times that enough
    subjects reach. Whatever the term does not name stays at its mean; time, within that reach.
    """
    found = Effects(Bootstrap(model, resamples, level, seed), summaries or summaries_of(model))
    return found.table(found.replicates(slice(None), progress))


class Effects:
    """Effects in two steps, so that several jobs can share the replicates."""

    def __init__(self, bootstrap: Bootstrap, summaries: Measures) -> None:
        self.bootstrap, self.summaries, model = bootstrap, summaries, bootstrap.model
        design = model.estimator_.design
        self.contrasts = [each for term in design.terms for each in _contrasts(model, term)]
        if not self.contrasts:
            return
        summaries.warn_of_bias()
        sizes = [len(each.weights) for each in self.contrasts]
        self.weights = block_diag(*(each.weights for each in self.contrasts))
        # Contrasts share points, so the fit is taken once at each covariate value and time.
        points = np.vstack([each.points for each in self.contrasts])
        with_ones = np.column_stack([np.ones(len(points)), points[:, :-1]])
        coded, self.row = np.unique(with_ones, axis=0, return_inverse=True)
        times, self.column = np.unique(points[:, -1], return_inverse=True)
        self.query = design.query(coded[:, 1:], times)
        self.objects = bootstrap.estimate(self.query)
        values = self._values(self.objects)
        firsts = np.repeat(np.cumsum(sizes) - sizes, sizes)
        self.values = summaries.near(values, values[firsts])

    def replicates(self, which: slice, progress: bool = False) -> Array:
        """(replicates, contrasts, summaries)."""
        if not self.contrasts:
            return np.empty(0)
        others = self.bootstrap.replicates(self.query, self.objects, which, progress)
        values = (self.summaries.near(self._values(other), self.values) for other in others)
        return np.array([self.weights @ each for each in values])

    def table(self, replicates: Array) -> pd.DataFrame:
        if not self.contrasts:
            return pd.DataFrame(columns=COLUMNS)
        estimate, rows = self.weights @ self.values, self.query.rows_at_times[self.row, self.column]
        quantiles = self.bootstrap.quantiles(self.weights @ rows)
        margin = quantiles[:, None] * replicates.std(axis=0, ddof=1)
        names = self.summaries.names
        labels = [(each.term, each.label, name) for each in self.contrasts for name in names]
        table = pd.DataFrame(labels, columns=COLUMNS[:3])
        table[COLUMNS[3:]] = np.reshape([estimate, estimate - margin, estimate + margin], (3, -1)).T
        return table

    def _values(self, objects: Array) -> Array:
        return self.summaries(objects[self.row, self.column])


def _contrasts(model: Fit, term: Term) -> list[Contrast]:
    """The products of a difference in each of the term's variables."""
    covariates, visits = model.covariates_, model.estimator_.visits
    usual = np.r_[covariates.centre, visits.time.clip(*reached(model)).mean()]
    names = sorted(term.variables, key=lambda name: name is TIME)
    design = model.estimator_.design
    # Where the effect itself changes over time, the reader must know when it is taken.
    changes = TIME not in names and any({TIME, *names} <= set(t.variables) for t in design.terms)
    when = f", at time {model.user_time(usual[-1]):.4g}" if changes else ""
    contrasts = []
    for parts in product(*(_differences(model, term, name) for name in names)):
        points = usual[None]
        weights: Array = np.ones(1)
        for name, part in zip(names, parts, strict=True):
            points, weights = (
                points.repeat(len(part.weights), axis=0),
                np.kron(weights, part.weights),
            )
            columns = [-1] if name is TIME else covariates.terms[name]
            points[:, columns] = np.tile(part.values, (len(points) // len(part.values), 1))
        label = ", ".join(part.label for part in parts) + when
        contrasts.append(Contrast(term.name, label, points, weights))
    return contrasts


def _differences(model: Fit, term: Term, name: Any) -> list[Difference]:
    if levels := model.covariates_.levels.get(name):
        codes = np.eye(len(levels))[:, 1:]
        return [
            Difference(f"{levels[k]} − {levels[0]}", codes[[0, k]], np.array([-1, 1]))
            for k in range(1, len(levels))
        ]
    if name is TIME:
        low, high = reached(model)
        span = float(np.diff(model.user_time([low, high]))[0])
    else:
        seen = seen_values(model, name)[:, 0]
        low, high = np.clip(seen.mean() + seen.std() * np.array([-1, 1]), seen.min(), seen.max())
        if len(np.unique(seen)) == 2:
            low, high = seen.min(), seen.max()
        span = high - low
    # The divided difference of this order is the coefficient of that power.
    order = int(np.clip(term.degrees.get(name, (1, 1))[0], 1, 5))
    signed = np.array([(-1) ** (order - k) * comb(order, k) for k in range(order + 1)])
    weights = signed / factorial(order) / (span / order) ** order
    label = f"per unit of {name}" + (f"^{order}" if order > 1 else "")
    if name is TIME and not model.estimator_.design.straight:
        label += " from {:.4g} to {:.4g}".format(*model.user_time([low, high]))
    return [Difference(label, np.linspace(low, high, order + 1)[:, None], weights)]
