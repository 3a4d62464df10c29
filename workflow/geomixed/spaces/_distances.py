"""Objects that are known by their distances alone, placed in their principal coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geomixed.arrays import Array, as_floats
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.spaces.base import FlatSpace, require

MOST_SAMPLES = 10_000
CORRECTIONS = ("auto", "root", "cut")
DISSIMILARITIES = {"bray_curtis": "the Bray-Curtis dissimilarity", "jaccard": "Jaccard's distance"}
SLIGHT = 0.01  # the share of the eigenvalues' mass that "auto" cuts, before it takes roots
ROUNDING = 1e-6  # of the largest distance


@dataclass(frozen=True)
class Distances(FlatSpace):
    """Any distance: the objects are one (N, N) matrix, for up to 10,000 samples.

    Its rows are in the order of the subjects and times. A DataFrame's labels are checked. Tests and
    variances use all principal coordinates, and the first three are the summaries. What needs the
    objects themselves, such as `predict` or `locate`, is refused.

    Parameters
    ----------
    correction : {"auto", "root", "cut"}, default "auto"
        For distances that are not Euclidean. "cut" leaves out the negative eigenvalues. "root"
        first takes the root of each distance, as vegan's `sqrt.dist` does. "auto" takes roots if
        over 1% of the eigenvalues' mass is negative. A note gives the size of the correction.
    metric : str, optional
        With "bray_curtis" or "jaccard", the objects are shares (N, D) instead, between which that
        distance is taken.
    embedded : bool, default False
        The objects are principal coordinates (N, D) already, as `to_chart` gives them. The model
        then predicts in those.

    Examples
    --------
    >>> from geomixed.spaces import Distances
    >>> Distances().to_chart([[0, 1, 5], [1, 0, 4], [5, 4, 0]]).round(6).tolist()
    [[-2.0], [-1.0], [3.0]]
    """

    correction: str = "auto"
    metric: str | None = None
    embedded: bool = False
    name = "distances"

    def __post_init__(self) -> None:
        if self.correction not in CORRECTIONS:
            raise InputError(f"correction must be auto, root or cut, not {self.correction!r}.")
        if self.metric not in (None, *DISSIMILARITIES):
            raise InputError(f"The metric must be bray_curtis or jaccard, not {self.metric!r}.")

    def to_chart(self, objects: ArrayLike) -> Array:
        if self.embedded or self.metric:
            return super().to_chart(objects)
        return principal_coordinates(checked_matrix(objects), self.correction)

    def chart(self, objects: Array) -> Array:
        require(np.isfinite(objects), "has a value that is not finite")
        if self.embedded:
            return objects.copy()
        return principal_coordinates(self._between_shares(objects), self.correction)

    def _between_shares(self, amounts: Array) -> Array:
        from scipy.spatial.distance import pdist, squareform  # slow to import

        require_size(len(amounts))
        require(amounts >= 0, "has a negative share; correct it")
        require(amounts.sum(axis=1) > 0, "has only zeros, so it has no shares; remove it")
        if self.metric == "bray_curtis":
            return squareform(pdist(amounts / amounts.sum(axis=1)[:, None], "cityblock")) / 2
        if amounts.all():
            raise InputError(
                "Jaccard's distance asks which parts are present, and no share is 0. "
                "Use bray_curtis."
            )
        present = 1.0 * (amounts > 0)
        both, counts = present @ present.T, present.sum(axis=1)
        return 1 - both / (counts[:, None] + counts - both)

    def _require_objects(self, what: str) -> None:
        if not self.embedded:
            raise InputError(
                f"{what} needs the objects themselves, and only their distances are known. For "
                "fits in principal coordinates, fit Distances(embedded=True) to "
                "space.to_chart(objects). For the objects, fit them in a space of their own."
            )


def counts_rows(labels: pd.Index) -> bool:
    """Whether they are 0, 1, 2 …, as pandas gives them to rows without labels."""
    return labels.name is None and labels.equals(pd.RangeIndex(len(labels)))


def require_size(count: int) -> None:
    if count > MOST_SAMPLES:
        raise InputError(
            f"There are {count:,} samples, and distances take up to {MOST_SAMPLES:,}, since memory "
            "grows with the square of their number. Give a part of them."
        )


def checked_matrix(objects: Any, name: str = "The matrix of distances") -> Array:
    """(N, N), in the order of its rows. A DataFrame's columns are matched with them by label."""
    matrix, labels = as_floats(objects, name), None
    if isinstance(objects, pd.DataFrame) and not counts_rows(objects.columns):
        labels = objects.columns.astype(str)
        if not counts_rows(objects.index):
            labels, columns = objects.index.astype(str), labels
            matrix = matrix[:, _places(labels, columns, name)]
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
        raise InputError(
            f"{name} must be square, with a row and a column for each sample, and not of the shape "
            f"{matrix.shape}. scipy's squareform makes one from a list of pairs."
        )
    require_size(len(matrix))
    _require_distances(matrix, range(len(matrix)) if labels is None else labels, name)
    return matrix


