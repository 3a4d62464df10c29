"""The combined test beside its rivals: `python benchmarks/power.py [STUDIES [DESIGN …]]`.

All data are synthetic. Two arms differ in their rate of change, and everyone has the same three
visits, so a t test of the subjects' slopes is lme4's test of an entry. The test of the mean is that
of the entries' mean, or of the number that a user of that kind would try first. Every design runs
again without its effect.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from made_up_studies import Row, Schedule, in_per_cent
from scipy import special, stats

from geomixed import GeodesicMixedModel, analysis
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Composition, Correlation, Euclidean, Laplacian, Space, Wasserstein
from geomixed.spaces.matrices import LogEuclidean, unit_diagonal
from geomixed.spaces.wasserstein import midpoints

Random = np.random.Generator
SUBJECTS, VISITS, PERMUTATIONS = 44, 3, 199
SCHEDULE = Schedule.yearly(SUBJECTS, VISITS)
ARM = np.arange(SUBJECTS) % 2
DOSE = (ARM[SCHEDULE.subject] * SCHEDULE.time / (VISITS - 1))[:, None]  # from 0 to 1 in one arm


class Made(NamedTuple):
    space: Space
    objects: Array
    entries: Array  # (N, E)
    mean: Array  # (N,)
    moved: Array | None = None  # (E,), where the effect leaves other entries as they are
    touched: Array | None = None  # (E,), if it moves some more of them a little


def noise(rng: Random, count: int, shared: float = 0) -> Array:
    """(N, count): a level for each subject and an error for each visit, each of variance 1."""
    own = rng.normal(size=(SUBJECTS, count + 1))[SCHEDULE.subject]
    own += rng.normal(size=own.shape)
    return shared**0.5 * own[:, :1] + (1 - shared) ** 0.5 * own[:, 1:]


def vectors(rng: Random, on: float, shared: float, effect: Array) -> Made:
    y = noise(rng, len(effect), shared) + on * DOSE * effect
    return Made(Euclidean(), y, y, y.mean(axis=1), effect != 0)


def distributions(rng: Random, on: float, shift: float = 0, tail: float = 0) -> Made:
    """Of 200 readings. `tail` stretches the top fifth."""
    level, spread = 0.3 * noise(rng, 1), np.exp(0.1 * noise(rng, 1))
    z = rng.normal(size=(len(DOSE), 200))
    readings = level + spread * z + on * DOSE * (shift + tail * (z - 0.84).clip(0))
    y = np.quantile(readings, midpoints(50), axis=1).T
    return Made(Wasserstein(), y, y, y.mean(axis=1))


def moments(rng: Random, regions: int, strength: Array, module: Array) -> Array:
    """Covariances of 150 volumes. Regions share signals with all, a network and a module."""
    networks = np.eye(5)[np.arange(regions) * 5 // regions]
    loadings = 0.6 * networks + 0.15 * rng.normal(size=(SUBJECTS, regions, 5))[SCHEDULE.subject]
    everywhere = 0.35 * np.exp(0.15 * noise(rng, 1)) * np.ones(regions)
    loadings = np.dstack([loadings * strength[..., None], everywhere * strength, module])
    series = loadings @ rng.normal(size=(len(DOSE), 7, 150))
    series += 0.8 * rng.normal(size=series.shape)
    return series @ series.mT / 150


def correlations(rng: Random, on: float, fade: float = 0, gain: float = 0, every: int = 5) -> Made:
    """All correlations fade, or every few regions form a module across the networks."""
    member, (a, b) = np.arange(40) % every == 0, np.triu_indices(40, 1)
    r = unit_diagonal(moments(rng, 40, 1 - on * fade * DOSE, (on * gain * DOSE) ** 0.5 * member))
    edges = r[:, a, b]
    mean = edges @ edges.mean(axis=0) if fade else edges.mean(axis=1)
    moved = None if fade else member[a] & member[b]
    return Made(Correlation(), r, edges, mean, moved, member[a] | member[b])


def covariances(rng: Random, on: float) -> Made:
    """One of ten variables varies more."""
    s = moments(rng, 10, np.ones_like(DOSE), np.zeros((len(DOSE), 10)))
    scales = np.exp(0.1 * noise(rng, 10) + on * 0.19 * DOSE * (np.arange(10) == 0))
    s *= scales[:, None] * scales[..., None]
    a, b = np.triu_indices(10, 1)
    entries = np.hstack([unit_diagonal(s)[:, a, b], np.einsum("jkk->jk", s) ** 0.5])
    return Made(LogEuclidean(), s, entries, np.einsum("jkk->j", s))


def shares(rng: Random, on: float, effect: Array) -> Made:
    """Of 5,000 reads among 100 taxa, of which each subject lacks many. The mean is Shannon's."""
    carried = (rng.random((SUBJECTS, 100)) < np.linspace(0.95, 0.15, 100))[SCHEDULE.subject]
    logs = -1.2 * np.log(np.arange(1, 101)) + 0.6 * noise(rng, 100) + on * DOSE * effect
    weights = carried * np.exp(logs)
    y = rng.multinomial(5000, weights / weights.sum(axis=1, keepdims=True)) / 5000
    return Made(Composition(), y, y**0.5, special.entr(y).sum(axis=1))


