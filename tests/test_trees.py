"""The space of phylogenetic trees, and its Newick text."""

import json

import numpy as np
import pandas as pd
import pytest

from geomixed import FrechetRegression, GeodesicMixedModel, InputError, Note, analysis
from geomixed.notes import collected
from geomixed.spaces import Euclidean, Trees
from geomixed.spaces.trees import orthant
from geomixed.spaces.trees.geodesics import Geodesic
from geomixed.spaces.trees.newick import read_tree
from made_up_trees import (
    excess_of_five_leaves,
    random_edges,
    random_trees,
    shortest_of_all_paths,
    tree_study,
)
from references import ROOT, close

SPACE = Trees()
pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def quartet(pair, length):
    """A with its neighbour, and the other two. The three such trees are the legs of a tripod."""
    others = ",".join(f"{leaf}:1" for leaf in "BCD" if leaf != pair)
    return f"(A:1,{pair}:1,({others}):{length});"


def test_distances_against_an_exhaustive_search_and_geomstats():
    case = json.loads((ROOT / "tests/oracles/trees.json").read_text())
    for pair in case["pairs"]:
        found = [space.distance(pair["a"], pair["b"]) for space in (SPACE, Trees(False))]
        expected = [pair["distance"], pair["distance_interior_edges"]]
        close(found, expected, case["settings"]["tolerance"])


def test_no_path_is_shorter_between_unresolved_trees(rng):
    for _ in range(40):
        x, y = (dict(list(random_edges(7, rng).items())[rng.integers(3) :]) for _ in range(2))
        close(Geodesic(x, y).length, shortest_of_all_paths(x, y))


@pytest.mark.parametrize("leaves", [4, 7, 15, 70])
def test_triangles_are_thin_and_geodesics_keep_their_speed(leaves, rng):
    a, b, c = (random_trees(20, leaves, rng) for _ in range(3))
    s, t = rng.random((2, 20))
    ab, ac, bc = SPACE.distance(a, b), SPACE.distance(a, c), SPACE.distance(b, c)
    close(SPACE.distance(b, a), ab)
    close(SPACE.distance(a, a), np.zeros(20))
    assert (ab <= ac + bc).all()
    between = SPACE.geodesic(a, b, t)
    close(SPACE.distance(a, between), t * ab)
    close(SPACE.distance(SPACE.geodesic(a, b, s), between), np.abs(s - t) * ab)
    in_the_plane = (1 - t) * ac**2 + t * bc**2 - t * (1 - t) * ab**2
    assert (SPACE.distance(c, between) ** 2 <= in_the_plane + 1e-9).all()


@pytest.mark.parametrize("reach", [0.5, 1.5, 5])
def test_no_topology_of_five_leaves_has_a_better_mean(reach, rng):
    for _ in range(8):
        time, trees = rng.random(5), random_trees(5, 5, rng)
        weights = 1 / 5 + (time - time.mean()) * (reach - time.mean()) / time.var() / 5
        mean = FrechetRegression(Trees(False)).fit(time, trees).predict([reach])[0]
        mean, *edges = (read_tree(tree, False).edges for tree in (mean, *trees))
        assert excess_of_five_leaves(mean, edges, weights) < 1e-8


def test_a_mean_near_the_star_tree_has_two_short_edges():
    trees = ["(A,(B,E):0.9468,(C,D):0.2498);", "(A,((B,D):0.5384,E):0.8705,C);"]
    trees.append("(A,B,((C,D):0.8714,E):0.6953);")
    weights, space = np.array([0.3427, 0.4147, 0.2426]), Trees(False).for_objects(trees)
    mean = space.from_chart(space.means(weights[None], space.to_chart(trees)).points[0])
    mean, *edges = (read_tree(tree, False).edges for tree in (mean, *trees))
    assert len(mean) == 2 and excess_of_five_leaves(mean, edges, weights) < 1e-8


