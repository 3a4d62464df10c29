"""Agreement with R's frechet, fastfrechet, igraph, brainGraph and lme4, and with geomstats."""

import numpy as np
import pandas as pd
import pytest

from geomixed import FrechetRegression, GeodesicMixedModel
from geomixed.distributions import automatic_bandwidth, density_quantiles, smooth_histograms
from geomixed.networks import Networks, global_efficiency, modularity
from geomixed.spaces import Correlation, Euclidean, LogCholesky, PowerSPD, Sphere, Wasserstein
from references import close, oracle


@pytest.mark.parametrize(
    ("name", "space", "objects"),
    [
        ("wasserstein_interior", Wasserstein(), "quantiles"),
        ("wasserstein_extrapolation", Wasserstein(0, 1), "quantiles"),
        ("spd_power_interior", PowerSPD(), "matrices"),
        ("spd_power_extrapolation", PowerSPD(), "matrices"),
        ("spd_frobenius", PowerSPD(1), "matrices"),
        ("spd_log_cholesky", LogCholesky(), "matrices"),
        ("correlation", Correlation(), "matrices"),
        ("sphere", Sphere(), "points"),
        ("sphere_multi_covariate", Sphere(), "points"),
    ],
)
def test_regression(name, space, objects):
    inputs, outputs, settings = oracle(name)
    fitted = FrechetRegression(space).fit(inputs["x"], inputs[objects]).predict(inputs["xout"])
    close(fitted, outputs[settings["reference_output"]], settings["tolerance"])


@pytest.mark.parametrize(
    ("name", "space", "objects", "ddof", "output"),
    [
        ("wasserstein_two_step", Wasserstein(), "quantiles", 0, None),
        ("correlation_two_step", Correlation(), "matrices", 0, "divisor_n"),
        ("correlation_two_step", Correlation(), "matrices", 1, "divisor_n_minus_1"),
    ],
)
def test_two_steps(name, space, objects, ddof, output):
    inputs, outputs, settings = oracle(name)
    expected = outputs.get(output, outputs)
    subject = np.repeat(np.arange(len(inputs["times"])), [len(times) for times in inputs["times"]])
    model = GeodesicMixedModel(space, time_range=(0, 1), ddof=ddof)
    model.fit(
        np.concatenate(inputs[objects]),
        subject,
        np.concatenate(inputs["times"]),
        pd.DataFrame(inputs["z"]),
    )
    for end in (0, 1):
        close(model.endpoints_[:, end], expected[f"step1_t{end}"], settings["tolerance"])
        close(model.predict(inputs["zout"], end), expected[f"step2_t{end}"], settings["tolerance"])


def test_reml_equals_lme4():
    inputs, outputs, settings = oracle("lme4_unbalanced")
    covariates = pd.DataFrame({"z": inputs["z"]}, np.unique(inputs["subject"]))
    model = GeodesicMixedModel(Euclidean(), "reml", (0, 1))
    model.fit(inputs["y"], inputs["subject"], inputs["time"], covariates)
    close(model.predict(inputs["zout"], [0, 1])[..., 0], outputs["lmer"], settings["tolerance"])
    close(model.endpoints_[..., 0], outputs["subject_endpoints"], settings["tolerance"])
    close(model.variance_components_.error**0.5, outputs["residual_sd"], settings["tolerance"])


def trapezoid_weighted(quantiles):
    """With inner points twice and the ends once, a plain mean is the peer's trapezoid rule."""
    return np.repeat(quantiles, 2)[1:-1]


def test_distances():
    inputs, outputs, settings = oracle("distances")
    for name, space in {
        "frobenius": PowerSPD(1),
        "power_half": PowerSPD(),
        "log_cholesky": LogCholesky(),
    }.items():
        close(space.distance(inputs["A"], inputs["B"]), outputs[name], settings["tolerance"])
    pair = map(trapezoid_weighted, (inputs["q1"], inputs["q2"]))
    close(Wasserstein().distance(*pair), outputs["wasserstein_quantile"], settings["tolerance"])
    densities = np.array([inputs["dens1"], inputs["dens2"]])
    pair = map(
        trapezoid_weighted,
        density_quantiles(np.array(inputs["support"]), densities, np.linspace(0, 1, 201)),
    )
    close(
        Wasserstein().distance(*pair),
        outputs["wasserstein_density"],
        settings["tolerance_wasserstein_density"],
    )


@pytest.mark.parametrize(
    "case",
    [
        "gauss_output_grid",
        "gauss_default_grid",
        "epanechnikov_default_grid",
        "gauss_default_bandwidth",
    ],
)
def test_smoothing(case):
    inputs, outputs, settings = oracle("histogram_smoothing")
    edges, counts, grid = (
        np.array(inputs["breaks"]),
        np.array([inputs["counts"]]),
        np.array(outputs[case]["x"]),
    )
    kernel = "gaussian" if case.startswith("gauss") else "epanechnikov"
    (density,) = smooth_histograms(edges, counts, grid, outputs[case]["bandwidth"], kernel)
    expected = np.array(outputs[case]["density"])
    close(density, expected, settings["tolerance_density_shortcut"])
    close(
        density[grid >= 79],
        expected[grid >= 79],
        settings["tolerance_density_shortcut_from_age_79"],
    )
    (quantiles,) = density_quantiles(grid, expected[None], np.array(inputs["prob_grid"]))
    close(quantiles[1:-1], outputs[case]["quantiles"][1:-1], 1e-8)


def test_automatic_bandwidth():
    inputs, outputs, _ = oracle("histogram_smoothing")
    (bandwidth,) = automatic_bandwidth(np.array(inputs["breaks"]), np.array([inputs["counts"]]))
    close(bandwidth, outputs["gauss_default_bandwidth"]["bandwidth"], 1e-3)


@pytest.mark.parametrize(("case", "threshold"), [("top15", None), ("fixed_0.4", 0.4)])
@pytest.mark.parametrize("communities", ["leading_eigenvector", "fast_greedy"])
def test_networks(case, threshold, communities):
    inputs, outputs, settings = oracle("network")
    networks, expected = Networks(0.15, threshold, communities), outputs[case]
    adjacency = networks.adjacency(np.array(inputs["correlation"]))
    assert np.count_nonzero(adjacency) == 2 * expected["n_edges"]
    found = {
        "efficiency_length_inverse_weight": networks.efficiency(adjacency),
        "efficiency_length_weight": Networks(edge_length="weight").efficiency(adjacency),
        "efficiency_binary": global_efficiency(1.0 * (adjacency > 0)),
    }
    close(list(found.values()), [expected[name] for name in found], settings["tolerance"])
    close(
        modularity(adjacency, networks.membership(adjacency)),
        expected[communities]["modularity"],
        settings["tolerance"],
    )
