"""Whether the data can tell each random part from the fixed terms, and from the other parts."""

import numpy as np

from geomixed.arrays import Array
from geomixed.model._bound_parts import Bound
from geomixed.model._layers import Grouped
from geomixed.model._usual_parts import is_level_and_slope
from geomixed.model.variance import _UNTOLD
from geomixed.notes import InputError, warn

DEPENDENT = 1e-9


def require_support(parts: list[Bound], x: Array) -> None:
    basis = np.linalg.qr(x)[0]
    for each in parts:
        _require_freedom(each, basis)
    parts = sorted(parts, key=lambda each: not each.part.unstructured)
    errors = Grouped(np.ones((len(x), 1)), np.arange(len(x)))
    groups = [errors, *(Grouped(each.z, each.level) for each in parts)]
    inner = [[_inner_products(one, other) for other in groups] for one in groups]
    ranks = [_rank(np.block([row[:k] for row in inner[:k]])) for k in range(1, len(groups) + 1)]
    for k, each in enumerate(parts):
        lacking = len(inner[k + 1][0]) - (ranks[k + 1] - ranks[k])
        if each.part.unstructured:
            _warn_of_unseen_pairs(each)
        elif lacking == 1 and k == 0 and is_level_and_slope(each.part):
            warn(_UNTOLD)
        elif lacking:
            raise InputError(f"The data cannot support {each.part.text}: {_cause(each, k)}.")


def _require_freedom(each: Bound, basis: Array) -> None:
    """Σ_g Z_gᵀ (I − UUᵀ) Z_g must be definite, where U (N, p) spans the fixed terms."""
    if each.count == 1:
        raise InputError(
            f"The data cannot support {each.part.text}: there is only one {each.name}. Remove it."
        )
    across = Grouped(each.z, each.level).sums(basis)
    whole = each.z.T @ each.z
    if np.linalg.eigvalsh(whole - (across @ across.mT).sum(axis=0))[0] < DEPENDENT * whole.max():
        raise InputError(
            f"The data cannot support {each.part.text}: the fixed terms already fit each of the "
            f"{each.count} values of {each.name}. Remove that part, or the terms that stand for "
            f"{each.name}."
        )


def _inner_products(one: Grouped, other: Grouped) -> Array:
    """tr(A B) for each A = Z E Zᵀ of the one and B of the other, over the symmetric units E."""
    cell = np.unique(one.group * other.count + other.group, return_inverse=True)[1]
    across = Grouped(one.values, cell).sums(other.values)
    _, p, q = across.shape
    flat = across.reshape(len(across), -1)
    products = (flat.T @ flat).reshape(p, q, p, q).transpose(0, 2, 1, 3)
    products = products + products.transpose(0, 1, 3, 2)
    return products[np.tril_indices(p)][:, *np.tril_indices(q)]


def _rank(inner: Array) -> int:
    scale = np.sqrt(np.diag(inner)).clip(1e-150)
    return int(np.sum(np.linalg.eigvalsh(inner / np.outer(scale, scale)) > 1e-11))


def _cause(each: Bound, before: int) -> str:
    if each.count == len(each.level):
        return f"no two observations share a value of {each.name}. Remove that part"
    if not each.part.terms:
        return "the other random parts already hold that level. Remove it"
    within = each.z - (each.totals / np.bincount(each.level)[:, None])[each.level]
    simpler = f"Use the simpler (1 | {each.name})"
    if np.linalg.matrix_rank(within, 1e-7 * len(within) ** 0.5) < each.z.shape[1] - 1:
        return f"its slope is for something that does not vary within a {each.name}. {simpler}"
    if before:
        return f"it cannot be told from the other random parts and the error. {simpler}"
    return (
        f"each {each.name} has too few observations to tell its slopes from the error. {simpler}, "
        f"or us(… | {each.name}) for a variance in each condition"
    )


def _warn_of_unseen_pairs(each: Bound) -> None:
    if (apart := np.argwhere(each.totals.T @ each.totals == 0)).size:
        first, second = (each.column_names[k] for k in apart[0])
        warn(
            f"No {each.name} has both {first} and {second}, so their covariance in "
            f"{each.part.text} is arbitrary. The population fit stands."
        )
