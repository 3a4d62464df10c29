"""Weighted undirected networks on one set of nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomixed.arrays import Array, as_floats, blocks
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.spaces.base import FlatSpace, Means, require
from geomixed.spaces.matrices import ENTRY_TOLERANCE, as_matrices, check_symmetric

MAX_STEPS = 100


class Laplacian(FlatSpace):
    """Graph Laplacians L = diag(W1) − W (N, K, K), with the Frobenius distance.

    A mean is the Laplacian without negative edges that is nearest to the average. Objects may
    also be networkx graphs, whose nodes are put in sorted order.

    Examples
    --------
    >>> from geomixed.spaces import Laplacian
    >>> weak, strong = Laplacian.from_edges([[("a", "b", 1)], [("a", "b", 3)]])
    >>> float(Laplacian().distance(weak, strong))
    4.0
    """

    name = "laplacian"
    object_ndim = 2

    @staticmethod
    def from_adjacency(weights: ArrayLike) -> Array:
        """The Laplacians of edge weights.

        Parameters
        ----------
        weights : array (..., K, K)
            Symmetric. The diagonal, of loops, plays no part.

        Returns
        -------
        array (..., K, K)

        Examples
        --------
        >>> from geomixed.spaces import Laplacian
        >>> Laplacian.from_adjacency([[0, 2], [2, 0]]).tolist()
        [[2.0, -2.0], [-2.0, 2.0]]
        """
        laplacians = -as_floats(weights, "edge weights")
        diagonal = np.einsum("...kk->...k", laplacians)
        diagonal[...] = 0
        diagonal[...] = -laplacians.sum(axis=-1)
        return laplacians + 0.0  # Without negative zeros.

    @staticmethod
    def adjacency(laplacians: ArrayLike) -> Array:
        """The edge weights of Laplacians, such as those of a fit.

        Parameters
        ----------
        laplacians : array (..., K, K)

        Returns
        -------
        array (..., K, K)
            With zeros on the diagonal.

        Examples
        --------
        >>> from geomixed.spaces import Laplacian
        >>> Laplacian.adjacency([[2, -2], [-2, 2]]).tolist()
        [[0.0, 2.0], [2.0, 0.0]]
        """
        array = as_floats(laplacians, "Laplacians")
        return np.where(np.eye(array.shape[-1], dtype=bool), 0, 0.0 - array)

    @classmethod
    def from_edges(
        cls, networks: Sequence[Sequence[tuple[Any, ...]]], nodes: Sequence[Any] | None = None
    ) -> Array:
        """The Laplacians of lists of edges.

        Parameters
        ----------
        networks : sequence (N,) of lists
            Each edge is (a, b, weight), or (a, b) for a weight of 1.
        nodes : sequence (K,), optional
            The order of rows and columns. By default, all nodes that occur, sorted.

        Returns
        -------
        array (N, K, K)

        Examples
        --------
        >>> from geomixed.spaces import Laplacian
        >>> Laplacian.from_edges([[("a", "b", 2), ("b", "c")]])[0].diagonal().tolist()
        [2.0, 3.0, 1.0]
        """
        import networkx  # slow to import

        graphs = []
        for edges in networks:
            graphs.append(networkx.MultiGraph())
            graphs[-1].add_weighted_edges_from((*edge, 1)[:3] for edge in edges)
        return cls.from_graphs(graphs, nodes)

    @classmethod
    def from_graphs(cls, graphs: Sequence[Any], nodes: Sequence[Any] | None = None) -> Array:
        """The Laplacians of networkx graphs.

        Parameters
        ----------
        graphs : sequence (N,) of networkx.Graph
            Undirected. An edge without a `weight` has the weight 1.
        nodes : sequence (K,), optional
            The order of rows and columns. By default, all nodes that occur, sorted.

        Returns
        -------
        array (N, K, K)

        Examples
        --------
        >>> from geomixed.spaces import Laplacian
        >>> import networkx
        >>> Laplacian.from_graphs([networkx.path_graph(3)])[0].diagonal().tolist()
        [1.0, 2.0, 1.0]
        """
        import networkx

        nodes = nodes_of(graphs) if nodes is None else list(nodes)
        if lacking := sum(len(graph) < len(nodes) for graph in graphs):
            assumed(f"{lacking} networks lack some of the {len(nodes)} nodes, which get no edges.")
        weights = []
        for index, graph in enumerate(graphs):
            if unknown := set(graph) - set(nodes):
                raise InputError(f"The graph at index {index} has other nodes: {listing(unknown)}.")
            whole = networkx.Graph(graph)
            if graph.is_directed() or whole.number_of_edges() < graph.number_of_edges():
                raise InputError(
                    f"The graph at index {index} is directed or has an edge twice. Give each pair "
                    "of nodes one weight."
                )
            whole.add_nodes_from(nodes)
            weights.append(networkx.to_numpy_array(whole, nodes))
        if np.einsum("nkk->nk", weights).any():
            assumed("Edges from a node to itself are not used.")
        return cls.from_adjacency(weights)

    def to_chart(self, objects: Any) -> Array:
        given_graphs = isinstance(objects, Sequence) and objects and hasattr(objects[0], "adj")
        return super().to_chart(self.from_graphs(objects) if given_graphs else objects)

    def chart(self, objects: Array) -> Array:
        check_symmetric(objects)
        slack = ENTRY_TOLERANCE * np.abs(objects).max(axis=(1, 2))[:, None]
        require(
            np.abs(objects.sum(axis=2)) <= slack * np.sqrt(objects.shape[1]),
            "is not a Laplacian, whose rows sum to 0; Laplacian.from_adjacency converts weights",
        )
        weights = self.adjacency(objects + objects.mT) / 2
        require(weights >= -1e-8 * slack[..., None], "has a negative edge weight; remove it")
        return self.from_adjacency(weights.clip(0)).reshape(len(objects), -1)

    def from_chart(self, points: Array) -> Array:
        return as_matrices(points)

    def project(self, points: Array) -> Means:
        matrices, projected = as_matrices(points), np.zeros(len(points), bool)
        for block in blocks(matrices):
            weights = self.adjacency(matrices[block])
            lowest = weights.min(axis=(1, 2))
            projected[block] = lowest < -1e-10 * np.abs(weights).max(axis=(1, 2))
            if (lowest < 0).any():
                weights[lowest < 0] = _nearest_weights(weights[lowest < 0])
            matrices[block] = self.from_adjacency(weights)
        return Means(matrices.reshape(points.shape), projected)


def nodes_of(graphs: Sequence[Any]) -> list[Any]:
    nodes = {node for graph in graphs for node in graph}
    return sorted(nodes, key=None if len(set(map(type, nodes))) == 1 else str)


def _nearest_weights(target: Array) -> Array:
    """The W ≥ 0 whose Laplacian is nearest to that of the signed weights T, both (m, K, K).

    It is W_ij = max(0, T_ij − (u_i + u_j)/2), where u = W1 − T1 is the change of the degrees.
    That equation in u (m, K) is piecewise linear, and Newton's method solves it exactly.
    """
    size, degrees = target.shape[1], target.sum(axis=2)
    tolerance = 1e-13 * size * np.abs(target).max(axis=(1, 2))[:, None]
    change, off_diagonal = np.zeros(degrees.shape), 1 - np.eye(size)
    for _ in range(MAX_STEPS):
        weights = off_diagonal * (target - (change[:, :, None] + change[:, None, :]) / 2).clip(0)
        gap = weights.sum(axis=2) - degrees - change
        if (np.abs(gap) <= tolerance).all():
            break
        slope = (weights > 0) / 2
        np.einsum("mkk->mk", slope)[...] = 1 + slope.sum(axis=2)
        change += np.linalg.solve(slope, gap[..., None])[..., 0]
    else:
        warn("The search for the nearest network did not converge. A network near it is used.")
    return weights
