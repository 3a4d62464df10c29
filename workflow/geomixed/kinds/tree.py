"""Phylogenetic trees: Newick in a column of the table, or in a file for each visit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.base import Kind, Shape, _View
from geomixed.kinds.reading import KEYS, Observations, Observed, Outcome
from geomixed.measures import Measures
from geomixed.notes import InputError, assumed, listing
from geomixed.readers.decoding import Text
from geomixed.readers.files import Source
from geomixed.readers.settings import Dialect
from geomixed.sample import About, Sample
from geomixed.spaces.base import Space
from geomixed.spaces.trees.newick import Tree, _without_negatives, read_tree, split_name
from geomixed.spaces.trees.space import Trees
from geomixed.spaces.trees.splits import is_interior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESOLVED = "Resolved splits"


@dataclass(frozen=True)
class Phylogenies(Kind):
    """Entries are the lengths of the splits that were observed, with 0 where a tree lacks one."""

    leaf_edges: bool = True
    negative_edges: Literal["refuse", "zero"] = "refuse"
    roles = ("tree", "file")
    names_files = True
    entry_noun = "split length"
    _noun = "trees"

    @property
    def space(self) -> Trees:
        return Trees(self.leaf_edges)

    @property
    def wording(self) -> str:
        edges = "all" if self.leaf_edges else "their interior"
        return f"unrooted trees under the Billera-Holmes-Vogtmann distance over {edges} edges"

    def outcome(self, source: Observations) -> Outcome:
        return Outcome([source.column("tree" if source.has("tree") else "file")])

    def read(self, source: Observations) -> Observed:
        table = source.table
        if source.has("tree"):
            rows = source.without_copies(source.keys.assign(tree=source.text("tree")))
            return Observed(rows[KEYS], self._admitted(list(rows["tree"])), [])
        if not source.has("file"):
            raise InputError(
                "Name the column of Newick text in columns.tree, or that of Newick files in "
                f"columns.file. {table.name} has {listing(table.header, 12)}."
            )
        rows = source.without_copies(source.keys.assign(file=table.files(source.column("file"))))
        texts = [_text_of(file, table.dialect) for file in rows["file"]]
        return Observed(rows, self._admitted(texts), [])

    def summaries(self, shape: Shape, about: About) -> Measures:
        def of(tree: Tree) -> list[float]:
            resolved = sum(is_interior(split, len(tree.leaves)) for split in tree.edges)
            return [sum(tree.edges.values()), resolved]

        length = "Tree length" if self.leaf_edges else "Interior length"
        return replace(self._measures([length, RESOLVED], of), biased=(RESOLVED,))

    def with_entries_of(self, space: Space, about: About) -> About:
        assert isinstance(space, Trees)
        names = [split_name(split, space.leaves) for split in space.splits]
        return replace(about, coordinates=sorted(names, key=lambda name: (name.count(","), name)))

    def entries(self, shape: Shape, about: About) -> Measures:
        def of(tree: Tree) -> list[float]:
            lengths = {split_name(split, tree.leaves): x for split, x in tree.edges.items()}
            return [lengths.get(name, 0) for name in about.coordinates]

        return self._measures(about.coordinates, of)

    def shaped(self, values: Array, shape: Shape, fill: float) -> Array:
        """A tree has no place for splits that cross, so they stay in the order of the entries."""
        return values

    def export(self, objects: Array, about: About) -> pd.DataFrame:
        summaries = self.summaries((), about)
        return pd.DataFrame(summaries(objects), columns=summaries.names).assign(tree=objects)

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots.trees import trees_figure

        return trees_figure(fit, self.leaf_edges, about)

    def _admitted(self, texts: list[str]) -> Array:
        if self.negative_edges == "zero":
            texts, lengths = map(list, zip(*map(_without_negatives, texts), strict=True))
            if negative := [length for each in lengths for length in each]:
                assumed(
                    f"{len(negative)} negative lengths in {sum(map(bool, lengths))} trees are read "
                    f"as 0. The lowest was {min(negative):g}."
                )
        return np.array(texts, object)

    def _views(self, space: Space, shape: Shape, count: int) -> dict[str, _View]:
        return {"mean": _View(np.ones(count))}

    def _measures(self, names: list[str], of: Callable[[Tree], list[float]]) -> Measures:
        def of_all(texts: Array) -> Array:
            values = [of(read_tree(text, self.leaf_edges)) for text in np.ravel(texts)]
            return np.array(values, float).reshape(*np.shape(texts), len(names))

        return Measures(names, of_all)


def _text_of(file: Path, dialect: Dialect) -> str:
    text = Text.of(Source.of(file), dialect)
    if text.guessed:
        raise InputError(
            f"{file} is in an unknown code page. Set reading.encoding, or save it as UTF-8."
        )
    return "".join(text.pieces())
