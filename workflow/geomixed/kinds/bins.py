"""The edges of a histogram's bins, from two columns or from labels like 5-9 and 100+."""

import numpy as np
import pandas as pd

from geomixed.kinds.reading import Observations
from geomixed.notes import assumed

NUMBER = r"(-?\d+(?:\.\d+)?)"
LABEL = rf"^[\[(]?{NUMBER}(?:\s*(?:[-–,]|to)\s*{NUMBER}[\])]?|\s*(\+))?$"


def bin_edges(source: Observations, bound: float | None) -> tuple[pd.Series, pd.Series]:
    """The lower and upper edge of each row. An open last bin ends at `bound`, if there is one."""
    labelled = source.column("bin") != "bin" or (source.has("bin") and not source.has("lower"))
    if not labelled:
        return source.numbers("lower"), source.numbers("upper")
    labels = source.text("bin")
    distinct = pd.Series(labels.unique(), labels.unique())
    parts = distinct.str.extract(LABEL)
    lower, is_open = parts[0].astype(float), parts[2].notna()
    upper = parts[1].astype(float).fillna(lower)
    # Without brackets, 1,5 is one number.
    valid = lower.notna() & (distinct.str.match(r"[\[(]") | ~distinct.str.contains(","))
    source.require(labels.map(valid), "bin", "is not a bin like 5-9, [5, 10) or 100+. Correct it")

    counted = not ((lower % 1).any() or (upper % 1).any() or distinct.str.match(r"[\[(]").any())
    wide = upper > lower
    if counted and not upper[wide].isin(lower).any():
        upper = upper + 1
        first = lower.idxmin()
        assumed(f"Bins count whole units: {first} is from {lower[first]:g} up to {upper[first]:g}.")
    for label in distinct[is_open]:
        below = lower[lower < lower[label]].max()
        upper[label] = 2 * lower[label] - below if bound is None else bound
        if np.isfinite(upper[label]):
            assumed(f"The open bin {label} is taken to end at {upper[label]:g}. Or set `upper`.")
    source.require(labels.map(upper > lower), "bin", "is a bin without width. Give both its edges")
    return labels.map(lower), labels.map(upper)
