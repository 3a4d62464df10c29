"""Taxa that are named by their lineages, such as k__Bacteria|p__Firmicutes, at one rank."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import Literal, get_args

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.notes import InputError, assumed, listing, warn

Rank = Literal["kingdom", "phylum", "class", "order", "family", "genus", "species", "strain"]
ORDER = get_args(Rank)
Lineage = tuple[str, ...]
RANKS: dict[str, Rank] = {
    "k": "kingdom",
    "d": "kingdom",  # the domain, in SILVA and GTDB
    "p": "phylum",
    "c": "class",
    "o": "order",
    "f": "family",
    "g": "genus",
    "s": "species",
    "t": "strain",
}
ROUNDING = 1e-3  # of a clade's amount; less than that is no remainder
ABSOLUTE_ROUNDING = 1e-4  # MetaPhlAn writes per cents with five decimals


def at_one_rank(
    amounts: Array, parts: list[str], lineages: Sequence[str], rank: Rank | None
) -> tuple[Array, list[str]]:
    """Amounts (N, D) in which nothing counts twice, and their names.

    `lineages` (D,) may stand beside parts that have other names, and that never hold each other.
    """
    paths = [_path(name) for name in (lineages if rank and lineages else parts)]
    # QIIME pads the lineage of reads that were not assigned further, so its rows hold no others.
    are_apart = (rank and lineages) or any(name.endswith("__") for name in parts)
    own = None if are_apart else _own_amounts(amounts, paths)
    if own is None and rank is None:
        return amounts, parts
    found = {_rank(step) for path in paths for step in path}
    if rank and rank not in found:
        raise InputError(
            f"rank is {rank}, but no part has a lineage with that rank, such as "
            f"k__Bacteria|p__Firmicutes. The parts are {listing(parts, 2)}. Correct rank."
        )
    rank = rank or ("species" if "species" in found else None)
    group, clades = pd.factorize(pd.Series([_down_to(rank, path) for path in paths]), sort=True)
    sums = pd.DataFrame((amounts if own is None else own).T).groupby(group).sum().to_numpy().T
    outer = {clade[:n] for clade in clades for n in range(1, len(clade))}
    kept = [k for k, clade in enumerate(clades) if clade not in outer or sums[:, k].any()]
    done = "are summed" if own is None else "stack several ranks, and are counted once,"
    assumed(
        f"The {len(parts)} parts {done} by {rank or 'the lowest rank'}, which leaves {len(kept)}. "
        "The setting rank chooses another."
    )
    return sums[:, kept], _names([clades[k] for k in kept], rank, outer)


def _down_to(rank: Rank | None, path: Lineage) -> Lineage:
    """By the steps' prefixes, since a lineage may skip ranks."""
    below = ORDER[ORDER.index(rank) + 1 :] if rank else ()
    return tuple(takewhile(lambda step: _rank(step) not in below, path)) or path[:1]


def _path(name: str) -> Lineage:
    """Without the empty ranks at its end, which QIIME writes as __ or g__."""
    steps = [step.strip() for step in re.split("[|;]", name)]
    while len(steps) > 1 and re.fullmatch(r"([a-z]?__)?", steps[-1]):
        steps.pop()
    return tuple(steps)


def _rank(step: str) -> Rank | None:
    return RANKS.get(step[0]) if step[1:3] == "__" else None


def _own_amounts(amounts: Array, paths: list[Lineage]) -> Array | None:
    """(N, D): each clade less the clades within it. None if the table does not stack them."""
    place = {path: k for k, path in enumerate(paths)}
    within = np.zeros_like(amounts)
    for k, path in enumerate(paths):
        above = (place[path[:n]] for n in range(len(path) - 1, 0, -1) if path[:n] in place)
        if (parent := next(above, None)) is not None:
            within[:, parent] += amounts[:, k]
    own, rounding, filled = amounts - within, ROUNDING * within + ABSOLUTE_ROUNDING, within > 0
    if not filled.any():
        return None
    # A part may also hold just what was not assigned further. Only taxa may have a remainder.
    are_taxa = any(_rank(path[0]) for path in paths)
    holds = (own if are_taxa else -np.abs(own)) >= -rounding
    if holds[filled].mean() < 0.95:
        outer = "|".join(paths[filled.any(axis=0).argmax()])
        warn(
            f"The name of the part {outer} starts those of others, but it is not their sum. So "
            "each counts by itself. If it holds them, leave it out, or they count twice."
        )
        return None
    return np.where(filled & (own < rounding), 0, own)


def _names(clades: list[Lineage], rank: Rank | None, outer: set[Lineage]) -> list[str]:
    """The last step, or the whole lineage where two end alike, as in g__uncultured."""
    ends = Counter(clade[-1] for clade in clades)
    return [
        (clade[-1] if ends[clade[-1]] == 1 else "|".join(clade))
        + " (other)" * (clade in outer or (bool(rank) and _rank(clade[-1]) not in (rank, None)))
        for clade in clades
    ]
