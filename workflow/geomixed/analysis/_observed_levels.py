"""The line of a figure to which each observation belongs, so that its dot can take that colour."""

import pandas as pd
from scipy.spatial.distance import cdist

from geomixed.analysis.profiles import profiles
from geomixed.model._fit import Fit


def observed_levels(model: Fit) -> pd.DataFrame:
    """(N, covariates): each observation's category, or the level shown nearest to its number."""
    (shown, z), seen, found = profiles(model), model.estimator_.coded, {}
    for name, levels in shown[shown["covariate"] != ""].groupby("covariate", sort=False):
        columns = model.covariates_.terms[name]
        nearest = cdist(seen[:, columns], z.rows[levels.index][:, columns]).argmin(axis=1)
        found[name] = levels["level"].to_numpy()[nearest]
    return pd.DataFrame(found)
