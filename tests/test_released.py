"""Names that have moved since the first release still work."""

import importlib

import numpy as np
import pytest

from geomixed import released
from references import close


@pytest.mark.parametrize("name", released.MOVED)
def test_a_moved_module_has_the_content_of_its_new_home(name):
    module, home = map(importlib.import_module, (name, released.MOVED[name][-1]))
    public = [key for key in vars(home) if key[0] != "_"]
    assert public and all(getattr(module, key) is getattr(home, key) for key in public)


def test_retired_functions_are_served_where_they_were_in_any_order_of_imports():
    from geomixed.model.population import at_both_ends

    close(at_both_ends(np.array([[1, 2]])), [[[1, 0, 2, 0], [0, 1, 0, 2]]])
    vectors = importlib.reload(importlib.import_module("geomixed.plots.vectors"))
    assert callable(vectors.coordinate_figure)
