import os

# Two test processes share two cores, so each keeps to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# The jobs of a workflow, like the library, must not use what is kept for earlier programs.
os.environ["PYTHONWARNINGS"] = "error:geomixed keeps:DeprecationWarning"

import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(7)