@pytest.mark.parametrize("leaves", [5, 8, 12])
def test_noise_free_paths_are_recovered_across_changes_of_topology(leaves, rng):
    """Theorem 1. The outer visits see the splits of the ends, which no method can guess."""
    start, end = random_trees(10, leaves, rng), random_trees(10, leaves, rng)
    time = np.column_stack([np.full(10, 0.02), rng.random(10), np.full(10, 0.98)])
    visits = SPACE.geodesic(start[:, None], end[:, None], time)
    model = GeodesicMixedModel(SPACE, time_range=(0, 1))
    model.fit(visits.ravel(), np.arange(10).repeat(3), time.ravel())
    close(SPACE.distance(model.endpoints_, np.column_stack([start, end])), np.zeros((10, 2)), 1e-8)


@pytest.mark.parametrize("leaves", [5, 8, 12])
@pytest.mark.parametrize("visits", [2, 4])
def test_wherever_the_visits_lie_the_path_between_them_is_recovered(leaves, visits, rng):
    start, end = random_trees(40, leaves, rng), random_trees(40, leaves, rng)
    time = rng.random((40, visits))
    trees = SPACE.geodesic(start[:, None], end[:, None], time)
    model = GeodesicMixedModel(SPACE, time_range=(0, 1))
    ends = model.fit(trees.ravel(), np.arange(40).repeat(visits), time.ravel()).endpoints_
    assert SPACE.distance(SPACE.geodesic(ends[:, :1], ends[:, 1:], time), trees).max() < 1e-6


@pytest.mark.parametrize("method", ["two_step", "reml"])
def test_a_common_path_is_recovered_from_two_visits_each(method, rng):
    ends, time = random_trees(2, 8, rng), rng.uniform([0, 0.9], [0.1, 1], (6, 2)).ravel()
    model = GeodesicMixedModel(SPACE, method, (0, 1))
    model.fit(SPACE.geodesic(*ends, time), np.arange(6).repeat(2), time)
    t = np.linspace(0, 1, 5)
    close(SPACE.distance(model.predict(None, t)[0], SPACE.geodesic(*ends, t)), np.zeros(5), 1e-8)


@pytest.mark.parametrize(("first", "mean"), [(5, 1), (1.5, 0)])
def test_a_mean_sticks_to_the_middle_of_a_tripod_and_says_so(first, mean):
    """A leg is taken only if it outweighs the other two together."""
    trees = [quartet("B", first), quartet("C", 1), quartet("D", 1)]
    space = SPACE.for_objects(trees)
    with collected() as notes:
        (point,), (held,) = space.means(np.full((1, 3), 1 / 3), space.to_chart(trees))
    close(space.distance(space.from_chart(point), quartet("B", mean)), 0)
    assert held == any("boundary" in note["text"] for note in notes) == (mean == 0)


def test_a_split_that_no_tree_has_is_reported():
    with pytest.warns(Note, match="no finding"):
        (tree,) = (
            FrechetRegression(SPACE).fit([0, 1], [quartet("B", 2), quartet("B", 1)]).predict([3])
        )
    close(SPACE.distance(tree, quartet("B", 1)), 2)


def test_unconverged_means_are_reported(monkeypatch, rng):
    monkeypatch.setattr(orthant, "MAX_STEPS", 1)
    with pytest.warns(Note, match="did not converge"):
        FrechetRegression(SPACE).fit(rng.random(4), random_trees(4, 9, rng)).predict([1])


def test_within_one_topology_reml_is_that_of_the_lengths(rng):
    subject, time = np.arange(12).repeat(3), rng.random(36)
    lengths = 9 + rng.normal(size=(12, 7))[subject] + time[:, None] + rng.normal(0, 0.3, (36, 7))
    pattern = "(A:{},B:{},(C:{},(D:{},E:{}):{}):{});".format
    trees = GeodesicMixedModel(SPACE, "reml").fit([pattern(*x) for x in lengths], subject, time)
    vectors = GeodesicMixedModel(Euclidean(), "reml").fit(lengths, subject, time)
    close(trees.variance_components_.error, vectors.variance_components_.error, 1e-6)
    expected = [pattern(*x) for x in vectors.endpoints_.reshape(-1, 7)]
    close(SPACE.distance(trees.endpoints_.ravel(), expected), np.zeros(24), 1e-5)


