"""Weighted networks: an edge list in the table, or a file of weights or GraphML for each visit."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.base import Shape
from geomixed.kinds.matrix import Matrices, listed_files
from geomixed.kinds.reading import KEYS, Observations, Observed, Outcome, number_visits
from geomixed.measures import Measures
from geomixed.notes import InputError, assumed
from geomixed.readers.limits import check_limit
from geomixed.readers.matrices import read_matrix
from geomixed.readers.table import Table, unique_rows
from geomixed.sample import About, Sample
from geomixed.spaces.laplacian import Laplacian, nodes_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geomixed.plots.frames import Frames


@dataclass(frozen=True)
class Graphs(Matrices):
    """Objects are Laplacians, and all results are in edge weights."""

    repeated_edges: Literal["refuse", "sum", "mean"] = "refuse"
    roles = ("source", "target", "weight", "file")
    names_files = True
    space = Laplacian()
    wording = "networks under the Frobenius distance of their Laplacians"
    fit_reading = "Each cell is the edge between two nodes: the darker, the heavier."
    _noun = "networks"

    def outcome(self, source: Observations) -> Outcome:
        if source.has("source"):
            return Outcome([source.column("weight")], "part")
        return Outcome([source.column("file")])

    def read(self, source: Observations) -> Observed:
        in_files = source.has("file") and not source.has("source")
        rows, weights, nodes = _from_files(source) if in_files else self._from_edge_list(source)
        return Observed(rows, Laplacian.from_adjacency(weights), nodes)

    def summaries(self, shape: Shape, about: About) -> Measures:
        def of(laplacians: Array) -> Array:
            strength = np.einsum("...kk->...k", laplacians)
            return np.stack([strength.sum(axis=-1) / 2, strength.std(axis=-1)], axis=-1)

        return Measures(["Total edge weight", "SD of the nodes' strengths"], of)

    def spoken(self, summary: str, about: About) -> str:
        named = about.value_label != About.value_label
        return f"{summary} ({about.value_label})" if named else summary

    def entries(self, shape: Shape, about: About) -> Measures:
        half = super().entries(shape, about)
        return Measures(half.names, lambda laplacians: 0.0 - half(laplacians))

    def draw_fit(self, fit: dict[str, Any], sample: Sample, about: About) -> "Figure":
        from geomixed.plots.matrices import fitted_matrices

        weights = Laplacian.adjacency(fit["objects"])
        return fitted_matrices(weights, fit, _weight_label(about), about, signed=False)

    def draw_frames(self, observed: Array, about: About, room: int) -> "Frames":
        from geomixed.plots.frames import matrix_frames

        label, size = _weight_label(about), observed.shape[1]
        return matrix_frames(Laplacian.adjacency, label, size, about, room)

    def _from_edge_list(self, source: Observations) -> tuple[pd.DataFrame, Array, list[str]]:
        name, rows = source.table.name, source.keys.copy()
        ends = np.column_stack([source.text("source"), source.text("target")])
        nodes, ends = np.unique(ends.astype(str), return_inverse=True)
        check_limit("regions", len(nodes), name)
        low, high = np.sort(ends.reshape(-1, 2)).T
        if source.has("weight") or source.column("weight") != "weight":
            rows["weight"] = source.numbers("weight")
            source.require(rows["weight"] >= 0, "weight", "is negative. Correct it")
        else:
            rows["weight"] = 1.0
            assumed(f"{name} has no column weight, so every edge weighs 1. Or set columns.weight.")
        if loops := int(np.sum(low == high)):
            assumed(f"{name}: {loops} edges from a node to itself are not used.")
        rows["edge"] = pd.Series(nodes[low], rows.index) + ":" + nodes[high]
        rows = self._each_edge_once(rows.assign(low=low, high=high), source.table)

        visit, visits = number_visits(rows)
        check_limit(
            "values in an array", len(visits) * len(nodes) ** 2, name, source.table.dialect.limits
        )
        weights = np.zeros((len(visits), len(nodes), len(nodes)))
        weights[visit, rows["low"], rows["high"]] = rows["weight"]
        weights += weights.mT
        if lacking := int(np.sum(weights.sum(axis=2).min(axis=1) == 0)):
            assumed(f"{lacking} networks lack some of the {len(nodes)} nodes, which get no edges.")
        return visits, weights, nodes.tolist()

    def _each_edge_once(self, rows: pd.DataFrame, table: Table) -> pd.DataFrame:
        edge = [*KEYS, "edge"]
        if self.repeated_edges == "refuse":
            try:
                return unique_rows(rows, edge, table)
            except InputError as error:
                raise InputError(f"{error} Or set repeated_edges to sum or mean.") from None
        if repeats := int(rows.duplicated(edge).sum()):
            assumed(
                f"{table.name}: {repeats} rows repeat an edge, "
                f"and the {self.repeated_edges} is used."
            )
        merged = rows.groupby(edge)["weight"].transform(self.repeated_edges)
        return rows.assign(weight=merged).drop_duplicates(edge)


def _weight_label(about: About) -> str:
    return "Edge weight" if about.value_label == About.value_label else about.value_label


def _from_files(source: Observations) -> tuple[pd.DataFrame, Array, list[str]]:
    rows = listed_files(source)
    graphs = [_read_graph(file, source) for file in rows["file"]]
    nodes = nodes_of(graphs)
    check_limit("regions", len(nodes), source.table.name)
    check_limit(
        "values in an array",
        len(graphs) * len(nodes) ** 2,
        source.table.name,
        source.table.dialect.limits,
    )
    # Nodes without names are numbered, and only their position tells them apart.
    for file, graph in zip(rows["file"], graphs, strict=True):
        if 1 in nodes and (1 not in graph or len(graph) < len(nodes)):
            raise InputError(
                f"{file} differs from the other files in its nodes, and not all files name them. "
                "Name the rows and columns in every file."
            )
    weights = Laplacian.adjacency(Laplacian.from_graphs(graphs, nodes))
    return rows, weights, [str(node) for node in nodes]


def _read_graph(path: Path, source: Observations) -> Any:
    import networkx  # slow to import

    if path.suffix.lower() == ".graphml":
        try:
            graph = networkx.read_graphml(path)
        except (ParseError, networkx.NetworkXError, ValueError, KeyError) as error:
            raise InputError(f"{path} is not whole GraphML ({error}). Save it again.") from None
        if graph.is_directed() or graph.is_multigraph():
            raise InputError(f"{path} is directed or has an edge twice. Give each pair one weight.")
        return graph
    matrix, names = read_matrix(path, source.table.dialect, source.variable)
    if np.allclose(matrix.sum(axis=1), 0, atol=1e-4 * np.abs(matrix).max()):
        matrix = Laplacian.adjacency(matrix)
    if not np.allclose(matrix, matrix.T, atol=1e-4 * np.abs(matrix).max()):
        raise InputError(f"{path} is not symmetric and complete. Give each edge in both halves.")
    return networkx.from_numpy_array(matrix, nodelist=names or range(1, len(matrix) + 1))
