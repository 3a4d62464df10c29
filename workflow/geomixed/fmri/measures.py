"""The networks of a group's fitted matrices."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.fmri.atlas import Atlas, region_centres
from geomixed.networks import (
    Networks,
    as_graph,
    global_efficiency,
    matched_communities,
    modularity,
    seeded_igraph,
)
from geomixed.notes import warn

if TYPE_CHECKING:
    import networkx

FEW_NEGATIVE = 0.05


def network_measures(matrices: Array, networks: Networks) -> pd.DataFrame:
    """One row for each matrix of (N, K, K)."""
    rows = []
    for matrix in matrices:
        adjacency = networks.adjacency(matrix)
        membership = networks.membership(adjacency)
        rows.append(
            {
                "modularity": modularity(adjacency, membership),
                "efficiency": networks.efficiency(adjacency),
                "binary_efficiency": global_efficiency(1.0 * (adjacency > 0)),
                "communities": len(np.unique(membership)),
                "edges": np.count_nonzero(adjacency) // 2,
                "negative_share": networks.negative_share(matrix),
            }
        )
    table = pd.DataFrame(rows)
    if (most := table["negative_share"].max()) > FEW_NEGATIVE:
        warn(
            f"Up to {most:.0%} of a fitted network's edges are negative correlations, which count "
            "as positive, as in the paper. Set networks.positive_only to leave them out."
        )
    return table


def drawn_networks(
    matrices: Array, networks: Networks, rng: np.random.Generator
) -> dict[str, Array]:
    """The `adjacency`, `membership` and `position` of the nodes for matrices (..., K, K).

    A node has one position in all of them, from the mean of the networks.
    """
    adjacency = np.vectorize(networks.adjacency, signature="(k,k)->(k,k)")(matrices)
    membership = np.vectorize(networks.membership, signature="(k,k)->(k)")(adjacency)
    position = _layout(adjacency.reshape(-1, *adjacency.shape[-2:]).mean(axis=0), rng)
    return {
        "adjacency": adjacency,
        "membership": matched_communities(membership),
        "position": np.broadcast_to(position, (*adjacency.shape[:-1], 2)),
    }


def fitted_graphs(
    stored: dict[str, Any], networks: Networks, atlas: Atlas
) -> dict[str, "networkx.Graph"]:
    """The stored networks at both ends, or each condition, and each profile, by a file's name."""
    nodes = pd.DataFrame({"network": atlas.region_lobes}, atlas.regions)
    if nodes.index.has_duplicates:
        nodes.index += [f" {label}" for label in atlas.region_labels]
    if (centres := region_centres(atlas)) is not None:
        nodes[["x", "y", "z"]] = centres
    graphs, conditions = {}, stored.get("conditions")
    for when, end in enumerate(conditions or ("start", "end")):
        step = {"condition": end} if conditions else {"time": float(stored["times"][when])}
        for row, profile in enumerate(stored["profiles"].itertuples()):
            graph = networks.graph(stored["matrices"][when, row], list(nodes.index))
            attributes = nodes.assign(community=stored["membership"][when, row])
            graph.add_nodes_from(attributes.to_dict("index").items())
            graph.graph.update(step, covariate=profile.covariate, level=profile.level)
            graphs[f"{profile.covariate}_{profile.level.rstrip('%')}_{end}".lstrip("_")] = graph
    return graphs


def _layout(adjacency: Array, rng: np.random.Generator) -> Array:
    """(K, 2): Fruchterman and Reingold's placement of the nodes."""
    graph = as_graph(adjacency / (adjacency.max() or 1))  # Weights may be counts in the thousands.
    with seeded_igraph(int(rng.integers(2**32))):
        places = np.array(graph.layout_fruchterman_reingold(weights="weight").coords)
    # Nodes with few edges drift far out, and would leave the others no room.
    places -= np.median(places, axis=0)
    radius = np.linalg.norm(places, axis=1, keepdims=True)
    return places / np.maximum(1, radius / (1.25 * np.quantile(radius, 0.9)))
