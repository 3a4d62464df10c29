"""The single runs that the paper's first two figures show."""

import numpy as np

from geomixed.arrays import Array
from geomixed.notes import collected
from geomixed.seeds import stream
from geomixed.simulation.distributions import DistributionGenerator
from geomixed.simulation.runs import fitted
from geomixed.simulation.settings import Simulation

SIZE = 500
TIMES = np.array([0, 0.5, 1])
ALPHAS = (0.01, 0.1, 0.3)
LEVELS = (0.1, 0.5, 0.9)
SETTINGS = ("I", "II", "III", "IV")


def perturbation_example(settings: Simulation, seed: int) -> Array:
    """Quantiles (α, 4, t, M) for the first subject of a run of setting IV.

    The four are its true path, that path perturbed, its own fit, and the population's at its z.
    """
    generator, panels = DistributionGenerator("IV", settings.quantiles), []
    for alpha in ALPHAS:
        rng = stream(seed, "perturbation example")
        draw = generator.draw(SIZE, "sparse", alpha, rng)
        with collected():
            model = fitted(generator, draw, settings.method)
        true = generator.space.paths(draw.ends[:1], TIMES)[0]
        observed = generator.perturb(true.copy(), alpha * rng.choice([-1, 1], len(TIMES)))
        own = model.predict_subject(TIMES, subject=0)
        panels.append([true, observed, own, model.predict(draw.z[:1], TIMES)[0]])
    return np.array(panels)


def covariate_example(settings: Simulation, seed: int) -> Array:
    """Quantiles (setting, [true, fitted], level of z, t, M)."""
    panels = []
    for setting in SETTINGS:
        generator = DistributionGenerator(setting, settings.quantiles)
        draw = generator.draw(SIZE, "sparse", settings.alpha, stream(seed, "example", setting))
        with collected():
            model = fitted(generator, draw, settings.method)
        z = np.quantile(draw.z, LEVELS)
        panels.append([generator.space.paths(generator.truth(z), TIMES), model.predict(z, TIMES)])
    return np.array(panels)
