"""Correlation matrices as weighted graphs: edges, communities, modularity and efficiency."""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from geomixed.arrays import Array
from geomixed.notes import InputError, warn
from geomixed.settings import Settings, setting

if TYPE_CHECKING:
    # These are slow to import, so each function that needs one does so itself.
    import igraph
    import networkx

LOUVAIN_SEARCHES = 3


@dataclass(frozen=True)
class Networks(Settings):
    """The `networks` settings, and the measures that follow from them.

    Parameters
    ----------
    density : float, default 0.15
        The share of edges kept, by absolute value.
    min_correlation : float, default None
        If set, the signed correlations from this value up are kept instead.
    communities : {"leading_eigenvector", "fast_greedy", "louvain"}
        How communities are found; by default in the first way.
    edge_length : {"inverse_weight", "weight"}
        The length of an edge in global efficiency; by default the first.
    positive_only : bool, default False
        Negative correlations are never edges.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import Networks
    >>> matrix = np.array([[1, 0.6, -0.5], [0.6, 1, 0.1], [-0.5, 0.1, 1]])
    >>> list(Networks(min_correlation=0.3).graph(matrix).edges)
    [(0, 1)]
    """

    density: float = setting(0.15, "the share of edges kept, by absolute value", ge=0, le=1)
    min_correlation: float | None = setting(
        None, "if set, keep signed correlations from this value up instead", gt=0, le=1
    )
    communities: Literal["leading_eigenvector", "fast_greedy", "louvain"] = setting(
        "leading_eigenvector", "or fast_greedy, or louvain"
    )
    edge_length: Literal["inverse_weight", "weight"] = setting(
        "inverse_weight", "or weight; for global efficiency"
    )
    positive_only: bool = setting(False, "negative correlations are never edges")

    def adjacency(self, matrix: Array) -> Array:
        """(K, K): the largest absolute values, or the signed ones from `min_correlation` up."""
        upper = ~np.tri(len(matrix), dtype=bool)
        if self.min_correlation is None:
            weights = matrix[upper].clip(0) if self.positive_only else np.abs(matrix[upper])
            weights = _largest(weights, round(self.density * len(weights)))
        else:
            weights = np.where(matrix[upper] >= self.min_correlation, matrix[upper], 0)
        adjacency = np.zeros(matrix.shape)
        # Anything smaller is rounding error.
        adjacency[upper] = np.where(weights > 1e-8, weights, 0)
        return adjacency + adjacency.T

    def membership(self, adjacency: Array) -> Array:
        """(K,): each node's community."""
        if not adjacency.any():
            return np.arange(len(adjacency))
        if self.communities == "louvain":
            return _louvain(adjacency)
        import igraph

        graph = as_graph(adjacency)
        if self.communities == "leading_eigenvector":
            # The eigenvector search starts at a random vector, which must not vary between runs.
            try:
                with seeded_igraph(0):
                    return np.array(
                        graph.community_leading_eigenvector(weights="weight").membership
                    )
            except igraph.InternalError:
                warn("The leading eigenvector of a graph was not found; fast greedy stood in.")
        return np.array(graph.community_fastgreedy("weight").as_clustering().membership)

    def negative_share(self, matrix: Array) -> float:
        """The share of the edges whose correlation is negative. They count as positive."""
        correlations = matrix[self.adjacency(matrix) > 0]
        return float(np.mean(correlations < 0)) if correlations.size else 0.0

    def graph(self, matrix: Array, names: Sequence[str] | None = None) -> "networkx.Graph":
        """A correlation matrix as a graph.

        Parameters
        ----------
        matrix : array (K, K)
            The correlations.
        names : sequence (K,) of str, optional
            Of the nodes, which are otherwise numbered from 0.

        Returns
        -------
        networkx.Graph
            Nodes have their `community`, and edges their `weight` and signed `correlation`.

        Examples
        --------
        >>> import numpy as np
        >>> from geomixed import Networks
        >>> matrix = np.array([[1, 0.6, -0.5], [0.6, 1, 0.1], [-0.5, 0.1, 1]])
        >>> Networks(density=2 / 3).graph(matrix, ["a", "b", "c"]).edges["a", "c"]
        {'weight': 0.5, 'correlation': -0.5}
        """
        import networkx

        adjacency = self.adjacency(matrix)
        nodes = list(range(len(matrix)) if names is None else names)
        if len(set(nodes)) != len(matrix):
            raise InputError(f"A graph of {len(matrix)} nodes needs as many different names.")
        graph = networkx.Graph()
        for node, community in zip(nodes, self.membership(adjacency).tolist(), strict=True):
            graph.add_node(node, community=community)
        for i, j in np.argwhere(np.triu(adjacency)):
            weight, correlation = float(adjacency[i, j]), float(matrix[i, j])
            graph.add_edge(nodes[i], nodes[j], weight=weight, correlation=correlation)
        return graph

    def efficiency(self, adjacency: Array) -> float:
        inverse = np.divide(1, adjacency, out=np.zeros_like(adjacency), where=adjacency > 0)
        return global_efficiency(inverse if self.edge_length == "inverse_weight" else adjacency)

    def measures(self, matrices: Array) -> Array:
        """The modularity and the global efficiency of correlation matrices.

        Parameters
        ----------
        matrices : array (..., K, K)
            One correlation matrix, or a stack of them.

        Returns
        -------
        array (..., 2)
            The modularity and the efficiency of each.

        Examples
        --------
        >>> import numpy as np
        >>> from geomixed import Networks
        >>> two_pairs = np.kron(np.eye(2), [[1, 0.6], [0.6, 1]])
        >>> Networks(density=1 / 3).measures(two_pairs).round(6).tolist()
        [0.5, 0.2]
        """
        graphs = map(self.adjacency, matrices.reshape(-1, *matrices.shape[-2:]))
        values = [
            (modularity(each, self.membership(each)), self.efficiency(each)) for each in graphs
        ]
        return np.reshape(values, (*matrices.shape[:-2], 2))


