"""A hypothesis about any columns, posed and judged as the model's design demands."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geomixed.analysis._draws import Draws
from geomixed.analysis._shocks import Shocks
from geomixed.analysis._turns import Turns
from geomixed.analysis._verdict import Verdict
from geomixed.analysis.flips import Hypothesis, centring
from geomixed.arrays import Array
from geomixed.model._covariance import Covariance
from geomixed.model._fit import Fit
from geomixed.model._groups import marks
from geomixed.model._units import Units, resampled
from geomixed.model.estimators import Whitening
from geomixed.model.population import block_sums
from geomixed.notes import warn

FINDING = 0.05  # the level at which a term counts as found
FEWEST_CLUSTERS = 10  # With fewer, flips alone are too coarse.
LEAST_LENGTH = 0.3  # of the longest; shorter directions are what the null design all but fits


class Posed(NamedTuple):
    hypothesis: Hypothesis
    whiten: Whitening  # for any outcome (N, D)
    columns: Array  # (M, k): those tested, whitened but in their own units
    at_visits: tuple[Array, ...] = ()  # the null design (N, p) and those columns (N, k)


class _Unreplicated:
    """The judge of what nothing replicates."""

    can_judge = False

    def p_value(self, y: Array, signs: Array) -> float:
        return np.nan

    def statistics(self, y: Array, signs: Array) -> list[Array]:
        return []

    def entry_draws(self, values: Array, signs: Array, ends: Array | None) -> list[Draws]:
        return []


def pose_columns(model: Fit, null: Array, columns: Array) -> Posed:
    """That the columns (N, k) have no effect beside a null design (N, p)."""
    null, units = np.linalg.qr(null)[0], resampled(model)
    # Variance components estimated with the columns in the model would favour them.
    covariance, subject = model.estimator_._weighing(null)
    posed = pose_under(model, covariance, units, subject, null, columns)
    if units.stretches is not None and not units.can_judge(posed.hypothesis.x):
        warn(
            "In one subject, a trend or a condition that lasts for long cannot be told from that "
            "subject's own drift, so such terms get no test. Only conditions that alternate do.",
            "one_subject",
        )
    return posed


def pose_under(
    model: Fit, covariance: Covariance, units: Units, subject: Array, null: Array, columns: Array
) -> Posed:
    """The same under a given covariance, whose whitened rows belong to these subjects (M,)."""
    block, own = units.of_rows(subject), covariance.whiten(columns)
    outcome, white = model.estimator_.linear.reduced, covariance.whiten(null)
    shocks = [Shocks.of(part, null, columns, outcome) for part in covariance.shared(block)]
    judges: tuple[Shocks | Turns, ...] = tuple(each for each in shocks if each.judges)
    if others := [marks(each.part.level) for each in shocks if not each.judges]:
        white = _with_between(white, own, covariance.whiten(np.hstack(others)))
    hypothesis = Hypothesis.of(white, own, block)
    if not units.too_few and units.count < min(FEWEST_CLUSTERS, len(units.of_subjects)):
        judges += (_across_blocks(hypothesis, covariance),)
    replicated = units.can_judge(hypothesis.x)
    hypothesis = replace(hypothesis, judges=judges if replicated else (_Unreplicated(),))
    return Posed(hypothesis, centring(covariance.whiten), own, (null, columns))


def _across_blocks(hypothesis: Hypothesis, covariance: Covariance) -> Turns:
    """The rows are each block's own scores. So few have too few flips to be fair to every term."""
    x, both = hypothesis.x, np.hstack([hypothesis.null, hypothesis.x])
    scores = block_sums(x, hypothesis.block).T.toarray()
    directions, lengths, _ = np.linalg.svd(scores - both @ (both.T @ scores), full_matrices=False)
    rows = np.hstack([directions[:, lengths > LEAST_LENGTH * lengths.max()], x])
    return Turns(covariance.onto_visits(rows), x.shape[1], [np.eye(rows.shape[1])])


def _with_between(null: Array, columns: Array, levels: Array) -> Array:
    """The null design, and what the columns have between the levels; all in whitened rows.

    That leaves the comparison within sites or waves to be tested, which no shock can touch.
    """
    basis = np.linalg.qr(null)[0]
    columns, levels = (each - basis @ (basis.T @ each) for each in (columns, levels))
    between = levels @ np.linalg.lstsq(levels, np.linalg.qr(columns)[0], 1e-7)[0]
    directions, lengths, _ = np.linalg.svd(between, full_matrices=False)
    return np.hstack([basis, directions[:, lengths > 1e-6]])


def verdict(model: Fit, posed: Posed, signs: Array) -> Verdict:
    outcome = model.estimator_.linear.reduced
    found = posed.hypothesis.test(outcome, signs, posed.whiten)
    for judge in posed.hypothesis.judges if found.p_value <= FINDING else ():
        if isinstance(judge, Shocks) and judge.p_of_walk(outcome, signs) > FINDING:
            warn(
                f"A finding on a term that varies with {judge.part.name} holds if the shared "
                "shocks fade. It would not if they added up, as in a random walk, and there are "
                "too few waves to rule that out."
            )
    return found


def is_of_waves(judge: object) -> bool:
    return isinstance(judge, Shocks) and judge.part.positions is not None


def against_waves(posed: Posed, y: Array, signs: Array) -> float:
    """The p-value of the sum over an outcome (N, D), if waves judge it; and otherwise 0.

    A shock that lasts in a few entries would pass for their effect, so no claim may beat this.
    """
    if not any(map(is_of_waves, posed.hypothesis.judges)):
        return 0.0
    return posed.hypothesis.test(y, signs, posed.whiten).p_value
