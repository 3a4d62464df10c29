"""Which columns the categories of a term get, by the rule of R's model.matrix."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from geomixed.arrays import Array
from geomixed.model._terms import Factor, Term
from geomixed.notes import warn


def columns_in_r(
    terms: Sequence[Term], widths: Mapping[str, int], categories: Collection[str]
) -> tuple[Array, ...]:
    """Of each term, which products of its factors' columns it has. Factors go by their text.

    The last column of a category is its first level, which is left out where it has its margin.
    """
    kept = []
    for term in terms:
        wanted = np.ones([widths[factor.text] for factor in term.factors], bool)
        for axis, factor in enumerate(term.factors):
            if factor.text in categories and (beyond := _beyond_margin(factor, term, terms)):
                np.moveaxis(wanted, axis, 0)[-1] = False
                if not any(extra <= set(categories) for extra in beyond):
                    _warn_of_missing_margin(factor, term)
        kept.append(np.flatnonzero(wanted))
    return tuple(kept)


def has_margin(factor: Factor, term: Term, terms: Sequence[Term]) -> bool:
    """Whether the rest of the term is empty, or part of an earlier term."""
    return bool(_beyond_margin(factor, term, terms))


def _beyond_margin(factor: Factor, term: Term, terms: Sequence[Term]) -> list[set[str]]:
    """The further factors of each earlier term that holds the rest of this one."""
    rest = {each.text for each in term.factors} - {factor.text}
    earlier = [{each.text for each in other.factors} for other in terms[: terms.index(term)]]
    return [other - rest for other in [set(), *earlier] if rest <= other]


def _warn_of_missing_margin(factor: Factor, term: Term) -> None:
    rest = ":".join(each.text for each in term.factors if each is not factor)
    warn(
        f"As in R, {term.name} has no column for the first level of {factor.text}, so the fit "
        f"depends on which level that is. Add the term {rest}."
    )
