import numpy as np
import pandas as pd
import pytest

from geomixed.simulation.designs import Generator
from geomixed.simulation.runs import generator_for, simulate
from references import close

SETTINGS = {
    "quantiles": 30,
    "sizes": [50, 400, 1000],
    "designs": ["sparse"],
    "alpha": 0.1,
    "method": "two_step",
}


@pytest.mark.parametrize("setting", ["I", "II", "III", "IV", "sphere"])
@pytest.mark.parametrize("share", [0.05, 0.9])
def test_truth_is_the_mean_of_many_draws(setting, share, rng):
    generator, draws = generator_for(setting, 30), 60_000
    z = np.interp([share], [0, 1], generator.covariate_range)
    ends = generator.endpoints(z.repeat(draws), rng)
    for k in (0, 1):
        observed = generator.perturb(ends[:, k].copy(), rng.choice([-0.1, 0.1], draws))
        mean = generator.space.means(np.full((1, draws), 1 / draws), observed).points
        close(mean, generator.truth(z)[:, k], 0.007)


def test_perturbations_have_the_printed_size():
    close(
        generator_for("I", 2).perturb(np.array([[0.5, 0.8]]), np.array([-0.1])), [[0.4975, 0.7984]]
    )
    sphere, point = generator_for("sphere", 0), np.array([[0.6, 0, 0.8]])
    close(sphere.space.distance(point, sphere.perturb(point, np.array([0.1]))), [0.1])


@pytest.mark.parametrize("setting", ["I", "II", "III", "IV"])
def test_error_falls_with_the_sample_size(setting):
    medians = simulate(setting, range(30), SETTINGS, 1).groupby("n")["ise"].median()
    assert medians.is_monotonic_decreasing
    assert medians[1000] < medians[50] / 2


def test_batches_change_nothing():
    settings = SETTINGS | {"sizes": [20]}
    parts = pd.concat(
        [simulate("sphere", runs, settings, 1) for runs in (range(3), range(3, 5))],
        ignore_index=True,
    )
    pd.testing.assert_frame_equal(
        parts, simulate("sphere", range(5), settings, 1), check_exact=True
    )
    assert not parts.equals(simulate("sphere", range(5), settings, 2))


def test_observed_distributions_are_the_perturbed_paths(rng):
    generator = generator_for("IV", 30)
    ends = generator.endpoints(rng.uniform(-1, 1, 6), rng)
    time, level = rng.random((6, 4)), rng.choice([-0.3, 0.3], (6, 4))
    close(generator.observe(ends, time, level), Generator.observe(generator, ends, time, level))
