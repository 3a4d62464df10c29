from typing import Any, Self

from numpy.typing import ArrayLike

from geomixed.arrays import Array
from geomixed.model._row_order import check_order
from geomixed.model.covariates import Covariates
from geomixed.model.parameters import Parameters
from geomixed.notes import InputError
from geomixed.spaces.base import LowRank, Space


class FrechetRegression(Parameters):
    """Global Fréchet regression (Petersen and Müller, 2019).

    m(x) = argmin_μ (1/N) Σ_j [1 + (x_j − x̄)ᵀ Σ⁻¹ (x − x̄)] d²(μ, y_j), with divisor N in Σ.

    Parameters
    ----------
    space : Space
        Where the objects live. They must be independent of each other.

    Examples
    --------
    >>> from geomixed import FrechetRegression
    >>> from geomixed.spaces import Euclidean
    >>> regression = FrechetRegression(Euclidean()).fit([[0], [1], [2]], [1, 3, 5])
    """

    def __init__(self, space: Space) -> None:
        self.space = space

    def fit(self, x: Any, objects: ArrayLike) -> Self:
        """Fit the objects on their covariates.

        Parameters
        ----------
        x : array (N, p) or DataFrame
            The covariates of each object.
        objects : array (N, ...)
            The observations, in the form that the space takes.

        Returns
        -------
        FrechetRegression
            The regression itself, fitted.

        Examples
        --------
        >>> from geomixed import FrechetRegression
        >>> from geomixed.spaces import Euclidean
        >>> regression = FrechetRegression(Euclidean()).fit([[0], [1], [2]], [1, 3, 5])
        """
        self.space_ = self.space.for_objects(objects)
        check_order(self.space_, objects, x=x)
        points = self.space_.to_chart(objects)
        if len(x) != len(points):
            raise InputError(f"There are {len(points)} objects but {len(x)} rows of covariates.")
        self.covariates_ = Covariates.learn(x, rows="observations")
        self._points, self._loadings = points, self.covariates_.design(x).T / len(points)
        return self

    def predict(self, x: Any) -> Array:
        """The fitted objects at some covariates.

        Parameters
        ----------
        x : array (m, p) or DataFrame
            The covariates, in the order or with the names of the fit.

        Returns
        -------
        array (m, ...)
            An object for each row.

        Examples
        --------
        >>> from geomixed import FrechetRegression
        >>> from geomixed.spaces import Euclidean
        >>> regression = FrechetRegression(Euclidean()).fit([[0], [1], [2]], [1, 3, 5])
        >>> regression.predict([[3]]).round(2)
        array([[7.]])
        """
        if not hasattr(self, "covariates_"):
            raise InputError("Call fit before predict.")
        self.space_._require_objects("A prediction")
        weights = LowRank(self.covariates_.design(x), self._loadings)
        return self.space_.from_chart(self.space_.means(weights, self._points).points)
