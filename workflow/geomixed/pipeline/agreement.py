"""Whether both methods came to one fit, as they do when all subjects share their visit times."""

from collections.abc import Iterable

import numpy as np

from geomixed import storage

TOLERANCE = 1e-6  # of the mean residual


def same_fit(diagnostics: Iterable[storage.PathLike]) -> bool:
    """Whether there are two methods, and every observation lies as far from either's fit."""
    first, *others = (
        storage.load(path, "diagnostics")["residuals"]["from_population"] for path in diagnostics
    )
    return any(
        len(other) == len(first) and np.allclose(other, first, 0, TOLERANCE * first.mean())
        for other in others
    )
