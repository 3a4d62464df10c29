"""Variance components by restricted maximum likelihood, shared among all coordinates."""

from dataclasses import dataclass

import numpy as np

from geomixed.arrays import Array
from geomixed.model.lines import Lines, Split, precision
from geomixed.notes import InputError, warn

LOWER = np.tril_indices(2)
BOUND = 12.0  # on asinh of the Cholesky factor: variance ratios up to 1e10
_UNTOLD = (
    "These visit times cannot tell measurement error from differences between subjects, "
    "as when everyone has the same two times. The population fit stands, but the variance "
    "components and the shrinkage of each subject are arbitrary. A formula with (1 | subject) "
    "has no such doubt."
)


@dataclass(frozen=True)
class VarianceComponents:
    """In squared distance, that is, summed over the coordinates. For scalars they are lme4's."""

    ratio: Array  # Γ (2, 2): the covariance of a subject's two endpoints, over the error variance
    error: float

    @property
    def endpoints(self) -> Array:
        return self.ratio * self.error

    def named(self) -> dict[str, float]:
        (start, both), (_, end) = self.endpoints.tolist()
        return {
            "Variance of starts": start,
            "Variance of ends": end,
            "Covariance of starts and ends": both,
            "Error variance": float(self.error),
        }


def estimate_variance(
    lines: Lines, outcome: Split, design: Array, keep: Array, unit: float = 1
) -> VarianceComponents:
    """Minimise Σ log|I + R_i Γ R_iᵀ| + log|H| + (N − p) log RSS over Γ, for the subjects kept (n,).

    `design` is (N, p), and `unit` the length of the outcome's unit. With X_i and e_i the scores of
    the design and of the residuals, H = Σ X_iᵀ W_i X_i and RSS = Σ tr(W_i e_i e_iᵀ), each plus the
    part that lies off the subjects' lines. One evaluation costs two products of O(n p D).
    """
    from scipy.optimize import minimize  # slow to import

    rows = keep[lines.visits.subject]
    r, scores, total = lines.r[keep], outcome.scores[keep], int(rows.sum())
    x, bent = lines.split(design)
    x, scale = x[keep], float(np.linalg.norm(design))
    flat_x, flat_scores = x.reshape(2 * len(x), -1), scores.reshape(2 * len(x), -1)
    off_x, off_y, leftover = _off_the_lines(bent, outcome, rows, scale)
    freedom = total - x.shape[2]
    # Each direction of the design that varies within no subject uses up one subject.
    between = x.shape[2] - np.linalg.matrix_rank(np.vstack([x[:, 1], off_x]), 1e-9 * scale)
    if freedom < 1 or len(x) <= between:
        raise InputError(
            "Too few subjects or visits for reml with (1 + time | subject). Add some, or use fewer "
            "covariates."
        )
    gram = r.mT @ r
    if not _is_identified(gram, total):
        warn(_UNTOLD)
    # Searching in level and slope about the mean time makes the window's position irrelevant.
    moments = gram.sum(axis=0) / total
    mean = moments[1].sum()
    to_ends = np.column_stack(
        [[1, 1], np.array([-mean, 1 - mean]) / (moments[1, 1] - mean**2) ** 0.5]
    )
    floor = 1e-24 * np.vdot(scores, scores) + 1e-300
    # Taking off a first fit changes no residual, and keeps the differences of squares below exact.
    first = np.linalg.solve(
        flat_x.T @ flat_x + off_x.T @ off_x, flat_x.T @ flat_scores + off_x.T @ off_y
    )
    flat_scores -= flat_x @ first
    off_y, own = off_y - off_x @ first, np.einsum("nad,nbd->nab", scores, scores)

    def evaluate(parameters: Array) -> tuple[float, Array, VarianceComponents]:
        factor = np.zeros((2, 2))
        factor[LOWER] = np.sinh(parameters)
        factor = to_ends @ factor
        weight, determinant = precision(r, factor @ factor.T)
        weighted = (weight @ x).reshape(flat_x.shape)
        information = weighted.T @ flat_x + off_x.T @ off_x
        inverse = np.linalg.inv(information)
        coefficients = inverse @ (weighted.T @ flat_scores + off_x.T @ off_y)
        shared = flat_scores @ coefficients.T - flat_x @ (coefficients @ coefficients.T) / 2
        across = shared.reshape(x.shape) @ x.mT
        scatter = own - across - across.mT
        off = leftover + np.sum((off_y - off_x @ coefficients) ** 2)
        rss = off + np.sum(weight * scatter) + floor
        value = (
            np.linalg.slogdet(information)[1] - np.log(determinant).sum() + freedom * np.log(rss)
        )
        pull = weight @ r
        expected = (flat_x @ inverse).reshape(x.shape) @ x.mT + scatter * (freedom / rss)
        by_ratio = pull.reshape(-1, 2).T @ (r - expected @ pull).reshape(-1, 2)
        gradient = (2 * to_ends.T @ by_ratio @ factor)[LOWER] * np.cosh(parameters)
        components = VarianceComponents(factor @ factor.T, unit**2 * rss / freedom)
        return value / total, gradient / total, components

    found = minimize(
        lambda parameters: evaluate(parameters)[:2],
        _start(own, r, to_ends, leftover),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-BOUND, BOUND)] * 3,
        options={"ftol": 1e-14, "gtol": 1e-9, "maxiter": 500},
    )
    if np.abs(found.x).max() >= BOUND - 1:
        warn("The data have next to no noise. The fit stands, but not the variance components.")
    elif np.abs(found.jac).max() > 1e-3:
        warn("The search for the variance components did not converge. Compare with two_step.")
    return evaluate(found.x)[2]


