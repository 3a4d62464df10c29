"""Which edges, quantiles or shares carry a term, with control of the family-wise error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geomixed.analysis._contrast import Contrast, coefficients
from geomixed.analysis._estimates import ObservedFits, SharedFit, rounding_noise
from geomixed.analysis._grid import Grid
from geomixed.analysis._shocks import Shocks
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.analysis._testing import shared_entry_p, verdict
from geomixed.analysis.flips import TIES
from geomixed.analysis.hypotheses import Posed, pose_term, term_index
from geomixed.analysis.permutation import prepared_signs
from geomixed.analysis.summaries import UNNAMED, observed
from geomixed.arrays import Array
from geomixed.kinds import kind_of
from geomixed.kinds.base import Kind
from geomixed.large import BLOCK, in_blocks
from geomixed.model._fit import Fit
from geomixed.model.population import block_products
from geomixed.notes import InputError
from geomixed.sample import About

_MOST_OWN = 128  # entries, of which each gets a fit of its own


@dataclass(frozen=True)
class Located:
    """A term's effect on each entry. An estimate is of a contrast that `effects` reports too.

    Of a term with several contrasts, each entry shows its clearest, which the tables name.
    """

    estimate: Array  # shaped like one object, with 0 where it has no entry
    p_adjusted: Array  # likewise, with 1
    table: pd.DataFrame  # entry, contrast, estimate, p_adjusted, at
    pairs: pd.DataFrame | None  # the same for the mean edge of each pair of groups


def locate(
    model: Fit,
    term: str,
    permutations: int = 999,
    seed: int = 0,
    *,
    groups: Sequence[str] | None = None,
    kind: Kind | None = None,
    about: About = UNNAMED,
) -> Located:
    """Find the edges, quantiles, shares or coordinates that a term moves.

    The term is tested in each entry, against the largest statistic of all entries in each flip of
    signs, which controls the family-wise error. The estimates are of the observed entries. Under
    reml, up to 128 entries have variances of their own, and more share the model's.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    term : str
        A term of the formula, such as "arm:time".
    permutations : int
        The number of sign flips.
    seed : int
        Of the flips.
    groups : sequence of str, optional
        (K,) the network or lobe of each variable of K × K matrices. The mean edge of each pair of
        groups is then tested too.
    kind : Kind, optional
        Says what the entries are. By default, the kind of data of the model's space.
    about : About, optional
        Its `coordinates` name the entries.

    Returns
    -------
    Located
        `estimate` and `p_adjusted` are shaped like one object. `table` has a row for each `entry`,
        with its `contrast`, `estimate`, `p_adjusted` and `at`, as in `effects`. `pairs` is that
        table for the pairs of groups, or None.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 4), np.tile(range(4), 20)
    >>> y = np.outer(time, [0, 2, 0]) + np.random.default_rng(0).normal(0, 0.1, (80, 3))
    >>> model = GeodesicMixedModel(Euclidean(), "reml").fit(y, subject, time)
    >>> found = analysis.locate(model, "time")
    >>> found.p_adjusted < 0.01, found.estimate[1].round(1)
    (array([False,  True, False]), np.float64(2.0))
    """
    kind, shape = kind or kind_of(model.space), model.shape_
    model.space_._require_objects("Locating an effect")
    about = kind.with_entries_of(model.space_, about)
    if groups is not None:
        if len(shape) != 2 or len(groups) != shape[0]:
            raise InputError("groups needs matrices, and one label for each of their rows.")
        about = replace(about, lobes=[str(label) for label in groups])
    index, signs = term_index(model, term), prepared_signs(model, permutations, seed)
    table, pairs = _Entries.of(model, kind, about).tables(index, signs)
    estimate = kind.shaped(table["estimate"].to_numpy(), shape, 0)
    return Located(estimate, kind.shaped(table["p_adjusted"].to_numpy(), shape, 1), table, pairs)


def locate_all(
    model: Fit, permutations: int, seed: int, kind: Kind, about: About
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of entries and of pairs for every term, which a first column names."""
    about = kind.with_entries_of(model.space_, about)
    # Where the entries are the summaries, both tables must hold the same numbers.
    own = kind.entries(model.shape_, about).names == kind.summaries(model.shape_, about).names
    signs, found = prepared_signs(model, permutations, seed), _Entries.of(model, kind, about, own)
    entries, pairs = [], []
    for index, term in enumerate(model.estimator_.design.terms):
        by_entry, by_pair = found.tables(index, signs)
        entries.append(by_entry.assign(term=term.name))
        if by_pair is not None:
            pairs.append(by_pair.assign(term=term.name))

    def joined(tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
        columns = ["term", *names, "contrast", "estimate", "p_adjusted", "at"]
        return pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)

    return joined(entries, ["entry"]), joined(pairs, ["entry", "first", "second"])


