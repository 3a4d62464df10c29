"""The model as users hold it: a fit that can also sum up its own analyses."""

from typing import TYPE_CHECKING

from geomixed.model._fit import Fit

if TYPE_CHECKING:
    from geomixed.analysis.overview import Overview


class GeodesicMixedModel(Fit):
    """A mixed model for objects, such as distributions, that are observed repeatedly.

    The population follows a path over time, which covariates can move. Each subject follows a path
    of their own near it.

    Parameters
    ----------
    space : Space
        Where the objects live, such as `Wasserstein()` for distributions.
    method : {"two_step", "reml"}
        The paper's estimator, or a mixed model by restricted maximum likelihood.
    time_range : (start, end), optional
        The times between which paths are drawn; by default the range of the data.
    ddof : 0 or 1
        1 makes the two-step weights divide by n − 1, as the R package frechet does. That is
        biased, and serves only to compare with it.
    formula : str, optional
        For reml, the fixed terms and random parts as lme4 writes them. By default it is the
        paper's model, (all covariates) * time + (1 + time | subject).
    shrink : bool
        Whether to pull noisy effects towards zero in fits and predictions.
    weights : str, optional
        "size", for reml: an observation's error variance is a + b / size, with both estimated.
    reference : dict, optional
        By covariate, the category with which the others are compared.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from geomixed import GeodesicMixedModel
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 3), np.tile([0, 1, 2], 20)
    >>> values = np.random.default_rng(0).normal(subject / 5 + time)  # synthetic
    >>> people = pd.DataFrame({"arm": ["placebo", "drug"] * 10})
    >>> model = GeodesicMixedModel(Euclidean(), "reml", formula="arm * C(time) + (1 | subject)")
    >>> model = model.fit(values, subject, time, people)
    >>> model.predict({"arm": "drug"}, [0, 2]).shape
    (1, 2, 1)
    """

    def summary(
        self, *, permutations: int = 999, resamples: int = 200, seed: int = 0
    ) -> "Overview":
        """The data, the tests of the terms, their effects and the checks, ready to print.

        Parameters
        ----------
        permutations : int
            How many random flips of signs each test takes.
        resamples : int
            How many bootstrap replicates the intervals take.
        seed : int
            All random draws follow from it.

        Returns
        -------
        Overview
            With the `facts`, the frames `tests`, `effects` and `checks`, and the `warnings`.

        Examples
        --------
        >>> import numpy as np
        >>> import pandas as pd
        >>> from geomixed import GeodesicMixedModel
        >>> from geomixed.spaces import Euclidean
        >>> subject, time = np.repeat(range(20), 3), np.tile([0, 1, 2], 20)
        >>> values = np.random.default_rng(0).normal(subject / 5 + time)  # synthetic
        >>> people = pd.DataFrame({"arm": ["placebo", "drug"] * 10})
        >>> model = GeodesicMixedModel(Euclidean(), "reml", formula="arm * C(time) + (1 | subject)")
        >>> model = model.fit(values, subject, time, people)
        >>> list(model.summary().tests.index)
        ['arm', 'C(time)', 'arm:C(time)']
        """
        from geomixed.analysis.overview import overview  # slow to import

        return overview(self, permutations=permutations, resamples=resamples, seed=seed)
