"""Sentences on how large a term's effect is and where it lies. Every number is a table's."""

from typing import Any, Literal

import pandas as pd

from geomixed.model.expressions import TIME, Column
from geomixed.model.formula import Term
from geomixed.report._numbers import to_uncertainty
from geomixed.report._places import among_entries, among_pairs, lead_among_entries
from geomixed.report._prose import Claim, begun
from geomixed.report._sizes import Sizes
from geomixed.report.evidence import Evidence

Role = Literal["time", "level", "rate", "other"]
MOST_AMOUNTS = 3


def role_of(term: Term) -> Role:
    """Plain time, a plain covariate, their product, or anything else."""
    if not all(isinstance(factor.expression, Column) for factor in term.factors):
        return "other"
    if term.variables == [TIME]:
        return "time"
    if len(term.variables) == 1:
        return "level"
    return "rate" if len(term.variables) == 2 and TIME in term.variables else "other"


def covariate_of(term: Term) -> Any:
    return next(name for name in term.variables if name is not TIME)


def amounts(evidence: Evidence, term: Term, found: bool | None) -> list[str]:
    """The established effects of a term that was found; else estimates, without a direction.

    `found` is None where no test could be made.
    """
    sizes = Sizes(evidence, term)
    rows = sizes.rows
    if sizes.are_entries and len(sizes.entries) > MOST_AMOUNTS:
        rows = rows.loc[rows["estimate"].abs().sort_values(ascending=False, kind="stable").index]
    if not found or rows.empty:
        shown = rows[: MOST_AMOUNTS if found is None else 1]
        return _amounts(sizes, shown, claimed=False)
    if len(clear := sizes.established):
        chosen = clear.loc[clear["clarity"].nlargest(MOST_AMOUNTS).index.sort_values()]
        if not sizes.are_entries:  # A kind names its summaries from the plainest on.
            order = pd.Index(rows["summary"].unique()).get_indexer(clear["summary"])
            ranked = clear.assign(order=order).sort_values(["order", "clarity"], ascending=[1, 0])
            chosen = ranked[:MOST_AMOUNTS].sort_index()
        sentences = _amounts(sizes, chosen, claimed=True)
        return sentences + ["The table of effects has more."] * (len(clear) > len(chosen))
    clearest = rows.nlargest(1, "clarity")
    sentences = _amounts(sizes, clearest, claimed=False)
    if clearest["lower"].isna().all():
        return sentences
    if len(rows) == 1:
        return [*sentences, "No direction is established, since the interval includes zero."]
    why = ", and its interval does not allow for their number" * bool(clearest["clarity"].max() > 1)
    doubt = f"No direction is established: that is only the clearest of {len(rows)} estimates{why}."
    return [*sentences, doubt]


def places(evidence: Evidence, term: Term, found: bool) -> list[str]:
    """Which entries, clusters and pairs of groups pass their own tests."""
    sizes = Sizes(evidence, term)
    return among_entries(sizes) + among_pairs(sizes) if found else lead_among_entries(sizes)


def _direction(evidence: Evidence, term: Term, is_moderated: bool) -> Claim | None:
    """A found term in one clause, if one established row can speak for it."""
    sizes = Sizes(evidence, term)
    clear = sizes.established
    if len(sizes.wordings) > 1 or clear.empty or (sizes.are_entries and len(clear) > 1):
        return None
    (row,) = clear[:1].itertuples()
    words = sizes.wordings[row.contrast]
    if not words.rest:
        return None
    size = _limits(sizes, row)[0] + words.measure + words.unit
    held = (words.held if is_moderated else words.stretch).removeprefix(", ")
    return Claim(evidence._spoken(row.summary), words.verb(row.estimate), words.rest, size, held)


def _amounts(sizes: Sizes, rows: pd.DataFrame, claimed: bool) -> list[str]:
    """Where all hold at the same place, that is said once."""
    sentences = [_amount(sizes, row, claimed) for row in rows.itertuples()]
    held = [sizes.wordings[label].held for label in rows["contrast"]]
    if len(held) > 1 and len(set(held)) == 1 and held[0]:
        return [
            *(f"{each}." for each in sentences),
            f"These sizes are {held[0].removeprefix(', ')}.",
        ]
    return [f"{sentence}{where}." for sentence, where in zip(sentences, held, strict=True)]


def _amount(sizes: Sizes, row: Any, claimed: bool) -> str:
    words, summary = sizes.wordings[row.contrast], sizes.evidence._spoken(row.summary)
    lead = f"Estimate for {summary}" + f", {words.compared}" * bool(words.compared)
    if claimed and words.rest:
        lead = begun(f"{summary} {words.verb(row.estimate)} {words.rest}")
    estimate, lower, upper = _limits(sizes, row)
    interval = f" ({100 * sizes.evidence.level:g}% interval {lower} to {upper})" * bool(lower)
    return f"{lead}: {estimate}{words.measure}{words.unit}{interval}"


def _limits(sizes: Sizes, row: Any) -> list[str]:
    scale = sizes.wordings[row.contrast].scale
    return to_uncertainty(scale * row.estimate, scale * row.lower, scale * row.upper)
