"""The Bures-Wasserstein space. Tests that all spaces share are run on it elsewhere."""

import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.optimize import minimize

from geomixed import FrechetRegression, GeodesicMixedModel, InputError, Note
from geomixed.spaces import BuresWasserstein, bures
from made_up import objects_in
from references import close, oracle

SPACE = BuresWasserstein()


def test_against_pyriemann():
    inputs, outputs, settings = oracle("more_spaces")
    expected = outputs["bures_wasserstein"]
    fit = FrechetRegression(SPACE).fit(inputs["x"], inputs["matrices"]).predict(inputs["xout"])
    close(fit, expected["fit"], settings["tolerance"])
    close(SPACE.distance(*inputs["matrices"][:2]), expected["distance_0_1"])


def test_geodesics_follow_the_optimal_map_at_constant_speed(rng):
    a, b = objects_in(SPACE, 2, rng)
    root, t = sqrtm(a), np.linspace(-0.5, 1.5, 9)
    optimal = np.linalg.inv(root) @ sqrtm(root @ b @ root) @ np.linalg.inv(root)
    maps = np.eye(4) + t[:, None, None] * (optimal - np.eye(4))
    path = SPACE.geodesic(a, b, t)
    close(path, maps @ a @ maps)
    close(SPACE.distance(path[:, None], path), np.abs(t[:, None] - t) * SPACE.distance(a, b))


@pytest.mark.parametrize("reach", [0.5, 2, 20])
def test_a_general_optimiser_finds_no_better_mean(reach, rng):
    for _ in range(4):
        time, points = rng.random(5), SPACE.to_chart(objects_in(SPACE, 5, rng)[:, :3, :3])
        weights = 1 / 5 + (time - time.mean()) * (reach - time.mean()) / time.var() / 5
        (mean,) = SPACE.means(weights[None], points).points

        def value(factor, weights=weights, points=points):
            return weights @ SPACE.point_distance(factor, points) ** 2

        assert value(mean) <= minimize(value, points[0], method="L-BFGS-B").fun + 1e-7


def test_a_variance_that_would_pass_zero_stops_there():
    """Diagonal matrices move straight in their standard deviations."""
    objects = [np.diag([9, 1]), np.diag([4, 4])]
    close(SPACE.geodesic(*objects, 4), np.diag([0, 25]))
    model = GeodesicMixedModel(SPACE, time_range=(0, 4))
    with pytest.warns(Note, match="unreliable"):
        model.fit(objects, [1, 1], [0, 1])
    close(model.endpoints_[0], [objects[0], np.diag([0, 25])])
    assert model.estimator_.ends.projected.tolist() == [[False, True]]


def test_linear_coordinates_keep_the_distance_from_the_mean(rng):
    points = SPACE.to_chart(objects_in(SPACE, 12, rng))
    vectors, lift = SPACE.tangent(points)
    close(vectors.mean(axis=0), np.zeros(10))
    close(np.linalg.norm(vectors, axis=1), SPACE.point_distance(lift(np.zeros(10)), points))
    close(lift(vectors), points)


def test_singular_matrices_have_distances_but_are_not_fitted():
    objects = [np.eye(2), np.ones((2, 2))]
    close(SPACE.distance(*objects) ** 2, 4 - 2 * np.sqrt(2))
    with pytest.raises(InputError, match=r"index 1 is singular.*PowerSPD"):
        GeodesicMixedModel(SPACE).fit(objects, [1, 1], [0, 1])


def test_unconverged_means_are_reported(monkeypatch, rng):
    monkeypatch.setattr(bures, "MAX_STEPS", 1)
    with pytest.warns(Note, match="did not converge"):
        FrechetRegression(SPACE).fit(rng.random(9), objects_in(SPACE, 9, rng)).predict([1])
