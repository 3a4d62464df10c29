"""The line of a figure to which each observation belongs, so that its dot can take that colour."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from geomixed.analysis.profiles import profiles
from geomixed.arrays import Array
from geomixed.model._fit import Fit


def observed_levels(model: Fit) -> pd.DataFrame:
    """(N, covariates), by subject: each observation's category, or the nearest level shown."""
    (shown, z), seen, found = profiles(model), model.estimator_.coded, {}
    for name, levels in shown[shown["covariate"] != ""].groupby("covariate", sort=False):
        columns = model.covariates_.terms[name]
        nearest = cdist(seen[:, columns], z.rows[levels.index][:, columns]).argmin(axis=1)
        found[name] = levels["level"].to_numpy()[nearest]
    return pd.DataFrame(found, model.subjects_[model.estimator_.visits.subject])


def levels_in_sample(levels: pd.DataFrame, subject: Array) -> pd.DataFrame:
    """A row for each observation of a sample. Subjects that the fit left out have no level."""
    fitted = np.flatnonzero(pd.Index(subject).isin(levels.index))
    return levels.set_axis(fitted).reindex(range(len(subject)))
