"""A term's effects as a panel shows them: in readable units, under a title."""

import re

import numpy as np
import pandas as pd

from geomixed.sample import About

SMALLEST = 1e-4  # Below it, an axis is all zeros.


def titled(term: str, effect: pd.DataFrame, about: About | None) -> tuple[str, pd.DataFrame]:
    """For one term's entries. A covariate goes by its label, which has its unit."""
    contrast, *others = effect["contrast"].unique()
    contrast = "the clearest contrast of each" if others else contrast
    # The title begins with the term, so a rate need not name it again.
    contrast = re.sub(rf"^per unit of {re.escape(term)}(?=,|$)", "per unit", contrast)
    if "per unit" in contrast and 1e-13 < (largest := effect["estimate"].abs().max()) < SMALLEST:
        units = 1000 ** int(np.ceil(np.log10(SMALLEST / largest) / 3))
        effect = effect.assign(estimate=units * effect["estimate"])
        contrast = contrast.replace("per unit", f"per {units:,} units", 1)
    labels = about.covariate_labels | {"time": about.time_label} if about else {}
    name = " × ".join(labels.get(name, name) for name in term.split(":"))
    return f"{name}: {contrast}", effect
