"""Coverage, size and power: `python benchmarks/calibration.py [STUDIES [size]]`.

Each study has 60 subjects with random levels and slopes, and two covariates correlated at 0.7, of
which `a` always has an effect. Under the null neither time nor `b` has one; otherwise both do.
"""

import sys
import warnings
from itertools import product
from multiprocessing import Pool
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from geomixed import GeodesicMixedModel, Note
from geomixed.analysis import change_test, confidence_bands, covariate_tests
from geomixed.analysis.summaries import mean_connectivity
from geomixed.arrays import Array
from geomixed.seeds import stream
from geomixed.spaces import Correlation, PowerSPD, Space, Wasserstein
from geomixed.spaces.matrices import unit_diagonal
from geomixed.spaces.wasserstein import midpoints

SUBJECTS, PERMUTATIONS, EFFECT = 60, 199, 0.35
SPACES = {"distributions": Wasserstein(), "covariances": PowerSPD(), "correlations": Correlation()}
Z, TIMES = np.array([[0.0, 0.0], [1.0, 0.5]]), np.array([0, 0.5, 1])
PATTERN = np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]])


def observe(
    name: str, z: Array, subject: Array, time: Array, effect: float, rng: np.random.Generator
) -> Array:
    """Objects that depend smoothly on three latent coordinates; the first has the effects."""
    level, slope = rng.normal(0, [[[0.7]], [[0.5]]], (2, len(z), 3))
    latent = level[subject] + slope[subject] * time[:, None] + rng.normal(0, 0.5, (len(time), 3))
    latent[:, 0] += (z @ [0.5, effect])[subject] + effect * time
    if name == "distributions":
        normal = ndtri(midpoints(20))
        return latent @ [np.ones(20), 0.2 * normal, 0.03 * normal**2] + 2 * normal
    patterns = np.array([PATTERN, PATTERN[::-1, ::-1], np.diag([1, -1, 0])])
    roots = np.eye(3) + 0.2 + 0.04 * np.tensordot(latent, patterns, 1)
    return roots @ roots if name == "covariances" else unit_diagonal(roots @ roots)


def truth(name: str, space: Space) -> Array:
    """The Fréchet mean of 400,000 draws at each of Z and TIMES."""
    size, rng, means = 400_000, stream(0, "truth"), []
    for z, time in product(Z, TIMES):
        objects = observe(
            name, np.tile(z, (size, 1)), np.arange(size), np.full(size, time), EFFECT, rng
        )
        means.append(space.means(np.full((1, size), 1 / size), space.to_chart(objects)).points)
    return space.from_chart(np.reshape(means, (len(Z), len(TIMES), -1)))


def reported(objects: Array) -> Array:
    """(m, T, values): the quantiles or the correlations off the diagonal, then one summary."""
    if objects.ndim == 3:
        return np.dstack([objects, objects.mean(axis=-1)])
    return np.dstack([objects[..., *np.triu_indices(3, 1)], mean_connectivity(objects)])


def one_study(name: str, follow_up: str, number: int, true: Array | None) -> list[dict[str, Any]]:
    """Without the true values, only the size of the tests is measured."""
    rng = stream(0, name, follow_up, number)
    z = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], SUBJECTS)
    counts = rng.integers(2, 6, SUBJECTS)
    subject = np.repeat(np.arange(SUBJECTS), counts)
    visit = np.arange(len(subject)) - np.repeat(np.cumsum(counts) - counts, counts)
    if follow_up == "full":
        time = (visit + rng.uniform(0.2, 0.8, len(visit))) / counts[subject]
    else:
        time = np.array([0, 0.25, 1, 3, 6])[visit] / 7
    effects = {"size": 0.0} if true is None else {"size": 0.0, "power": EFFECT}
    data = {label: observe(name, z, subject, time, effects[label], rng) for label in effects}
    rows = []
    for method in ("two_step", "reml"):
        row: dict[str, Any] = {"space": name, "follow-up": follow_up, "method": method}
        for label, objects in data.items():
            model = GeodesicMixedModel(SPACES[name], method, (0, 1))
            model.fit(objects, subject, time, pd.DataFrame(z, columns=["a", "b"]))
            change = change_test(model, permutations=PERMUTATIONS, seed=number)
            covariate = covariate_tests(model, permutations=PERMUTATIONS, seed=number)["b"]
            row[f"{label}: change"] = change.p_value <= 0.05
            row[f"{label}: b"] = covariate.p_value <= 0.05
        rows.append(row if true is None else row | coverage(model, true, number))
    return rows


def coverage(model: GeodesicMixedModel, true: Array, seed: int) -> dict[str, float]:
    pointwise = confidence_bands(model, Z, TIMES, reported, seed=seed)
    covered, at_once = (
        (b.lower <= true) & (true <= b.upper) for b in (pointwise, pointwise.simultaneous())
    )
    return {
        "cover: values": covered[..., :-1].mean(),
        "cover: summary": covered[..., -1].mean(),
        "cover: at once": at_once.all(axis=-1).mean(),
    }


def prepare() -> None:
    warnings.simplefilter("ignore", Note)
    threadpool_limits(1)


if __name__ == "__main__":
    studies = int(sys.argv[1]) if sys.argv[1:] else 500
    size_only = "size" in sys.argv[2:]
    truths = {name: None if size_only else reported(truth(name, SPACES[name])) for name in SPACES}
    cases = [
        (*case, truths[case[0]]) for case in product(SPACES, ("full", "short"), range(studies))
    ]
    with Pool(initializer=prepare) as pool:
        results = pd.DataFrame([row for rows in pool.starmap(one_study, cases, 10) for row in rows])
    print(
        (100 * results.groupby(["space", "follow-up", "method"], sort=False).mean())
        .round(1)
        .to_string()
    )
