"""The networks of a group's fitted matrices."""

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.networks import Networks, as_graph, global_efficiency, modularity, seeded_igraph


def network_measures(matrices: Array, networks: Networks) -> pd.DataFrame:
    """One row for each matrix of (N, K, K)."""
    rows = []
    for adjacency in map(networks.adjacency, matrices):
        membership = networks.membership(adjacency)
        rows.append(
            {
                "modularity": modularity(adjacency, membership),
                "efficiency": networks.efficiency(adjacency),
                "binary_efficiency": global_efficiency(1.0 * (adjacency > 0)),
                "communities": len(np.unique(membership)),
                "edges": np.count_nonzero(adjacency) // 2,
            }
        )
    return pd.DataFrame(rows)


def drawn_networks(
    matrices: Array, networks: Networks, rng: np.random.Generator
) -> dict[str, Array]:
    """The `adjacency`, `membership` and `position` of the nodes for matrices (..., K, K)."""
    adjacency = np.vectorize(networks.adjacency, signature="(k,k)->(k,k)")(matrices)
    return {
        "adjacency": adjacency,
        "membership": np.vectorize(networks.membership, signature="(k,k)->(k)")(adjacency),
        "position": np.vectorize(lambda each: _layout(each, rng), signature="(k,k)->(k,d)")(
            adjacency
        ),
    }


def _layout(adjacency: Array, rng: np.random.Generator) -> Array:
    """(K, 2): Fruchterman and Reingold's placement of the nodes."""
    with seeded_igraph(int(rng.integers(2**32))):
        return np.array(as_graph(adjacency).layout_fruchterman_reingold(weights="weight").coords)