def _start(own: Array, r: Array, to_ends: Array, leftover: float) -> Array:
    """The parameters by moments: the scatter (n, 2, 2) of the scores, less the error's share."""
    counts, lengths = (r[:, 0].sum(axis=1)) ** 2, np.sum((r @ to_ends) ** 2, axis=0).diagonal()
    freedom = counts.sum() - len(r) - np.count_nonzero(r[:, 1, 1])
    if freedom < len(r) or leftover <= 0 or not lengths.all():
        return np.array([0.8, 0.0, 0.4])
    ratios = (own.sum(axis=0).diagonal() * freedom / leftover - len(r)) / lengths
    level, slope = np.arcsinh(np.sqrt(ratios.clip(0.1, 1e6)))
    return np.array([level, 0.0, slope])


def _off_the_lines(x: Array, y: Split, rows: Array, scale: float) -> tuple[Array, Array, float]:
    """Least squares of what y has off the lines on x (N, p) in these rows, at the rank of x.

    That is X′ and Y′ with ‖y − xB‖² = ‖Y′ − X′B‖² + leftover. Only curved time and covariates of
    the visit leave anything of the design off a subject's line.
    """
    squares = float(y.squares[rows].sum())
    if np.linalg.norm(x) < 1e-9 * scale:
        return x[:0], y.values[:0], squares
    left, lengths, right = np.linalg.svd(x * rows[:, None], full_matrices=False)
    real = lengths > 1e-9 * scale
    reduced = left[:, real].T @ y.values
    return lengths[real, None] * right[real], reduced, max(squares - np.sum(reduced**2), 0)


def _is_identified(gram: Array, total: int) -> bool:
    """Whether the matrices X E Xᵀ, for the three symmetric E, and I are linearly independent."""
    units = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])
    products = units[:, None] @ gram
    inner = np.full((4, 4), float(total))
    inner[:3, :3] = np.einsum("anij,bnji->ab", products, products)
    inner[3, :3] = inner[:3, 3] = np.einsum("anii->a", products)
    scale = np.sqrt(np.diag(inner))
    return bool(np.linalg.eigvalsh(inner / np.outer(scale, scale))[0] > 1e-11)