def test_the_split_that_grows_in_one_arm_is_found(rng):
    subject, time = np.arange(24).repeat(3), np.tile([0, 1, 2], 24)
    lengths = rng.uniform(1, 1.5, (72, 7))
    lengths[:, 5] += time * (subject % 2)
    trees = ["(A:{},B:{},(C:{},(D:{},E:{}):{}):{});".format(*x) for x in lengths]
    model = GeodesicMixedModel(SPACE, "reml", formula="arm * time")
    model.fit(trees, subject, time, pd.DataFrame({"arm": ["a", "b"] * 12}))
    found = analysis.locate(model, "arm:time").table.query("p_adjusted < 0.05")
    assert list(found["entry"]) == ["(D,E)"]
    close(found["estimate"], [1], 0.1)


@pytest.mark.parametrize("leaves", [6, 70])
def test_a_stored_model_predicts_the_same(leaves, tmp_path, rng):
    model = GeodesicMixedModel(SPACE, "reml").fit(**tree_study(4, 3, leaves, 0.02, rng, 0.05))
    model.save(tmp_path / "model.npz")
    z = {"arm": "treated"}
    assert GeodesicMixedModel.load(tmp_path / "model.npz").predict(z, 0.5) == model.predict(z, 0.5)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("((C:3,D:4):2,(B:2,A:1):3);", "root of degree two"),
        ("(A:0.25,(B:2,(C:3,D:4):5):0.75);", "root of degree two"),
        ("(A:1,B:2,((C:3,D:4):1):4);", "one child"),
        ("(A:1,B:2,(C:3,D:4):5):7;", "above the root"),
        ("[&U] (A:1,B:2,(C:3,D:4)95:5[&rate=1,x={2,3}]);", "support values"),
        ("('A':1,\"B\":2,(C:3,D:4):5);", "quotes"),
        (" (A:1e0,\r\n B : 2, (C:3.,D:+4):.5E1)\n", "semicolon"),
        ("(A:1,B:2," + "(" * 50_000 + "C:3,D:4" + "):0" * 49_999 + "):5);", "one child"),
    ],
    ids=lambda value: value[:20],
)
def test_every_spelling_of_one_tree(text, remark):
    with collected() as notes:
        assert SPACE.geodesic(text, text, 0) == "(A:1,B:2,(C:3,D:4):5);"
    assert any(remark in note["text"] for note in notes)


def test_awkward_names_and_the_deepest_tree_are_written_back():
    names = "('Müller''s, (a)':1,'a b':2,'c:d;[e]':3);"
    assert SPACE.geodesic(names, names, 0) == names
    ladder = "".join(f"(t{k:03}:1," for k in range(2, 999)) + "t999:1" + "):1" * 997
    text = f"(t000:1,t001:1,{ladder});"
    assert SPACE.geodesic(text, text, 0) == text


def test_leaf_edges_need_no_lengths_in_the_papers_distance():
    close(Trees(False).distance("(A,B,(C,D):2);", "(A,C,(B,D):1);"), 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(A:1,B:1,(C:1,D:1):1;", "never closed"),
        ("(A:1,B:1,C:1,D:1));", "character 18"),
        ("(A:1,B b:1,C:1,D:1);", "character 8.*quotes"),
        ("(A:1,'B:1,C:1,D:1);", "not Newick"),
        ("(A:1,B:nan,C:1,D:1);", "'nan'.*not a number"),
        ("(A:1,B:1e999,C:1,D:1);", "not a number"),
        ("(A:1,B:1,C:1,D:1);(A:1,B:1,C:1,D:1);", "one tree for each visit"),
        ("#NEXUS\nbegin trees;", "NEXUS"),
        ("", "no brackets"),
        ("(A:1,B:1,(C:1,D:1));", r"no length on the edge to \(A,B\)"),
        ("(A:1,B,(C:1,D:1):1);", "no length on the edge to B.*leaf_edges"),
        ("(A:1,B:1,(C:1,D:1):-0.1);", "negative length -0.1"),
        ("(A:1,B:1,(C:1,E:1):1);", "has 'E' and lacks 'D'"),
        ("(A:1,B:1,(C:1,C:1):1);", "C twice"),
        ("(A:1,B:1,(C:1,:1):1);", "without a name"),
        ("(A:1,B:1);", "2 leaves"),
        (None, "give a Newick string"),
    ],
)
def test_bad_trees(text, cause):
    with pytest.raises(InputError, match=f"index 1.*{cause}"):
        GeodesicMixedModel(SPACE).fit([quartet("B", 1), text], [1, 1], [0, 1])
