"""The model as users hold it: a fit that can also sum up its own analyses."""

from typing import TYPE_CHECKING

from geomixed.model._fit import Fit

if TYPE_CHECKING:
    from geomixed.analysis.overview import Overview


class GeodesicMixedModel(Fit):
    """Each subject follows a path of their own about the population's, which covariates move."""

    def summary(
        self, *, permutations: int = 999, resamples: int = 200, seed: int = 0
    ) -> "Overview":
        """The data, the tests of the terms, their effects and the checks, ready to print."""
        from geomixed.analysis.overview import overview  # slow to import

        return overview(self, permutations=permutations, resamples=resamples, seed=seed)
