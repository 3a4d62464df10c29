"""Where the variance of the observations lies: with the terms, the random parts, or the noise."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geomixed.analysis._replicates import (
    OF_VISITS,
    has_replicates,
    visit_numbers,
    with_some_error,
)
from geomixed.analysis._rounding import rounding_noise
from geomixed.arrays import Array
from geomixed.model._bound_parts import Bound
from geomixed.model._fit import Fit
from geomixed.model._random import Layered, Random
from geomixed.model._random_parts import SUBJECT, RandomPart
from geomixed.model.estimators import Reml
from geomixed.model.expressions import TIME
from geomixed.model.linear import Linear
from geomixed.notes import collected
from geomixed.spaces.euclidean import Euclidean

NOISE = "noise"
NAMES = {frozenset([TIME]): "waves", frozenset(OF_VISITS.by): "visits"}


def variance_shares(model: Fit) -> pd.DataFrame:
    """The shares of the whole object's variance: of each term, of each grouping, and of noise.

    A term's share is the sum of squared distances that it explains beyond the terms before it, as
    in vegan's `adonis2(by = "terms")`. The rest is divided as the variance components are, each
    averaged over the visits. Slopes that the visits cannot tell from noise count as noise.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.

    Returns
    -------
    DataFrame
        The `share` of each term; then of each grouping that has a random part, such as "subject",
        "site", or "waves" for (1 | time); and last of "noise". They sum to 1. Where a subject has
        several observations at one time, "visits" is what those have in common.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> rng, subject, time = np.random.default_rng(0), np.repeat(range(900), 2), [0, 2] * 900
    >>> y = time + rng.normal(0, 7**0.5, 900)[subject] + rng.normal(0, 2**0.5, 1800)  # synthetic
    >>> model = GeodesicMixedModel(Euclidean()).fit(y, subject, time)
    >>> analysis.variance_shares(model)["share"].round(1).to_dict()
    {'time': 0.1, 'subject': 0.7, 'noise': 0.2}
    """
    estimator, design = model.estimator_, model.estimator_.design
    outcome = estimator.linear.reduced
    centred = outcome - outcome.mean(axis=0)
    varies = (np.ptp(outcome, axis=0) > rounding_noise(outcome)).any()
    total = np.vdot(centred, centred) if varies else np.nan
    basis = np.linalg.qr(design.rows(estimator.coded, estimator.visits.time))[0]
    by_column = np.sum((basis.T @ centred) ** 2, axis=1) / total
    of_terms = np.bincount(design.owner + 1, by_column)[1:]
    variances = _random_variances(model)
    rest = variances / variances.sum() * np.maximum(1 - of_terms.sum(), 0)
    names = [term.name for term in design.terms]
    names += [f"{name} (random)" if name in names else name for name in rest.index]
    return pd.DataFrame({"share": np.r_[of_terms, rest]}, pd.Index(names, name="source"))


def _random_variances(model: Fit) -> pd.Series:
    """By grouping, the mean over the visits of zᵀGz; and last the error's. Only ratios count."""
    estimator = _with_told_parts(model)
    with collected():  # The model has given its notes on the design.
        structure, variance = estimator._structure, estimator.variance
    if not isinstance(structure, Layered):
        z = estimator.visits.basis
        return pd.Series([np.vecdot(z @ variance.ratio, z).mean(), 1], [SUBJECT, NOISE])
    found: dict[str, float] = {}
    for each, factor in zip(structure.parts, variance.estimate.factors, strict=True):
        name = NAMES.get(frozenset(each.part.by), each.name)
        found[name] = found.get(name, 0) + np.sum((each.z @ factor) ** 2) / len(each.z)
    return pd.Series([*found.values(), 1], [*found, NOISE])


def _with_told_parts(model: Fit) -> Reml:
    """The model by reml. Where no group has more visits than columns, it keeps a level alone."""
    estimator = model.estimator_
    design = estimator.visits, estimator.coded, estimator.model
    random = estimator.random or Random(model._usual_parts(estimator.visits))
    visit, parts = visit_numbers(model), []
    is_replicated = model.has_time_ and has_replicates(visit)
    for part in random.parts:
        bound = Bound(part, *design, random.labels)
        most = _most_distinct(bound, visit) if is_replicated else np.bincount(bound.level).max()
        if most > bound.z.shape[1]:
            parts.append(part)
        elif most > 1:
            parts.append(RandomPart(part.text, (), True, part.by))
    if is_replicated:
        linear = Linear(Euclidean(), with_some_error(estimator.linear.reduced))
        parts += [OF_VISITS] * all({*part.by} != {*OF_VISITS.by} for part in parts)
        return Reml(linear, *design, random=replace(random, parts=tuple(parts)))
    if not parts or tuple(parts) != random.parts:
        return Reml(estimator.linear, *design, random=replace(random, parts=tuple(parts)))
    return estimator if isinstance(estimator, Reml) else Reml(estimator.linear, *design)


def _most_distinct(bound: Bound, visit: Array) -> int:
    """The most rows in one group, of which replicates count once. Within a visit, all count."""
    if {*OF_VISITS.by} <= {*bound.part.by}:
        return int(np.bincount(bound.level).max())
    distinct = np.unique(np.column_stack([bound.level, visit, bound.z.round(9)]), axis=0)
    return int(np.bincount(distinct[:, 0].astype(int)).max())
