"""Which edges, quantiles or shares carry a term, with control of the family-wise error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geomixed.analysis.flips import TIES
from geomixed.analysis.hypotheses import Posed, pose_term, term_index
from geomixed.analysis.permutation import prepared_signs
from geomixed.analysis.summaries import UNNAMED, observed_objects
from geomixed.arrays import Array
from geomixed.kinds import kind_of
from geomixed.kinds.base import Kind
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.model.population import block_products
from geomixed.notes import InputError
from geomixed.sample import About

BATCH_VALUES = 2**22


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
    model: GeodesicMixedModel,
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
    index = term_index(model, term)
    signs, posed = prepared_signs(model, permutations, seed), pose_term(model, index)
    labels, entries = model.estimator_.design.labels(index), kind.entries(shape, about)
    values = entries.as_numbers(observed_objects(model))
    table, pairs = _entry_tests(posed, values, signs, entries.names, labels), None
    if members := kind.entry_groups(shape, about):
        ends, group, sizes = np.unique(members, axis=0, return_inverse=True, return_counts=True)
        mean = csr_array((1 / sizes[group], (np.arange(len(group)), group)))
        pairs = _entry_tests(posed, values @ mean, signs, [*map(":".join, ends)], labels)
        pairs.insert(1, "first", ends[:, 0])
        pairs.insert(2, "second", ends[:, 1])
    estimate = kind.shaped(table["estimate"].to_numpy(), shape, 0)
    return Located(estimate, kind.shaped(table["p_adjusted"].to_numpy(), shape, 1), table, pairs)


def locate_all(
    model: GeodesicMixedModel, permutations: int, seed: int, kind: Kind, about: About
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of entries and of pairs for every term, which a first column names."""
    entries, pairs = [], []
    for term in model.estimator_.design.terms:
        found = locate(model, term.name, permutations, seed, kind=kind, about=about)
        entries.append(found.table.assign(term=term.name))
        if found.pairs is not None:
            pairs.append(found.pairs.assign(term=term.name))

    def joined(tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
        columns = ["term", *names, "contrast", "estimate", "p_adjusted"]
        return pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)

    return joined(entries, ["entry"]), joined(pairs, ["entry", "first", "second"])


def _entry_tests(
    posed: Posed, values: Array, signs: Array, names: list[str], labels: list[str]
) -> pd.DataFrame:
    """An entry's statistic is ‖Σ_b s_b u_b‖² / Σ_b ‖u_b‖², for the scores u_b of its blocks.

    A flip leaves less of x outside the null design, which all entries are corrected for alike.
    """
    hypothesis = posed.hypothesis
    residuals = hypothesis.residuals(posed.whiten(values - values.mean(axis=0)))
    varies = np.abs(residuals).max(axis=0) > 1e-10 * np.abs(values).max(axis=0)
    scores = block_products(hypothesis.x, residuals, hypothesis.block)
    scale = np.where(varies, np.sqrt(np.sum(scores**2, axis=(0, 1))) + 1e-300, np.inf)
    scores /= scale
    expected = hypothesis.expected(residuals / scale, signs)

    step, largest = max(1, BATCH_VALUES // scores[0].size), []
    for first in range(0, len(signs), step):
        flipped = np.tensordot(signs[first : first + step], scores, 1)
        largest.append(np.einsum("pkd,pkd->pd", flipped, flipped).max(axis=1))
    maxima = np.sort(np.concatenate(largest) / expected)
    observed = np.sum(scores.sum(axis=0) ** 2, axis=0) / expected[0]

    inverse = np.linalg.inv(hypothesis.x.T @ posed.columns)
    coefficients = inverse @ (hypothesis.x.T @ residuals) * varies
    clearest = np.abs(coefficients / np.linalg.norm(inverse, axis=1, keepdims=True)).argmax(axis=0)
    return pd.DataFrame(
        {
            "entry": names,
            "contrast": np.array(labels)[clearest],
            "estimate": coefficients[clearest, np.arange(len(names))],
            "p_adjusted": 1 - np.searchsorted(maxima, TIES * observed) / len(maxima),
        }
    )
