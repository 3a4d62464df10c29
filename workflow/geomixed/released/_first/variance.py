"""Each subject's line with its data, and the variance components that follow from those."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from geomixed.arrays import Array
from geomixed.model.variance import VarianceComponents
from geomixed.model.visits import Visits
from geomixed.notes import InputError, warn
from geomixed.released._first.population import at_both_ends

LOWER = np.tril_indices(2)
BOUND = 12.0  # on asinh of the Cholesky factor: variance ratios up to 1e10


@dataclass(frozen=True)
class FirstLines:
    """The QR form of each subject's least squares problem: X_i = Q_i R_i and φ_i = Q_iᵀ Y_i.

    Q_i holds the constant and the centred time, each of length 1. Unlike the line's endpoints,
    φ_i stays moderate for close visits, and exists for a single visit (its second row is 0).
    """

    q: Array  # (N, 2)
    r: Array  # (n, 2, 2)
    scores: Array  # φ (n, 2, D′), in rotated coordinates: only inner products are kept
    leftover: Array  # (n,) squared distances from the line, summed
    counts: Array  # (n,)

    @classmethod
    def through(cls, vectors: Array, visits: Visits) -> "FirstLines":
        root_count, root_spread = np.sqrt(visits.counts), np.sqrt(visits.spread)
        divisor = np.where(root_spread > 0, root_spread, np.inf)[visits.subject]
        q = np.column_stack([1 / root_count[visits.subject], visits.centred / divisor])
        level = root_count[:, None] * np.column_stack([1 - visits.mean_time, visits.mean_time])
        r = np.stack([level, root_spread[:, None] * [-1, 1]], axis=1)
        operator = visits.operator(q)
        residuals = vectors - vectors.mean(axis=0)
        scores = operator @ residuals
        residuals -= operator.T @ scores
        # The rotation speeds up all that follows, but its own cost is quadratic in n.
        if len(scores) < min(scores.shape[1], 1000):
            scores = np.transpose(np.linalg.qr(scores.T, mode="r"))
        leftover = visits.total(np.einsum("jd,jd->j", residuals, residuals))
        return cls(q, r, scores.reshape(visits.size, 2, -1), leftover, visits.counts)

    def precision(self, ratio: Array, keep: Array | slice = slice(None)) -> Array:
        """(n, 2, 2): W_i = (I + R_i Γ R_iᵀ)⁻¹, the precision of φ_i in units of the error."""
        r = self.r[keep]
        return np.linalg.inv(np.eye(2) + r @ ratio @ r.mT)


def estimate_variance(lines: FirstLines, design: Array, keep: Array) -> VarianceComponents:
    """Minimise Σ log|I + R_i Γ R_iᵀ| + log|H| + (N − 2q) log RSS over Γ, for the subjects kept.

    H = Σ z_i z_iᵀ ⊗ P_i with P_i = R_iᵀ W_i R_i. With e_i the residual of φ_i,
    RSS = Σ leftover_i + tr(W_i e_i e_iᵀ). One evaluation costs O(n q D).
    """
    r, scores, z = lines.r[keep], lines.scores[keep], design[keep]
    leftover, total = lines.leftover[keep].sum(), lines.counts[keep].sum()
    x = r @ at_both_ends(z)
    flat_x, flat_scores = x.reshape(2 * len(z), -1), scores.reshape(2 * len(z), -1)
    freedom = total - x.shape[2]
    _check_estimable(flat_x, freedom, len(z) - z.shape[1])
    gram = r.mT @ r
    if not _is_identified(gram, total):
        warn(
            "These visit times cannot tell measurement error from differences between subjects, "
            "as when everyone has the same two times. The population fit stands, but the variance "
            "components and the shrinkage of each subject are arbitrary."
        )
    # Searching in level and slope about the mean time makes the window's position irrelevant.
    moments = gram.sum(axis=0) / total
    mean = moments[1].sum()
    to_ends = np.column_stack(
        [[1, 1], np.array([-mean, 1 - mean]) / (moments[1, 1] - mean**2) ** 0.5]
    )
    floor = 1e-24 * np.sum(scores**2) + 1e-300

    def evaluate(parameters: Array) -> tuple[float, Array, VarianceComponents]:
        factor = np.zeros((2, 2))
        factor[LOWER] = np.sinh(parameters)
        factor = to_ends @ factor
        precision = lines.precision(factor @ factor.T, keep)
        weighted = (precision @ x).reshape(flat_x.shape)
        information = weighted.T @ flat_x
        inverse = np.linalg.inv(information)
        residuals = scores - (flat_x @ (inverse @ (weighted.T @ flat_scores))).reshape(scores.shape)
        scatter = residuals @ residuals.mT
        rss = leftover + np.sum(precision * scatter) + floor
        value = (
            np.linalg.slogdet(information)[1]
            - np.linalg.slogdet(precision)[1].sum()
            + freedom * np.log(rss)
        )
        pull = precision @ r
        expected = x @ inverse @ x.mT + scatter * (freedom / rss)
        by_ratio = np.sum(r.mT @ pull - pull.mT @ expected @ pull, axis=0)
        gradient = (2 * to_ends.T @ by_ratio @ factor)[LOWER] * np.cosh(parameters)
        return value / total, gradient / total, VarianceComponents(factor @ factor.T, rss / freedom)

    found = minimize(
        lambda parameters: evaluate(parameters)[:2],
        np.array([0.8, 0.0, 0.4]),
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


def _check_estimable(x: Array, freedom: int, spare_subjects: int) -> None:
    if freedom < 1 or spare_subjects < 1:
        raise InputError("Too few subjects or visits for reml. Add some, or use fewer covariates.")
    values = np.linalg.eigvalsh(x.T @ x)
    if values[0] < 1e-13 * values[-1]:
        raise InputError(
            "Change over time cannot be estimated, since time is constant or collinear with a "
            "covariate. Add repeated visits, or leave that covariate out."
        )


def _is_identified(gram: Array, total: int) -> bool:
    """Whether the matrices X E Xᵀ, for the three symmetric E, and I are linearly independent."""
    units = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])
    products = units[:, None] @ gram
    inner = np.full((4, 4), float(total))
    inner[:3, :3] = np.einsum("anij,bnji->ab", products, products)
    inner[3, :3] = inner[:3, 3] = np.einsum("anii->a", products)
    scale = np.sqrt(np.diag(inner))
    return bool(np.linalg.eigvalsh(inner / np.outer(scale, scale))[0] > 1e-11)
