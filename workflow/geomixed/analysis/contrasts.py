"""How much each term moves each summary, with intervals."""

from typing import Literal

import numpy as np
import pandas as pd

from geomixed.analysis._estimates import OfFit, effects_table, limits
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import all_contrasts
from geomixed.analysis.bootstrap import Bootstrap
from geomixed.analysis.summaries import summaries_of
from geomixed.arrays import Array
from geomixed.measures import Measures
from geomixed.model._fit import Fit


def effects(
    model: Fit,
    summaries: Measures | None = None,
    *,
    level: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
    progress: bool = False,
    of: Literal["fit", "observed"] = "fit",
) -> pd.DataFrame:
    """The size of each term of the formula, in each summary, with a confidence interval.

    Categories, and the times of C(time), are compared with their first. A number's effect is per
    unit, between one standard deviation below and above its mean. A rate is per unit of time, over
    the times that enough subjects reach. A step's size is its jump, and a hinge's its coefficient.
    A spline gets rows along its curve. Whatever a term does not name stays at its mean.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    summaries : Measures, optional
        S names, and a function from objects (..., *shape) to numbers (..., S). By default, those
        of the model's kind of data.
    level : float
        The intervals' level of confidence.
    resamples : int
        The number of bootstrap replicates.
    seed : int
        Of the replicates.
    progress : bool
        Whether to show a progress bar.
    of : {"fit", "observed"}
        "fit" summarises the fitted objects. "observed" summarises each observation, and fits the
        formula to each summary by reml, with variances of its own.

    Returns
    -------
    pandas.DataFrame
        A row for each `term`, `contrast` and `summary`, with `estimate`, `lower` and `upper`.
        `at` says where the other variables stand, of those on which the contrast depends.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 6), np.tile(range(6), 20)
    >>> y = time - 3 * (time >= 4) + np.random.default_rng(0).normal(0, 0.05, 120)
    >>> model = GeodesicMixedModel(Euclidean(), "reml", formula="time + I(time >= 4)")
    >>> found = analysis.effects(model.fit(y, subject, time), of="observed")
    >>> found[["contrast", "estimate"]].round(1)
                        contrast  estimate
    0           per unit of time       1.0
    1  I(time >= 4) true − false      -3.0
    """
    grid, summaries = Grid(model), summaries or summaries_of(model)
    contrasts = all_contrasts(grid)
    found = limits(
        grid,
        contrasts,
        summaries,
        of,
        level=level,
        resamples=resamples,
        seed=seed,
        progress=progress,
    )
    return effects_table(contrasts, summaries.names, found)


class Effects:
    """The effects of a fit in two steps, so that several jobs can share the replicates."""

    def __init__(self, bootstrap: Bootstrap, summaries: Measures) -> None:
        grid = Grid(bootstrap.model)
        self.bootstrap, self.summaries, self.contrasts = bootstrap, summaries, all_contrasts(grid)
        self._found = OfFit(bootstrap, summaries, grid, self.contrasts) if self.contrasts else None

    def replicates(self, which: slice, progress: bool = False) -> Array:
        """(replicates, contrasts, summaries)."""
        return self._found.replicates(which, progress) if self._found else np.empty(0)

    def table(self, replicates: Array) -> pd.DataFrame:
        found = self._found.limits(replicates) if self._found else np.empty((3, 0))
        return effects_table(self.contrasts, self.summaries.names, found)
