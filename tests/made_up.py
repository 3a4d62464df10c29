"""Seeded inputs for tests."""

import numpy as np
import pandas as pd
import yaml

from geomixed.pipeline.settings import checked
from geomixed.spaces import (
    BuresWasserstein,
    Circle,
    Composition,
    Correlation,
    Edges,
    Euclidean,
    Laplacian,
    LogCholesky,
    LogEuclidean,
    PowerSPD,
    Sphere,
    Wasserstein,
)
from geomixed.spaces.matrices import unit_diagonal
from references import ROOT

SPACES = [
    Euclidean(),
    Wasserstein(),
    PowerSPD(),
    PowerSPD(1),
    PowerSPD(0.3),
    Correlation(),
    LogCholesky(),
    LogEuclidean(),
    BuresWasserstein(),
    Sphere(),
    Circle(),
    Composition(),
    Composition("aitchison"),
    Laplacian(),
    Edges(-1, 1),
]
# Their means are not averages in a chart.
CURVED = [Sphere(), Composition(), BuresWasserstein()]


def objects_in(space, size, rng):
    if space.name == "circle":
        return rng.normal(0, 15, size) % 360
    if space.name == "composition":
        return rng.dirichlet(np.full(5, 30), size)
    if space.name == "laplacian":
        weights = rng.uniform(2, 3, (size, 4, 4))
        return Laplacian.from_adjacency(weights + weights.mT)
    if space.name == "edges":
        return space.from_chart(rng.uniform(-0.2, 0.2, (size, 6)))
    if space.object_ndim == 2:
        factors = rng.normal(size=(size, 4, 30))
        matrices = factors @ factors.mT / 30
        return unit_diagonal(matrices) if space.name == "correlation" else matrices
    vectors = rng.normal(size=(size, 5))
    if space.name == "sphere":
        vectors[:, 0] += 4
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.sort(vectors) if space.name == "wasserstein" else vectors


def study_in(space, rng, subjects=20, visits=4, balanced=False):
    """The arguments of `fit`."""
    subject = np.repeat(np.arange(subjects), visits)
    time = np.tile(np.linspace(0, 1, visits), subjects) + (not balanced) * rng.uniform(
        -0.1, 0.1, len(subject)
    )
    covariates = pd.DataFrame(rng.normal(size=(subjects, 2)), columns=["a", "b"])
    return {
        "objects": objects_in(space, len(subject), rng),
        "subject": subject,
        "time": time,
        "covariates": covariates,
    }


def merged(base, changes):
    return base | {
        key: merged(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in changes.items()
    }


def configured(**changes):
    defaults = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    return checked(merged(defaults, changes))


def gompertz_table(countries=("AUS", "FRA", "JPN"), years=(1990, 2019), ages=range(60, 111)):
    """Life tables with the hazard a·exp(0.11 (age − 75))."""
    rows = pd.MultiIndex.from_product(
        [countries, years, ages], names=["country", "year", "age"]
    ).to_frame(index=False)
    level = (
        0.025
        + 0.002 * np.sin(pd.factorize(rows["country"])[0] * 5)
        - 0.0002 * (rows["year"] - 1990)
    )
    width = np.where(rows["age"] == ages[-1], 30, ages[1] - ages[0])
    fine = rows["age"].to_numpy()[:, None] + width[:, None] * np.linspace(0, 1, 601)
    alive = 1e5 * np.exp(-level.to_numpy()[:, None] / 0.11 * np.exp(0.11 * (fine - 75)))
    dx = alive[:, 0] - alive[:, -1]
    return rows.assign(dx=dx, qx=dx / alive[:, 0], mx=dx / np.trapezoid(alive, fine))
