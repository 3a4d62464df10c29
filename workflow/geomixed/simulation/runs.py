"""Monte Carlo runs through the public estimator."""

import numpy as np
import pandas as pd

from geomixed._mixed import GeodesicMixedModel
from geomixed.notes import collected
from geomixed.seeds import stream
from geomixed.simulation.designs import Draw, Generator
from geomixed.simulation.directions import SphereGenerator
from geomixed.simulation.distributions import DistributionGenerator
from geomixed.simulation.settings import Simulation

NODES = 21
OWN_PATH_SUBJECTS = 20


def generator_for(setting: str, quantiles: int) -> Generator:
    return SphereGenerator() if setting == "sphere" else DistributionGenerator(setting, quantiles)


def fitted(generator: Generator, draw: Draw, method: str | None) -> GeodesicMixedModel:
    model = GeodesicMixedModel(generator.space, method or "two_step", time_range=(0, 1))
    return model.fit(draw.objects, draw.subject, draw.time, draw.covariates)


def simulate(setting: str, runs: range, settings: Simulation, seed: int) -> pd.DataFrame:
    """One row for each size, design and run, each from a random stream of its own.

    ISE = ∫∫ d(truth, fit) dt dz by the midpoint rule. `own_path` is the mean distance of the fit
    from the true paths of the first 20 subjects, who are as random as any.
    """
    generator = generator_for(setting, settings.quantiles)
    low, high = generator.covariate_range
    time = (np.arange(NODES) + 0.5) / NODES
    z = low + (high - low) * time
    truth = generator.space.paths(generator.truth(z), time)
    rows = []
    for size in settings.sizes:
        for design in settings.designs:
            for run in runs:
                rng = stream(seed, "simulation", setting, size, design, run)
                draw = generator.draw(size, design, settings.alpha, rng)
                own = generator.space.paths(draw.ends[:OWN_PATH_SUBJECTS], time)
                with collected() as notes:
                    model = fitted(generator, draw, settings.method)
                    paths = model.predict(np.r_[z, draw.z[:OWN_PATH_SUBJECTS]], time)
                errors = generator.space.point_distance(np.vstack([truth, own]), paths)
                rows.append(
                    {
                        "setting": setting,
                        "n": size,
                        "design": design,
                        "run": run,
                        "ise": (high - low) * errors[:NODES].mean(),
                        "own_path": errors[NODES:].mean(),
                        "unconverged": any("converge" in note["text"] for note in notes),
                    }
                )
    return pd.DataFrame(rows)


def error_quartiles(errors: pd.DataFrame) -> pd.DataFrame:
    groups = errors.groupby(["setting", "design", "n"])
    return groups.agg(
        runs=("ise", "size"),
        q1=("ise", lambda ise: ise.quantile(0.25)),
        median=("ise", "median"),
        q3=("ise", lambda ise: ise.quantile(0.75)),
        own_path_median=("own_path", "median"),
        unconverged=("unconverged", "sum"),
    ).reset_index()
