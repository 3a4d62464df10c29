"""Which edges, quantiles or shares carry a term, with control of the family-wise error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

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


@dataclass(frozen=True)
class Located:
    """An estimate is a coefficient of the term: per unit, or against the first category.

    Of a term with several columns, each entry shows its clearest, which the tables name.
    """

    estimate: Array  # shaped like one object, with 0 where it has no entry
    p_adjusted: Array  # likewise, with 1
    table: pd.DataFrame  # entry, contrast, estimate, p_adjusted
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
    """Test the term in each entry, against the largest statistic of all entries in each flip.

    `groups` gives the network or lobe of each of a matrix's variables. `kind` and `about` name the
    entries.
    """
    kind, shape = kind or kind_of(model.space), model.shape_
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
    signs, found = prepared_signs(model, permutations, seed), _Entries.of(model, kind, about)
    entries, pairs = [], []
    for index, term in enumerate(model.estimator_.design.terms):
        by_entry, by_pair = found.tables(index, signs)
        entries.append(by_entry.assign(term=term.name))
        if by_pair is not None:
            pairs.append(by_pair.assign(term=term.name))

    def joined(tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
        columns = ["term", *names, "contrast", "estimate", "p_adjusted"]
        return pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)

    return joined(entries, ["entry"]), joined(pairs, ["entry", "first", "second"])


@dataclass(frozen=True)
class _Entries:
    """The observations entry by entry, and their means by pair of groups."""

    model: Fit
    names: list[str]
    values: Array  # (N, entries)
    pairs: Array | None = None  # (G, 2) names
    pair_values: Array | None = None  # (N, G)

    @classmethod
    def of(cls, model: Fit, kind: Kind, about: About) -> "_Entries":
        entries = kind.entries(model.shape_, about)
        values = entries.gathered(observed(model, entries))
        if not (members := kind.entry_groups(model.shape_, about)):
            return cls(model, entries.names, values)
        pairs, group, sizes = np.unique(members, axis=0, return_inverse=True, return_counts=True)
        mean = csr_array((1 / sizes[group], (np.arange(len(group)), group)))
        means = in_blocks(lambda rows: rows @ mean, values, BLOCK)
        return cls(model, entries.names, values, pairs, means)

    def tables(self, index: int, signs: Array) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        posed, labels = pose_term(self.model, index), self.model.estimator_.design.labels(index)
        table = _entry_tests(posed, self.values, signs, self.names, labels)
        if self.pairs is None or self.pair_values is None:
            return table, None
        pairs = _entry_tests(posed, self.pair_values, signs, [*map(":".join, self.pairs)], labels)
        pairs.insert(1, "first", self.pairs[:, 0])
        pairs.insert(2, "second", self.pairs[:, 1])
        return table, pairs


def _entry_tests(
    posed: Posed, values: Array, signs: Array, names: list[str], labels: list[str]
) -> pd.DataFrame:
    """An entry's statistic is ‖Σ_b s_b u_b‖² / Σ_b ‖u_b‖², for the scores u_b of its blocks.

    A flip leaves less of x outside the null design, which all entries are corrected for alike.
    """
    hypothesis, moments, largest = posed.hypothesis, [], np.zeros(len(signs))
    projections = np.empty((hypothesis.x.shape[1], len(names)))
    statistics = np.empty(len(names))
    for columns in hypothesis.column_blocks(values):
        some = np.array(values[:, columns], float)
        residuals = hypothesis.residuals(posed.whiten(some))
        varies = np.abs(residuals).max(axis=0) > 1e-10 * np.abs(some).max(axis=0)
        scores = block_products(hypothesis.x, residuals, hypothesis.block)
        projections[:, columns] = scores.sum(axis=0) * varies
        scale = np.where(varies, np.sqrt(np.sum(scores**2, axis=(0, 1))) + 1e-300, np.inf)
        scores /= scale
        statistics[columns] = np.sum(scores.sum(axis=0) ** 2, axis=0)
        moments.append(hypothesis.moments(residuals / scale))
        largest = np.maximum(largest, _largest_by_flip(scores, signs))
    expected = hypothesis.expected(moments, signs)
    maxima, statistics = np.sort(largest / expected), statistics / expected[0]

    inverse = np.linalg.inv(hypothesis.x.T @ posed.columns)
    coefficients = inverse @ projections
    clearest = np.abs(coefficients / np.linalg.norm(inverse, axis=1, keepdims=True)).argmax(axis=0)
    return pd.DataFrame(
        {
            "entry": names,
            "contrast": np.array(labels)[clearest],
            "estimate": coefficients[clearest, np.arange(len(names))],
            "p_adjusted": 1 - np.searchsorted(maxima, TIES * statistics) / len(maxima),
        }
    )


def _largest_by_flip(scores: Array, signs: Array) -> Array:
    """(1 + P,): max over the entries of ‖Σ_b s_b u_b‖², for scores (B, k, entries)."""
    step, largest = max(1, BLOCK // 2 // scores[0].size), []
    for first in range(0, len(signs), step):
        flipped = np.tensordot(signs[first : first + step], scores, 1)
        largest.append(np.einsum("pkd,pkd->pd", flipped, flipped).max(axis=1))
    return np.concatenate(largest)
