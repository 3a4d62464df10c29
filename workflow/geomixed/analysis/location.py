"""Which edges, quantiles or shares carry a term: one by one, as a list, or in clusters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geomixed.analysis._contrast import Contrast, coefficients
from geomixed.analysis._entry_tests import entry_tests
from geomixed.analysis._estimates import ManyFits, ObservedFits
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.analysis._testing import FINDING
from geomixed.analysis.hypotheses import Posed, pose_term, term_index
from geomixed.analysis.permutation import prepared_signs
from geomixed.analysis.summaries import UNNAMED, _observed_entries
from geomixed.arrays import Array
from geomixed.kinds import kind_of
from geomixed.kinds.base import Kind
from geomixed.large import BLOCK, in_blocks
from geomixed.model._fit import Fit
from geomixed.model._own_variances import need_own_variances
from geomixed.notes import InputError, listing, warn
from geomixed.sample import About

_MOST_SEARCHED = 128  # entries, for each of which the variances are searched to the end
_RESULTS = ["contrast", "estimate", "p_adjusted", "at", "q_value", "p_cluster", "cluster"]


@dataclass(frozen=True)
class Located:
    """A term's effect on each entry. An estimate is of a contrast that `effects` reports too.

    Of a term with several contrasts, each entry shows its clearest, which the tables name.
    """

    estimate: Array  # shaped like one object, with 0 where it has no entry
    p_adjusted: Array  # likewise, with 1
    table: pd.DataFrame  # entry, contrast, estimate, p_adjusted, at, q_value, p_cluster, cluster
    pairs: pd.DataFrame | None  # the same for the mean edge of each pair of groups
    q_value: Array | None = None  # shaped like p_adjusted
    p_cluster: Array | None = None  # likewise: that of the cluster in which an entry lies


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

    The term is tested in each entry by flips of signs, and three kinds of claim follow. Entries
    with `p_adjusted` ≤ 0.05 hold each by itself: the chance of any false one is 5%. Of those with
    `q_value` ≤ 0.05, 5% are expected to be false. Those with `p_cluster` ≤ 0.05 form clusters, of
    connected edges or of neighbours along a curve; each holds as a whole, and says nothing of any
    one entry. The estimates are of the observed entries, under reml each with variances of its own.
    Shares are tested by their square roots.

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
        `estimate`, `p_adjusted`, `q_value` and `p_cluster` are shaped like one object. `table` has
        a row for each `entry`, with those four, its `contrast` and `at` as in `effects`, and the
        number of its `cluster`, or 0. Where entries have no neighbours, as shares do not,
        `p_cluster` is `p_adjusted`. `pairs` is that table for the pairs of groups, or None.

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
    if not kind._has_entries:
        raise InputError(
            "Locating an effect needs the objects themselves, and only their distances are known. "
            "Fit the objects in a space of their own, such as Composition() for shares."
        )
    about = kind.with_entries_of(model.space_, about)
    if groups is not None:
        if len(shape) != 2 or len(groups) != shape[0]:
            raise InputError("groups needs matrices, and one label for each of their rows.")
        about = replace(about, lobes=[str(label) for label in groups])
    index, signs = term_index(model, term), prepared_signs(model, permutations, seed)
    table, pairs = _Entries.of(model, kind, about).tables(index, signs)
    p_adjusted, q_value, p_cluster = (
        kind.shaped(table[name].to_numpy(), shape, 1)
        for name in ("p_adjusted", "q_value", "p_cluster")
    )
    estimate = kind.shaped(table["estimate"].to_numpy(), shape, 0)
    return Located(estimate, p_adjusted, table, pairs, q_value, p_cluster)


def locate_all(
    model: Fit, permutations: int, seed: int, kind: Kind, about: About
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of entries and of pairs for every term, which a first column names."""
    return _located_all(model, permutations, seed, kind, about)[:2]


def _located_all(
    model: Fit, permutations: int, seed: int, kind: Kind, about: About
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """And a third, with the estimates of all entries and pairs in each contrast of a term."""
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
        columns = ["term", *names, *_RESULTS]
        return pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)

    by_pair = joined(pairs, ["entry", "first", "second"]).iloc[:, :-2]
    return joined(entries, ["entry"]), by_pair, found.in_each_contrast()


