import hashlib

import numpy as np


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """Random numbers that follow from the seed and their purpose, not from the order of jobs."""
    digest = hashlib.sha256("/".join(map(str, purpose)).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])
