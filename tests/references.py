"""Answers from elsewhere: other programs' results, and real files."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real files of ../shared/data are absent"
)


def oracle(name):
    case = json.loads((ROOT / "tests" / "oracles" / f"{name}.json").read_text())
    return case["inputs"], case["outputs"], case["settings"]


def blocks(page, language):
    """A Markdown page's code: pairs of a file name, if the fence gives one, and the content."""
    return re.findall(
        rf"^```{language} ?(\S*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
    )


def close(actual, expected, tolerance=1e-9):
    assert np.shape(actual) == np.shape(expected)
    if isinstance(actual, pd.DataFrame) and "seen_in" in actual:
        assert [*actual["seen_in"]] == [*expected["seen_in"]]
        actual, expected = actual.drop(columns="seen_in"), expected.drop(columns="seen_in")
    np.testing.assert_allclose(actual, expected, atol=tolerance, rtol=0, equal_nan=False)
