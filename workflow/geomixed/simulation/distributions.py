"""Settings I to IV: normal distributions truncated to [0, 1]."""

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from geomixed.arrays import Array
from geomixed.simulation.designs import Generator
from geomixed.spaces.wasserstein import Wasserstein, midpoints

MU_0, SIGMA_0, BETA_1, BETA_2, GAMMA, NU_1, NU_2 = 0.0, 0.1, 0.3, 0.25, 0.3, 0.25, 1.0
TRANSPORTS = (-3, -2, -1, 1, 2, 3)
NODES = 48


def truncated_quantiles(centre: Array, sd: Array | float, probability: Array) -> Array:
    low, high = ndtr(-centre / sd), ndtr((1 - centre) / sd)
    return (centre + sd * ndtri(low + probability * (high - low))).clip(0, 1)


class DistributionGenerator(Generator):
    """Endpoint k is N(μ, σ²) truncated to [0, 1], with μ ~ N(μ₀ + β₁z + β₂k, ν₁) on [0, 1].

    σ = (σ₀ + γ(z + 1)/2) G, with G gamma of mean 1 and variance ν₂. Setting I has σ = σ₀, setting
    II has β₁ = 0, and setting IV transports each endpoint by T_k(a) = a − sin(πka)/|kπ|.
    """

    space = Wasserstein(0, 1)
    covariate_range = (-1.0, 1.0)

    def __init__(self, setting: str, quantiles: int = 100) -> None:
        self.setting, self.probability = setting, midpoints(quantiles)

    def endpoints(self, z: Array, rng: np.random.Generator) -> Array:
        shape = (len(z), 2, 1)
        ends = self._quantiles(z, rng.random(shape), rng.gamma(1 / NU_2, NU_2, shape))
        if self.setting == "IV":
            k = np.pi * rng.choice(TRANSPORTS, shape)
            ends = (ends - np.sin(k * ends) / np.abs(k)).clip(0, 1)
        return ends

    def truth(self, z: Array) -> Array:
        """Gauss–Legendre quadrature over the quantiles of μ and G; T_k and T_−k cancel."""
        nodes, weights = np.polynomial.legendre.leggauss(NODES)
        nodes, weights = (nodes + 1) / 2, weights / 2
        factors = NU_2 * gammaincinv(1 / NU_2, nodes)
        levels = nodes[:, None, None, None]
        means = [np.tensordot(weights, self._quantiles(z, levels, g), 1) for g in factors]
        return np.tensordot(weights, means, 1)

    def perturb(self, objects: Array, signed_level: Array) -> Array:
        """Q ± α² Q(1 − Q)."""
        shift = 1 - objects
        shift *= objects
        shift *= (signed_level * np.abs(signed_level))[:, None]
        objects += shift
        return objects

    def observe(self, ends: Array, time: Array, signed_level: Array) -> Array:
        """With Q = a + t(b − a), the perturbed path is quadratic in t, and so one product."""
        start, step = ends[:, 0], ends[:, 1] - ends[:, 0]
        bend = signed_level * np.abs(signed_level)
        weights = [np.ones_like(time), time, bend, bend * time, bend * time**2]
        terms = [start, step, start * (1 - start), step * (1 - 2 * start), -(step**2)]
        return np.stack(weights, axis=-1) @ np.stack(terms, axis=1)

    def _quantiles(self, z: Array, level: Array, factor: Array) -> Array:
        z = z[:, None, None]
        xi = MU_0 + (self.setting != "II") * BETA_1 * z + BETA_2 * np.arange(2)[:, None]
        sd = SIGMA_0 if self.setting == "I" else (SIGMA_0 + GAMMA * (z + 1) / 2) * factor
        return truncated_quantiles(truncated_quantiles(xi, NU_1**0.5, level), sd, self.probability)
