"""Coverage of bands in each kind of space: `python benchmarks/bands.py [STUDIES]`.

Each study has 60 subjects with random levels and slopes, and two covariates correlated at 0.7.
Time and `a` have an effect, and `b` has none, which gives the size of its test.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from made_up_studies import Row, in_per_cent
from scipy.special import ndtri

from geomixed import GeodesicMixedModel
from geomixed.analysis import confidence_bands, covariate_tests
from geomixed.analysis.summaries import mean_connectivity
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Correlation, PowerSPD, Space, Sphere, Wasserstein
from geomixed.spaces.matrices import unit_diagonal
from geomixed.spaces.sphere import degrees
from geomixed.spaces.sphere_means import exp_map
from geomixed.spaces.wasserstein import midpoints

SUBJECTS, PERMUTATIONS, EFFECT = 60, 199, 0.35
SPACES = {
    "distributions": Wasserstein(),
    "covariances": PowerSPD(),
    "correlations": Correlation(),
    "directions": Sphere(),
}
Z, TIMES = np.array([[0.0, 0.0], [1.0, 0.5]]), np.array([0, 0.5, 1])
PATTERN = np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]])


def observe(name: str, z: Array, subject: Array, time: Array, rng: np.random.Generator) -> Array:
    """Objects that depend smoothly on three latent coordinates; the first has the effects."""
    level, slope = rng.normal(0, [[[0.7]], [[0.5]]], (2, len(z), 3))
    latent = level[subject] + slope[subject] * time[:, None] + rng.normal(0, 0.5, (len(time), 3))
    latent[:, 0] += (z @ [0.5, 0])[subject] + EFFECT * time
    if name == "distributions":
        normal = ndtri(midpoints(20))
        return latent @ [np.ones(20), 0.2 * normal, 0.03 * normal**2] + 2 * normal
    if name == "directions":
        return exp_map(np.array([1.0, 0, 0]), 0.3 * latent[:, ::-1] * [0, 1, 1])
    patterns = np.array([PATTERN, PATTERN[::-1, ::-1], np.diag([1, -1, 0])])
    roots = np.eye(3) + 0.2 + 0.04 * np.tensordot(latent, patterns, 1)
    return roots @ roots if name == "covariances" else unit_diagonal(roots @ roots)


def truth(name: str, space: Space) -> Array:
    """The Fréchet mean of 200,000 draws at each of Z and TIMES."""
    size, rng, means = 200_000, stream(0, "truth"), []
    for z, time in product(Z, TIMES):
        objects = observe(name, np.tile(z, (size, 1)), np.arange(size), np.full(size, time), rng)
        means.append(space.means(np.full((1, size), 1 / size), space.to_chart(objects)).points)
    return space.from_chart(np.reshape(means, (len(Z), len(TIMES), -1)))


def reported(objects: Array) -> Array:
    """(m, T, values): the quantiles or the correlations off the diagonal, then one summary."""
    if objects.shape[2:] == (3,):  # Latitude and longitude; and the latitude as the summary.
        return degrees(objects.reshape(-1, 3))[[0, 1, 0]].T.reshape(objects.shape)
    if objects.ndim == 3:
        return np.dstack([objects, objects.mean(axis=-1)])
    return np.dstack([objects[..., *np.triu_indices(3, 1)], mean_connectivity(objects)])


def one_study(name: str, follow_up: str, number: int, true: Array) -> list[Row]:
    rng = stream(0, name, follow_up, number)
    z = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], SUBJECTS)
    counts = rng.integers(2, 6, SUBJECTS)
    subject = np.repeat(np.arange(SUBJECTS), counts)
    visit = np.arange(len(subject)) - np.repeat(np.cumsum(counts) - counts, counts)
    if follow_up == "full":
        time = (visit + rng.uniform(0.2, 0.8, len(visit))) / counts[subject]
    else:
        time = np.array([0, 0.25, 1, 3, 6])[visit] / 7
    objects, rows = observe(name, z, subject, time, rng), []
    for method in ("two_step", "reml"):
        model = GeodesicMixedModel(SPACES[name], method, (0, 1))
        model.fit(objects, subject, time, pd.DataFrame(z, columns=["a", "b"]))
        test = covariate_tests(model, permutations=PERMUTATIONS, seed=number)["b"]
        row = {"space": name, "follow-up": follow_up, "method": method}
        rows.append(row | coverage(model, true, number) | {"size": test.p_value <= 0.05})
    return rows


def coverage(model: GeodesicMixedModel, true: Array, seed: int) -> dict[str, float]:
    pointwise = confidence_bands(model, Z, TIMES, reported, resamples=100, seed=seed)
    covered, at_once = (
        (b.lower <= true) & (true <= b.upper) for b in (pointwise, pointwise.simultaneous())
    )
    return {
        "cover: values": covered[..., :-1].mean(),
        "cover: summary": covered[..., -1].mean(),
        "cover: at once": at_once.all(axis=-1).mean(),
    }


if __name__ == "__main__":
    studies = range(int(sys.argv[1]) if sys.argv[1:] else 300)
    truths = {name: reported(truth(name, space)) for name, space in SPACES.items()}
    cases = [(*case, truths[case[0]]) for case in product(SPACES, ("full", "short"), studies)]
    print(in_per_cent(one_study, cases, ["space", "follow-up", "method"]))