def networks(rng: Random, on: float) -> Made:
    """The edges of one of 16 nodes gain weight."""
    a, b = np.triu_indices(16, 1)
    edges = np.exp(0.3 * noise(rng, len(a), 0.2) + on * 0.27 * DOSE * (a == 0))
    weights = np.zeros((len(edges), 16, 16))
    weights[:, a, b] = weights[:, b, a] = edges
    return Made(Laplacian(), Laplacian.from_adjacency(weights), edges, edges.mean(axis=1), a == 0)


PLACES = np.arange(80)
DESIGNS: dict[str, Callable[[Random, float], Made]] = {
    "3 of 80 coordinates": partial(vectors, shared=0.5, effect=1.4 * (PLACES % 30 == 0)),
    "all 80, one way": partial(vectors, shared=0.05, effect=np.full(80, 0.32)),
    "40 of 80, both ways": partial(vectors, shared=0, effect=0.55 * np.resize([1, 0, -1, 0], 80)),
    "distributions shift": partial(distributions, shift=0.36),
    "a tail stretches": partial(distributions, tail=0.5),
    "correlations fade": partial(correlations, fade=0.12),
    "a module forms": partial(correlations, gain=0.13),
    "one edge forms": partial(correlations, gain=0.33, every=20),
    "one variance grows": covariances,
    "3 of 100 taxa": partial(shares, effect=1.0 * np.isin(np.arange(100), [4, 14, 29])),
    "common taxa gain": partial(shares, effect=-0.25 * np.log(np.arange(1, 101))),
    "a node gains": networks,
}


def slope_tests(values: Array) -> Array:
    by_visit = values.reshape(SUBJECTS, VISITS, -1)
    slopes = by_visit[:, -1] - by_visit[:, 0]
    p_values = stats.ttest_ind(
        *(slopes[arm == ARM][:, slopes.any(axis=0)] for arm in (0, 1))
    ).pvalue
    return p_values


def one_study(design: str, on: int, number: int) -> list[Row]:
    made = DESIGNS[design](stream(1, design, on, number), on)
    model = GeodesicMixedModel(made.space, "reml", formula="arm * time")
    model.fit(made.objects, SCHEDULE.subject, SCHEDULE.time, pd.DataFrame({"arm": ARM}))
    tests = analysis.term_tests(model, PERMUTATIONS, number).loc["arm:time"]
    each = slope_tests(made.entries)
    p_values = {
        "combined": tests["p_combined"],
        "sum": tests["p_value"],
        "Holm": each.min() * len(each),
        "FDR": stats.false_discovery_control(each).min(),
        "mean": slope_tests(made.mean)[0],
    }
    row: Row = {name: p_value <= 0.05 for name, p_value in p_values.items()}
    if (moved := made.moved) is not None and on:
        table = analysis.locate(model, "arm:time", PERMUTATIONS, number).table
        row |= located(table, moved, made.touched if made.touched is not None else moved)
    return [{"effect": bool(on), "design": design} | row]


def located(table: pd.DataFrame, moved: Array, touched: Array) -> Row:
    """Each claim's own error, and the share of the moved entries that it takes in."""
    alone, listed, joined = (table[["p_adjusted", "q_value", "p_cluster"]] <= 0.05).to_numpy().T
    cluster = np.where(table["cluster"] > 0, table["cluster"], -1 - table.index)
    row = {
        "false entry": (alone & ~touched).any(),
        "false share": (listed & ~touched).sum() / max(listed.sum(), 1),
        "false cluster": bool({*cluster[joined]} - {*cluster[touched]}),
    }
    claims = {"alone": alone, "listed": listed, "in clusters": joined} if moved.any() else {}
    return row | {name: claimed[moved].mean() for name, claimed in claims.items()}


if __name__ == "__main__":
    studies, starts = int(sys.argv[1]) if sys.argv[1:] else 200, tuple(sys.argv[2:]) or ""
    chosen = [name for name in DESIGNS if name.startswith(starts)]
    cases = [(name, on, k) for on, name, k in product((1, 0), chosen, range(studies))]
    print(in_per_cent(one_study, cases, ["effect", "design"]))
