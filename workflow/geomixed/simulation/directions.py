"""The study on the sphere."""

import numpy as np

from geomixed.arrays import Array
from geomixed.simulation.designs import Generator
from geomixed.spaces.sphere import Sphere
from geomixed.spaces.sphere_means import exp_map

NOISE_VARIANCE = 0.2


class SphereGenerator(Generator):
    """Endpoint k scatters isotropically about ξ = (√(1 − z²) cos πk, √(1 − z²) sin πk, z)."""

    space = Sphere()
    covariate_range = (0.0, 1.0)

    def truth(self, z: Array) -> Array:
        x = np.sqrt(1 - z**2)[:, None] * [1, -1]
        return np.stack([x, 0 * x, np.broadcast_to(z[:, None], x.shape)], axis=-1)

    def endpoints(self, z: Array, rng: np.random.Generator) -> Array:
        centre = self.truth(z)
        noise = rng.normal(0, NOISE_VARIANCE**0.5, centre.shape)
        return exp_map(centre, noise - centre * np.sum(noise * centre, axis=-1, keepdims=True))

    def perturb(self, objects: Array, signed_level: Array) -> Array:
        """Add ±α to the angle with the z axis."""
        x, y, z = objects.T
        polar, azimuth = np.arctan2(np.hypot(x, y), z) + signed_level, np.arctan2(y, x)
        radius = np.sin(polar)
        return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), np.cos(polar)])