def _places(rows: pd.Index, columns: pd.Index, name: str) -> Array | slice:
    if twice := [*rows[rows.duplicated()], *columns[columns.duplicated()]]:
        raise InputError(f"{name} has the sample {twice[0]} more than once. Keep one.")
    if len(odd := rows.symmetric_difference(columns)):
        raise InputError(
            f"{name} must have a row and a column for each sample, but {listing(odd)} has only one "
            "of them. Give the whole square matrix."
        )
    return slice(None) if rows.equals(columns) else columns.get_indexer(rows)


def _require_distances(matrix: Array, labels: Sequence[Any] | pd.Index, name: str) -> None:
    def refuse(faulty: Array, problem: str, mend: str) -> None:
        if faulty.any():
            i, j = divmod(int(faulty.argmax()), len(matrix))
            cell = f"from {labels[i]} to {labels[j]} it has {matrix[i, j]:.7g}"
            back = f", and back {matrix[j, i]:.7g}" * (i != j)
            raise InputError(f"{name} {problem}: {cell}{back}. {mend}.")

    refuse(~np.isfinite(matrix), "has gaps", "Fill in both halves, or remove such samples")
    rounding = ROUNDING * np.abs(matrix).max()
    refuse(
        np.diagflat(np.abs(matrix.diagonal()) > rounding),
        "is not 0 on its diagonal",
        "If it holds similarities, turn them into distances",
    )
    refuse(matrix < -rounding, "has a negative entry", "Correct it")
    refuse(np.abs(matrix - matrix.T) > rounding, "is not symmetric", "Make both halves alike")


def principal_coordinates(matrix: Array, correction: str) -> Array:
    """(N, D): U √Λ for the positive eigenvalues of −½ H d² H, where H centres; largest first."""
    from scipy.linalg import eigh, eigvalsh  # slow to import

    if not matrix.any():
        raise InputError("All distances are 0, so there is nothing to fit. Check them.")
    before = 0.0
    if correction != "cut":
        rough = _gram((matrix / matrix.max()) ** 2).astype(np.float32)  # twice as fast
        before = _negative_share(eigvalsh(rough, overwrite_a=True))
        del rough
    rooted = correction == "root" or before > SLIGHT
    squares = np.abs(matrix) if rooted else matrix**2
    values, axes = eigh(_gram(squares), overwrite_a=True, driver="evd")
    _report(before, _negative_share(values), rooted)
    kept = np.flatnonzero(values > _noise(values))[::-1]
    axes = np.ascontiguousarray(axes[:, kept])
    # The farthest sample lies on the positive side, so that the order of the rows turns no axis.
    axes *= np.sqrt(values[kept]) * np.where(axes.max(axis=0) < -axes.min(axis=0), -1, 1)
    return axes


def _gram(squares: Array) -> Array:
    """It overwrites them. LAPACK takes the transpose without a copy."""
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1)[:, None]
    squares *= -0.5
    return squares.T


def _noise(values: Array) -> float:
    """The rounding error of eigenvalues, in double precision or in single."""
    return float(max(1e-15 * len(values), 8 * np.finfo(values.dtype).eps) * values.max())


def _negative_share(values: Array) -> float:
    return float(-values[values < -_noise(values)].sum() / np.abs(values).sum())


def _report(before: float, cut: float, rooted: bool) -> None:
    def mass(share: float) -> str:
        return f"{100 * share:.2g}% of their eigenvalues' mass is negative"

    if rooted:
        why = (
            f"The distances are not Euclidean: {mass(before)}. So their"
            if before
            else "The distances'"
        )
        rest = f"Of those, {mass(cut)}, and is cut." if cut else "Those are Euclidean."
        warn(f"{why} square roots are used, in all tests, effects and variances. {rest}")
    elif cut:
        note = warn if cut > SLIGHT else assumed
        note(f"The distances are not Euclidean: {mass(cut)}. That is cut, which lengthens them.")
