import numpy as np
import pytest
from scipy.special import ndtri

from geomixed import FrechetRegression, InputError, Note
from geomixed.distributions import quantile_densities
from geomixed.networks import Networks
from geomixed.spaces import (
    Correlation,
    Euclidean,
    LogCholesky,
    PowerSPD,
    Sphere,
    Wasserstein,
    sphere_means,
)
from geomixed.spaces.wasserstein import midpoints
from made_up import SPACES, objects_in
from references import close


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_metric_and_geodesic(space, rng):
    a, b, c = (objects_in(space, 30, rng) for _ in range(3))
    distance = space.distance(a, b)
    close(distance, space.distance(b, a))
    close(space.distance(a, a), np.zeros(30))
    assert (distance <= space.distance(a, c) + space.distance(c, b) + 1e-12).all()
    close(space.geodesic(a, b, 0), a)
    close(space.geodesic(a, b, 1), b)
    if space.name == "correlation":
        close(np.einsum("nkk->nk", space.geodesic(a, b, 0.3)), np.ones((30, 4)))
    else:
        close(space.distance(a, space.geodesic(a, b, 0.3)), 0.3 * distance)


@pytest.mark.parametrize("alpha", [0.5, 0.3, 1])
def test_correlations_along_a_path_are_those_of_its_geodesic(alpha, rng):
    space, t = Correlation(alpha), np.array([-2, 0, 0.4, 1, 3])
    a, b = (objects_in(space, 10, rng) for _ in range(2))
    ends = np.stack([space.to_chart(a), space.to_chart(b)], axis=1)
    close(space.path_objects(ends, t), space.geodesic(a[:, None], b[:, None], t))


@pytest.mark.parametrize(
    ("space", "objects", "cause"),
    [
        (Wasserstein(), [[0, 1, 2], [0, np.nan, 2]], "index 1.*not finite"),
        (Wasserstein(), [[0, 1, np.inf]], "not finite"),
        (Wasserstein(), [[0, 1, 2], [0, 2, 1]], "index 1.*decreasing"),
        (Wasserstein(0, 1), [[0, 1, 2]], "outside the bounds"),
        (Euclidean(), [[1, 2], [3]], "regular array"),
        (PowerSPD(), [[[1, 2], [2, 1]]], "semi-definite"),
        (PowerSPD(), [[[1, 0.5], [0, 1]]], "not symmetric"),
        (PowerSPD(), [[[1, np.nan], [np.nan, 1]]], "not finite"),
        (PowerSPD(), np.ones((2, 2, 3)), "square"),
        (Correlation(), [[[0, 0.5], [0.5, 0]]], "Fisher"),
        (LogCholesky(), [[[1, 1], [1, 1]]], "not positive definite"),
        (Sphere(), [[1, 1, 0]], "unit vector"),
    ],
)
def test_objects_outside_the_space(space, objects, cause):
    with pytest.raises(InputError, match=cause):
        space.to_chart(objects)


@pytest.mark.parametrize("space", [PowerSPD(), Correlation()])
def test_singular_matrices(space, rng):
    matrices = np.array([np.corrcoef(rng.normal(size=(30, 10))) for _ in range(2)])
    close(FrechetRegression(space).fit([0, 1], matrices).predict([0, 1]), matrices, 1e-10)


@pytest.mark.parametrize("dimension", [2, 3, 5])
@pytest.mark.parametrize("span", [1, 1e-3, 1e-6])
def test_no_search_beats_the_mean_on_the_sphere(dimension, span, rng):
    sphere, search = Sphere(), rng.normal(size=(6000, dimension))
    search /= np.linalg.norm(search, axis=1, keepdims=True)
    for _ in range(40):
        size = rng.integers(2, 6)
        points = np.eye(dimension)[0] + rng.normal(0, rng.choice([span, 0.3, 3]), (size, dimension))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        time = span * rng.random(size)
        weights = 1 / size + (time - time.mean()) * (1 - time.mean()) / time.var() / size
        (mean,), _, (converged,) = sphere_means.spherical_means(weights[None], points)
        candidates = np.vstack([mean, search, -points])
        values = sphere.point_distance(candidates[:, None], points) ** 2 @ weights
        assert converged
        assert values[0] <= values.min() + 1e-10 * np.abs(weights).sum()


def test_unconverged_means_are_reported(monkeypatch, rng):
    monkeypatch.setattr(sphere_means, "MAX_STEPS", 1)
    with pytest.warns(Note, match="did not converge"):
        FrechetRegression(Sphere()).fit(rng.random(9), objects_in(Sphere(), 9, rng)).predict([3])


def test_opposite_directions():
    with pytest.warns(Note, match="opposite"):
        middle = Sphere().geodesic([0, 0, 1], [0, 0, -1], 0.5)
    close([middle[2], np.linalg.norm(middle)], [0, 1])


def test_drawn_densities_match_a_closed_form():
    grid, density = quantile_densities(-np.log(1 - midpoints(200)), (0, np.inf))
    close(np.trapezoid(density, grid), 1)
    close(density, np.exp(-grid), 0.02)


@pytest.mark.parametrize("size", [20, 200])
@pytest.mark.parametrize("bounds", [(75, 110), (75, 120), (-np.inf, np.inf)])
def test_drawn_densities_have_no_peak_in_their_tails(size, bounds):
    gompertz = 75 + np.log1p(-0.11 / 0.025 * np.log1p(-midpoints(size))) / 0.11
    grid, density = quantile_densities(gompertz, bounds)
    assert np.diff(density[grid > 95]).max() < 1e-6
    grid, density = quantile_densities(-gompertz[::-1], (-bounds[1], -bounds[0]))
    assert np.diff(density[grid < -95]).min() > -1e-6


@pytest.mark.parametrize("size", [10, 100, 1000])
def test_drawn_densities_keep_the_mean_and_the_standard_deviation(size):
    p = midpoints(size)
    shapes = [
        100 + 15 * ndtri(p),
        100 + 0.2 * ndtri(p),
        50 * p,
        -20 * np.log(1 - p),
        np.exp(2 + ndtri(p)),
        np.maximum(0, 40 * ndtri(p)),
        np.where(p < 0.7, 20, 90),
        np.where(p < 0.9, 0, 50),
        np.round(3 + ndtri(p)).clip(0),
    ]
    grid, densities = quantile_densities(np.array([*shapes, np.full(size, 120)]), (0, np.inf))
    close(np.trapezoid(densities, grid), np.ones(10), 2e-3)
    mean = np.trapezoid(densities * grid, grid) / np.trapezoid(densities, grid)
    sd = np.sqrt(np.trapezoid(densities * (grid - mean[:, None]) ** 2, grid))
    np.testing.assert_allclose(mean, [*np.mean(shapes, axis=1), 120], rtol=0.02)
    np.testing.assert_allclose(sd[:-1], np.std(shapes, axis=1), rtol=0.02)
    assert sd[-1] < 1e-3


def test_a_graph_without_edges():
    with pytest.warns(Note, match="no edges"):
        modularity, efficiency = Networks(min_correlation=0.9).measures(np.eye(5))
    assert np.isnan(modularity)
    assert efficiency == 0
