"""Fitted matrices as graphs."""

import networkx as nx
import numpy as np
import pytest

from geomixed import Note
from geomixed.fmri.measures import network_measures
from geomixed.networks import Networks, matched_communities, modularity
from geomixed.plots.brains import largest_changes
from references import close

MATRIX = np.array(
    [[1, 0.6, -0.5, 0.1], [0.6, 1, 0.2, -0.1], [-0.5, 0.2, 1, 0.4], [0.1, -0.1, 0.4, 1]]
)


def test_negative_edges_are_reported_or_left_out():
    with pytest.warns(Note, match="33% of a fitted network's edges are negative"):
        table = network_measures(MATRIX[None], Networks(density=0.5))
    close(table["negative_share"], [1 / 3])
    positive = Networks(density=0.5, positive_only=True)
    close(positive.adjacency(MATRIX), MATRIX * np.isin(MATRIX, [0.6, 0.4, 0.2]))


def test_a_graph_keeps_names_and_signs_in_graphml(tmp_path):
    nx.write_graphml(Networks(density=0.5).graph(MATRIX, ["a", "b", "<c>", "d"]), tmp_path / "g")
    graph = nx.read_graphml(tmp_path / "g")
    assert graph.number_of_edges() == 3
    assert graph.edges["a", "<c>"] == {"weight": 0.5, "correlation": -0.5}


def test_louvain_finds_planted_modules(rng):
    planted = np.repeat(np.arange(4), 10)
    matrix = np.corrcoef(rng.normal(size=(4, 200))[planted] + rng.normal(size=(40, 200)))
    networks = Networks(density=0.3, communities="louvain")
    adjacency = networks.adjacency(matrix)
    found = networks.membership(adjacency)
    assert np.array_equal(found[:, None] == found, planted[:, None] == planted)
    parts = [np.flatnonzero(planted == k) for k in range(4)]
    close(modularity(adjacency, found), nx.community.modularity(networks.graph(matrix), parts))


def test_a_community_keeps_its_number():
    """Also when it stops being the largest, and when it is back after a merger."""
    panels = [[5, 5, 5, 5, 2, 2, 2], [0, 0, 0, 1, 1, 1, 1], [3] * 7, [1, 1, 2, 1, 0, 0, 0]]
    expected = [[0, 0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 1, 1, 1], [0, 0, 2, 0, 1, 1, 1]]
    matched = matched_communities(np.array(panels))
    assert matched[[0, 1, 3]].tolist() == expected


def test_the_largest_changes_keep_their_sign():
    close(largest_changes(MATRIX, 2), MATRIX * np.isin(MATRIX, [0.6, -0.5]))
