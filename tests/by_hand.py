"""The mixed model and its inference as textbooks write them: whole matrices, and no shortcuts.

Nothing here uses the library. x is a design (N, p), y an outcome (N, D), and block (N,) numbers
the subjects or clusters.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, stats


def uneven_trial(rng, subjects=10, coordinates=2):
    """The arguments of `fit`, without effects: 3 to 5 visits each, at times of their own."""
    subject = np.arange(subjects).repeat(3 + np.arange(subjects) % 3)
    time = pd.Series(subject).groupby(subject).cumcount().to_numpy() + rng.random(len(subject)) + 2
    level, slope = rng.normal(0, [[[1]], [[0.5]]], (2, subjects, coordinates))
    y = level[subject] + slope[subject] * (time[:, None] - 4)
    y += rng.normal(0, 0.4, y.shape)
    people = pd.DataFrame({"arm": np.where(np.arange(subjects) % 5 < 2, "treated", "control")})
    return {"objects": y, "subject": subject, "time": time, "covariates": people}


def columns_of(study):
    """Of arm * time."""
    arm = (study["covariates"]["arm"] == "treated").to_numpy(float)[study["subject"]]
    time = study["time"]
    return pd.DataFrame({"one": 1.0, "arm": arm, "time": time, "arm:time": arm * time})


def covariance(subject, time, ratio):
    """ZΓZᵀ + I for a random level and slope, over the error variance."""
    z = np.column_stack([np.ones(len(time)), time])
    return (subject[:, None] == subject) * (z @ ratio @ z.T) + np.eye(len(time))


def reml(x, y, subject, time):
    """Γ (2, 2) and the error variance of one coordinate."""
    freedom = len(x) - x.shape[1]

    def evaluate(parameters):
        root = np.array([[1, -time.mean()], [0, 1]]) @ [[parameters[0], 0], parameters[1:]]
        v = covariance(subject, time, root @ root.T)
        weighted = np.linalg.solve(v, x)
        residuals = y - x @ np.linalg.solve(weighted.T @ x, weighted.T @ y)
        squares = np.vdot(residuals, np.linalg.solve(v, residuals))
        logs = np.linalg.slogdet(v)[1] + np.linalg.slogdet(weighted.T @ x)[1]
        return logs + freedom * np.log(squares), root @ root.T, squares / freedom / y.shape[1]

    return evaluate(optimize.minimize(lambda each: evaluate(each)[0], [1, 0, 1]).x)[1:]


def whitener(x, y, subject, time):
    """V^-½, with V estimated under this design."""
    return power(covariance(subject, time, reml(x, y, subject, time)[0]), -0.5)


def power(matrix, exponent):
    values, axes = np.linalg.eigh(matrix)
    return (axes * values**exponent) @ axes.T


def residual_maker(x):
    return np.eye(len(x)) - x @ np.linalg.pinv(x)


def flips(null, tested, y, block, signs=None):
    """For whitened rows, under every pattern of signs, of which the first flips nothing.

    Returns the squared scores of each coordinate (flips, D), and their expected sum (flips,).
    """
    m = residual_maker(null)
    x, residuals = np.linalg.qr(m @ tested)[0], m @ y
    scatter, same = np.zeros(m.shape), block[:, None] == block
    for _ in range(100):
        scatter += same * (residuals @ residuals.T - m @ scatter @ m)
    if signs is None:
        signs = np.array(list(product([1, -1], repeat=block.max() + 1)))
    flipped = m @ (signs[:, block, None] * x)
    return np.sum((flipped.mT @ residuals) ** 2, 1), np.sum(flipped * (scatter @ flipped), (1, 2))


def flip_test(null, tested, y, block):
    """The statistic, and its exact p-value."""
    squares, expected = flips(null, tested, y, block)
    statistics = squares.sum(axis=1) / expected
    return statistics[0], np.mean(statistics >= statistics[0] * (1 - 1e-9))


def robust_interval(x, y, block, contrast, level):
    """Estimate, lower and upper (3, D) for whitened rows, after Bell and McCaffrey (2002)."""
    m, weights = residual_maker(x), contrast @ np.linalg.pinv(x)
    members = block == np.unique(block)[:, None]
    terms = np.array([m[:, own] @ power(m[own][:, own], -0.5) @ weights[own] for own in members])
    values = np.linalg.eigvalsh(terms @ terms.T)
    quantile = stats.t(values.sum() ** 2 / np.sum(values**2)).ppf((1 + level) / 2)
    return weights @ y + np.outer([0, -1, 1], quantile * np.linalg.norm(terms @ y, axis=0))


def scored_reml(x, y, shapes):
    """The weights (K,) of V = Σ_k θ_k shapes_k, for y (N,), by Fisher scoring with half steps."""
    weights = np.array([1.0 * np.diag(each).any() for each in shapes]) * y.var()
    for _ in range(200):
        inverse = np.linalg.inv(np.tensordot(weights, shapes, 1))
        p = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
        turned = p @ shapes
        information = np.einsum("aij,bji->ab", turned, turned, optimize=True)
        step = np.linalg.solve(information, turned @ (p @ y) @ y) - weights
        weights += step / 2
        if np.abs(step).max() < 1e-6 * weights.max():
            return weights
    raise AssertionError("The reference did not converge.")


def kriged(x, y, v):
    """Mean and standard error of the last row of x and v, given y at the other rows."""
    p = x.shape[1]
    system = np.block([[v[:-1, :-1], x[:-1]], [x[:-1].T, np.zeros((p, p))]])
    weights = np.r_[np.linalg.solve(system, np.r_[v[-1, :-1], x[-1]])[:-p], -1]
    return weights[:-1] @ y, np.sqrt(weights @ v @ weights)
