"""Compositions, angles, networks and log-Euclidean matrices."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize, nnls

from geomixed import FrechetRegression, GeodesicMixedModel, InputError, Note
from geomixed.spaces import Circle, Composition, Euclidean, Laplacian, LogEuclidean
from references import close, oracle

METHODS = ["two_step", "reml"]


@pytest.mark.parametrize(
    ("space", "objects", "peer"),
    [
        (LogEuclidean(), "matrices", "log_euclidean"),
        (Composition("aitchison"), "shares", "aitchison"),
    ],
)
def test_against_pyriemann_and_scikit_bio(space, objects, peer):
    inputs, outputs, settings = oracle("more_spaces")
    fit = FrechetRegression(space).fit(inputs["x"], inputs[objects]).predict(inputs["xout"])
    close(fit, outputs[peer]["fit"], settings["tolerance"])
    close(space.distance(*inputs[objects][:2]), outputs[peer]["distance_0_1"])


@pytest.mark.parametrize("reach", [0.5, 3, 40])
def test_a_general_optimiser_finds_no_better_composition(reach, rng):
    space = Composition()
    for _ in range(15):
        shares = rng.dirichlet(np.ones(4), 5) * (rng.random((5, 4)) < [1, 0.7, 0.7, 0.7])
        time, points = rng.random(5), space.to_chart(shares)
        weights = 1 / 5 + (time - time.mean()) * (reach - time.mean()) / time.var() / 5
        (mean,) = space.means(weights[None], points).points

        def value(root, weights=weights, points=points):
            return weights @ space.point_distance(root / np.linalg.norm(root), points) ** 2

        assert mean.min() >= 0
        close(space.from_chart(mean).sum(), 1)
        assert value(mean) <= minimize(value, mean + 0.01, bounds=[(0, 2)] * 4).fun + 1e-9


def test_shares_per_cents_and_counts_are_one_composition():
    close(Composition().distance([[0.25, 0.75], [25, 75], [3, 9]], [1, 0]), [np.pi / 3] * 3)


def test_the_nearest_network_is_that_of_non_negative_least_squares(rng):
    upper = np.triu_indices(7, 1)
    edges = np.zeros((21, 7, 7))
    edges[np.arange(21), *upper] = 1
    basis = Laplacian.from_adjacency(edges + edges.mT).reshape(21, -1)
    signed = rng.normal(rng.normal(size=(200, 1)), 1, (200, 21)) @ basis
    found, projected = Laplacian().project(signed.copy())
    close(found, [nnls(basis.T, each)[0] @ basis for each in signed])
    assert list(projected) == list((Laplacian.adjacency(signed.reshape(-1, 7, 7)) < 0).any((1, 2)))


def test_graphs_edge_lists_and_adjacency_matrices_agree():
    graphs = [nx.Graph([("c", "a", {"weight": 2}), ("a", "b")]), nx.Graph([("b", "c")])]
    weights = [[[0, 1, 2], [1, 0, 0], [2, 0, 0]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]]]
    expected = Laplacian.from_adjacency(weights)
    close(expected[0], nx.laplacian_matrix(graphs[0], "abc").toarray())
    with pytest.warns(Note, match="1 networks lack some of the 3 nodes"):
        close(FrechetRegression(Laplacian()).fit([0, 1], graphs).predict([0, 1]), expected)
    close(Laplacian.from_edges([[("c", "a", 2), ("a", "b")]]), expected[:1])
    with pytest.raises(InputError, match="an edge twice"):
        Laplacian.from_edges([[("c", "a", 2), ("a", "c", 3)]])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("period", [360, 24, 2 * np.pi])
def test_angles_across_zero_are_fitted_like_numbers(method, period, rng):
    subject, time = np.arange(20).repeat(4), np.tile(np.arange(4.0), 20)
    angles = period * (0.04 * (time - 1.4) + rng.normal(0, 0.02, 80))
    circle = GeodesicMixedModel(Circle(period), method).fit(angles % period, subject, time)
    line = GeodesicMixedModel(Euclidean(), method).fit(angles, subject, time)
    close(circle.predict(None, [0, 2, 3]), line.predict(None, [0, 2, 3])[..., 0] % period, 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_drift_of_more_than_half_a_turn_is_warned_of(method, rng):
    subject, time = np.arange(20).repeat(5), np.tile(np.linspace(0, 1, 5), 20)
    with pytest.warns(Note, match="more than half a turn"):
        GeodesicMixedModel(Circle(), method).fit(rng.normal(200 * time, 5) % 360, subject, time)


def test_no_search_beats_the_mean_on_the_circle(rng):
    space, search = Circle(), np.arange(0, 360, 0.25)
    angles, weights = 10.0 * rng.integers(36, size=12), rng.normal(0, 0.4, (200, 12))
    weights += (1 - weights.sum(axis=1, keepdims=True)) / 12
    means = space.from_chart(space.means(weights, space.to_chart(angles)).points)
    lowest = (weights @ space.distance(angles[:, None], search) ** 2).min(axis=1)
    assert (np.vecdot(weights, space.distance(means[:, None], angles) ** 2) < lowest + 1e-6).all()


def test_angles_beyond_the_period_are_wrapped_and_reported():
    with pytest.warns(Note, match="outside the period"):
        close(Circle().distance(725, 355), 10)


@pytest.mark.parametrize(
    ("space", "objects", "cause"),
    [
        (Composition(), [[1, 1], [2, -1]], "index 1 has a negative share"),
        (Composition(), [[0, 0]], "only zeros"),
        (Composition("aitchison"), [[0, 1]], "use the metric sqrt"),
        (Circle(), [np.nan], "not a finite angle"),
        (Laplacian(), [[[0, 1], [1, 0]]], "from_adjacency"),
        (Laplacian(), [[[-1, 1], [1, -1]]], "negative edge"),
        (LogEuclidean(), [[[1, 1], [1, 1]]], "not positive definite"),
    ],
)
def test_objects_outside_the_space(space, objects, cause):
    with pytest.raises(InputError, match=cause):
        space.to_chart(objects)