@dataclass(frozen=True)
class _Entries:
    """The observations entry by entry, and their means by pair of groups."""

    grid: Grid
    entries: ObservedFits | ManyFits
    tested: ObservedFits | ManyFits  # the same, on the scale of their tests
    ends: Array | None  # (E, 2), which say what entries touch
    pairs: Array | None = None  # (G, 2) names
    pair_means: ObservedFits | ManyFits | None = None

    @classmethod
    def of(cls, model: Fit, kind: Kind, about: About, as_summaries: bool = False) -> "_Entries":
        grid, shape = Grid(model), model.shape_

        def fits(names: list[str], values: Array) -> ObservedFits | ManyFits:
            searched = as_summaries or (
                len(names) <= _MOST_SEARCHED and need_own_variances(model.estimator_)
            )
            return (ObservedFits if searched else ManyFits)(grid, names, values)

        values = _observed_entries(model, kind, about)
        entries, ends = fits(kind.entries(shape, about).names, values), kind._ends(shape, about)
        scaled = kind._as_tested(values)
        tested = entries if scaled is values else ManyFits(grid, entries.names, scaled)
        if not (members := kind.entry_groups(shape, about)):
            return cls(grid, entries, tested, ends)
        pairs, group, sizes = np.unique(members, axis=0, return_inverse=True, return_counts=True)
        mean = csr_array((1 / sizes[group], (np.arange(len(group)), group)))
        means = in_blocks(lambda rows: rows @ mean, values, BLOCK)
        return cls(grid, entries, tested, ends, pairs, fits([*map(":".join, pairs)], means))

    def in_each_contrast(self) -> pd.DataFrame:
        """Of the terms that have several. The entries and pairs are in their tables' order."""
        rows = []
        for term in self.grid.terms:
            contrasts = term_contrasts(self.grid, term)
            for of, fits in (("entries", self.entries), ("pairs", self.pair_means)):
                if fits is not None and len(contrasts) > 1:
                    for each, values in zip(contrasts, fits.estimates(contrasts), strict=True):
                        rows += [(term.name, each.label, of, value) for value in values.tolist()]
        return pd.DataFrame(rows, columns=["term", "contrast", "of", "estimate"])

    def tables(self, index: int, signs: Array) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        posed = pose_term(self.grid.model, index)
        contrasts = term_contrasts(self.grid, self.grid.terms[index])
        table = _table(self.entries, self.tested.values, contrasts, posed, signs, self.ends)
        if self.tested is not self.entries:
            _warn_of_opposites(table, self.tested.estimates(contrasts), contrasts)
        if self.pairs is None or self.pair_means is None:
            return table, None
        pairs = _table(self.pair_means, self.pair_means.values, contrasts, posed, signs, None)
        pairs.insert(1, "first", self.pairs[:, 0])
        pairs.insert(2, "second", self.pairs[:, 1])
        return table, pairs.drop(columns=["p_cluster", "cluster"])


def _table(
    fits: ObservedFits | ManyFits,
    tested: Array,
    contrasts: list[Contrast],
    posed: Posed,
    signs: Array,
    ends: Array | None,
) -> pd.DataFrame:
    model, estimates, design = fits.grid.model, fits.estimates(contrasts), fits.grid.design
    rows = coefficients(fits.grid, design, contrasts) @ design.basis
    errors = np.vecdot(rows, np.linalg.solve(model.estimator_.population.information, rows.T).T)
    clearest = np.abs(estimates / np.sqrt(errors)[:, None]).argmax(axis=0)
    tests = entry_tests(model, posed, tested, signs, ends)
    table = pd.DataFrame(tests._asdict()).assign(
        entry=fits.names,
        contrast=np.array([each.label for each in contrasts], object)[clearest],
        estimate=estimates[clearest, np.arange(len(clearest))],
        at=contrasts[0].where,
    )
    is_still = ~estimates.any(axis=0) & table["p_adjusted"].notna()
    table.loc[is_still, [*tests._fields]] = 1.0, 1.0, 1.0, 0
    return table[["entry", *_RESULTS]]


def _warn_of_opposites(table: pd.DataFrame, tested: Array, contrasts: list[Contrast]) -> None:
    """Given the estimates (contrasts, E) on the scale of the tests."""
    shown = table["contrast"].map({each.label: k for k, each in enumerate(contrasts)})
    is_found = table[["p_adjusted", "q_value"]].min(axis=1) <= FINDING
    opposite = is_found & (tested[shown, table.index] * table["estimate"] < 0)
    if opposite.any():
        warn(
            f"For {contrasts[0].term}, the test and the estimate of "
            f"{listing(table['entry'][opposite])} point in opposite directions: a few large values "
            "move the mean one way, and most move the other. Look at the observations."
        )