def _largest(weights: Array, count: int) -> Array:
    """All but the largest are set to 0. Of equal ones, the first stay."""
    least = np.partition(weights, -count)[-count] if count else np.inf
    kept = weights > least
    kept[np.flatnonzero(weights == least)[: count - kept.sum()]] = True
    return np.where(kept, weights, 0)


def _louvain(adjacency: Array) -> Array:
    """The best of a few searches. Their seeds are fixed, so a graph has one answer."""
    import networkx

    graph, found = networkx.from_numpy_array(adjacency), []
    for seed in range(LOUVAIN_SEARCHES):
        membership = np.empty(len(adjacency), int)
        for number, nodes in enumerate(networkx.community.louvain_communities(graph, seed=seed)):
            membership[list(nodes)] = number
        found.append(membership)
    return max(found, key=lambda membership: modularity(adjacency, membership))


def matched_communities(memberships: Array) -> Array:
    """Memberships (..., K), renumbered so that a community keeps its number from one to the next.

    Each is paired with the earlier number that it overlaps most. In the first, the largest is 0.
    """
    from scipy.optimize import linear_sum_assignment

    stack = memberships.reshape(-1, memberships.shape[-1])
    matched = np.empty_like(stack)
    earlier = np.zeros((0, stack.shape[1]))  # how often each node has had each number
    for row, membership in enumerate(stack):
        labels, sizes = np.unique(membership, return_counts=True)
        members = labels[np.argsort(-sizes, kind="stable"), None] == membership
        overlap = members @ earlier.T
        numbers = np.full(len(members), -1)
        new, old = linear_sum_assignment(overlap, maximize=True)
        numbers[new] = np.where(overlap[new, old] > 0, old, -1)
        unmatched = numbers < 0
        numbers[unmatched] = len(earlier) + np.arange(unmatched.sum())
        earlier = np.pad(earlier, ((0, unmatched.sum()), (0, 0)))
        earlier[numbers] += members
        matched[row] = numbers[members.argmax(axis=0)]
    return matched.reshape(memberships.shape)


@contextmanager
def seeded_igraph(seed: int) -> Iterator[None]:
    import igraph

    igraph.set_random_number_generator(random.Random(seed))
    try:
        yield
    finally:
        igraph.set_random_number_generator(random)


def as_graph(adjacency: Array) -> "igraph.Graph":
    import igraph

    rows, columns = np.nonzero(np.triu(adjacency))
    edges = list(zip(rows.tolist(), columns.tolist(), strict=True))
    return igraph.Graph(
        len(adjacency), edges, edge_attrs={"weight": adjacency[rows, columns].tolist()}
    )


def modularity(adjacency: Array, membership: Array) -> float:
    """Q = (1/2L) Σ_ij [a_ij − k_i k_j / 2L] δ(c_i, c_j), with k_i = Σ_j a_ij and 2L = Σ_i k_i."""
    strength = adjacency.sum(axis=1)
    if not strength.any():
        warn("A network has no edges, so it has no modularity. Lower the threshold in `networks`.")
        return np.nan
    expected = np.outer(strength, strength) / strength.sum()
    return float((adjacency - expected)[membership[:, None] == membership].sum() / strength.sum())


def global_efficiency(lengths: Array) -> float:
    """The mean over pairs of 1/(shortest path), from edge lengths (K, K) with 0 for no edge."""
    weights = "weight" if lengths.any() else None
    return float(np.mean(as_graph(lengths).harmonic_centrality(weights=weights)))