@dataclass(frozen=True)
class _Entries:
    """The observations entry by entry, and their means by pair of groups."""

    grid: Grid
    entries: ObservedFits | SharedFit
    pairs: Array | None = None  # (G, 2) names
    pair_means: ObservedFits | SharedFit | None = None

    @classmethod
    def of(cls, model: Fit, kind: Kind, about: About, always_own: bool = False) -> "_Entries":
        grid, entries = Grid(model), kind.entries(model.shape_, about)
        own = always_own or (model.method == "reml" and len(entries.names) <= _MOST_OWN)
        fit = partial(ObservedFits if own else SharedFit, grid)
        values = entries.gathered(observed(model, entries))
        if not (members := kind.entry_groups(model.shape_, about)):
            return cls(grid, fit(entries.names, values))
        pairs, group, sizes = np.unique(members, axis=0, return_inverse=True, return_counts=True)
        mean = csr_array((1 / sizes[group], (np.arange(len(group)), group)))
        means = in_blocks(lambda rows: rows @ mean, values, BLOCK)
        return cls(grid, fit(entries.names, values), pairs, fit([*map(":".join, pairs)], means))

    def tables(self, index: int, signs: Array) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        posed = pose_term(self.grid.model, index)
        contrasts = term_contrasts(self.grid, self.grid.terms[index])
        table = _table(self.entries, contrasts, posed, signs)
        if self.pairs is None or self.pair_means is None:
            return table, None
        pairs = _table(self.pair_means, contrasts, posed, signs)
        pairs.insert(1, "first", self.pairs[:, 0])
        pairs.insert(2, "second", self.pairs[:, 1])
        return table, pairs


def _table(
    fits: ObservedFits | SharedFit, contrasts: list[Contrast], posed: Posed, signs: Array
) -> pd.DataFrame:
    estimates, design = fits.estimates(contrasts), fits.grid.design
    rows = coefficients(fits.grid, design, contrasts) @ design.basis
    information = fits.grid.model.estimator_.population.information
    errors = np.sqrt(np.vecdot(rows, np.linalg.solve(information, rows.T).T))
    clearest = np.abs(estimates / errors[:, None]).argmax(axis=0)
    p_values = np.maximum(
        _entry_p(posed, fits.values, signs), shared_entry_p(posed, fits.values, signs)
    )
    if any(_is_of_waves(judge) for judge in posed.hypothesis.judges):
        # A shock that lasts in a few entries would pass for their effect: the term must pass too.
        p_values = np.maximum(p_values, verdict(fits.grid.model, posed, signs).p_value)
    return pd.DataFrame(
        {
            "entry": fits.names,
            "contrast": np.array([each.label for each in contrasts], object)[clearest],
            "estimate": estimates[clearest, np.arange(len(clearest))],
            "p_adjusted": np.where(estimates.any(axis=0) | np.isnan(p_values), p_values, 1),
            "at": contrasts[0].where,
        }
    )


def _is_of_waves(judge: object) -> bool:
    return isinstance(judge, Shocks) and judge.part.positions is not None


def _entry_p(posed: Posed, values: Array, signs: Array) -> Array:
    """An entry's statistic is ‖Σ_b s_b u_b‖² / Σ_b ‖u_b‖², for the scores u_b of its blocks.

    A flip leaves less of x outside the null design, which all entries are corrected for alike.
    """
    hypothesis, moments, largest = posed.hypothesis, [], np.zeros(len(signs))
    statistics = np.empty(values.shape[1])
    for columns in hypothesis.column_blocks(values):
        some = np.array(values[:, columns], float)
        residuals = hypothesis.residuals(posed.whiten(some))
        scores = block_products(hypothesis.x, residuals, hypothesis.block)
        scale = np.sqrt(np.sum(scores**2, axis=(0, 1)))
        # Scores that are rounding noise would look as large as any, once they are studentised.
        scale[scale <= np.sqrt(len(some)) * rounding_noise(some)] = np.inf
        scores /= scale
        statistics[columns] = np.sum(scores.sum(axis=0) ** 2, axis=0)
        moments.append(hypothesis.moments(residuals / scale))
        largest = np.maximum(largest, _largest_by_flip(scores, signs))
    expected = hypothesis.expected(moments, signs)
    maxima, statistics = np.sort(largest / expected), statistics / expected[0]
    return 1 - np.searchsorted(maxima, TIES * statistics) / len(maxima)


def _largest_by_flip(scores: Array, signs: Array) -> Array:
    """(1 + P,): max over the entries of ‖Σ_b s_b u_b‖², for scores (B, k, entries)."""
    step, largest = max(1, BLOCK // 2 // scores[0].size), []
    for first in range(0, len(signs), step):
        flipped = np.tensordot(signs[first : first + step], scores, 1)
        largest.append(np.einsum("pkd,pkd->pd", flipped, flipped).max(axis=1))
    return np.concatenate(largest)
