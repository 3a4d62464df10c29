"""Sentences on how large a term's effect is and where it lies. Every number is a table's."""

import re
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import pandas as pd

from geomixed.analysis._contrast import Contrast
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.model.expressions import TIME, Column
from geomixed.model.formula import Term
from geomixed.report.evidence import Evidence
from geomixed.report.files import shown
from geomixed.sample import About

Role = Literal["time", "level", "rate", "other"]
MOST_AMOUNTS, MOST_PLACES = 3, 3
UNITS = "year|month|week|day|hour|minute|second"
# "Years in the study" and "Age (years)" name their unit, but "Time of day" does not.
TIME_UNIT = re.compile(rf"^({UNITS})s?(?:$| (?:in|of|since|from|after) )|\(({UNITS})s\)$", re.I)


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


def number(value: float, signed: bool = False) -> str:
    """The digits that the tables show, without an exponent unless the number is extreme."""
    text = shown(float(value))
    if 1e-8 < abs(value) < 1:
        text = format(Decimal(text), "f")
    return ("+" if signed and value > 0 else "") + re.sub("^-", "−", text)


def amounts(evidence: Evidence, term: Term, found: bool | None) -> list[str]:
    """The clearest effects of a term that was found; else its first, with no direction claimed.

    `found` is None where no test could be made.
    """
    contrasts = {each.label: each for each in term_contrasts(Grid(evidence.model), term)}
    rows = evidence.effects[evidence.effects["term"] == term.name]
    rows = rows.dropna(subset=["estimate"])

    def spoken(some: pd.DataFrame, claimed: bool) -> list[str]:
        return [_amount(evidence, contrasts[r.contrast], r, claimed) for r in some.itertuples()]

    if found is None:
        return spoken(rows[:MOST_AMOUNTS], claimed=False)
    clear = rows[(rows["lower"] > 0) | (rows["upper"] < 0)]
    if found and len(clear):
        clarity = clear["estimate"].abs() / (clear["upper"] - clear["lower"])
        chosen = clear.loc[clarity.nlargest(MOST_AMOUNTS).index.sort_values()]
        sentences = spoken(chosen, claimed=True)
        return sentences + ["The table of effects has more."] * (len(clear) > len(chosen))
    sentences = spoken(rows[:1], claimed=False)
    if found:
        return ["No summary shows it clearly."] * bool(rows["lower"].notna().any()) + sentences
    if len(clear) and clear.index[0] == rows.index[0]:
        sentences.append("That range leaves out zero, but the test does not bear it out.")
    return sentences


def places(evidence: Evidence, term: Term, found: bool) -> list[str]:
    """Which entries, and which pairs of groups, pass their own tests."""
    entries = evidence.entries[evidence.entries["term"] == term.name]
    passed, noun = entries[entries["significant"]], evidence.kind.entry_noun
    are_summaries = set(entries["entry"]) <= set(evidence.effects["summary"])
    if are_summaries and len(entries) <= MOST_PLACES and (found or passed.empty):
        return []  # `amounts` has spoken of them.
    if passed.empty:
        sentences = [f"No single {noun} stands out."] * found
    else:
        nouns = re.sub("y$", "ie", noun) + "s"
        count = f"{len(passed)} of {len(entries)} {nouns}"
        opening = "Tested one by one" if found else "Tested one by one, though"
        sentences = [f"{opening}, it shows in {count}{_which(evidence, entries)}."]
    if found and evidence.pairs is not None:
        pairs = evidence.pairs[evidence.pairs["term"] == term.name]
        pairs = pairs.assign(entry=pairs["first"] + " with " + pairs["second"])
        if count_passed := pairs["significant"].sum():
            count = f"{count_passed} of {len(pairs)} pairs of groups"
            sentences.append(f"It shows in {count}{_named(pairs[pairs['significant']])}.")
    return sentences


def _amount(evidence: Evidence, contrast: Contrast, row: Any, claimed: bool) -> str:
    summary = evidence.kind.spoken(row.summary, evidence.about)
    words = _words(evidence.about, contrast, row.estimate)
    lead = f"Estimate for {summary}{words.comparison}"
    if claimed and words.claim:
        lead = f"{summary} {words.claim}"
    # Time needs no comma: "a difference of +2 at time 4, averaged over sex".
    at = "".join(f"{'' if axis is TIME else ','} {where}" for axis, where in contrast.at)
    if pd.isna(row.lower):
        return f"{lead}: {words.amount}{at}."
    limits = f"{number(row.lower, signed=True)} to {number(row.upper, signed=True)}"
    return f"{lead}: {words.amount}{at} ({100 * evidence.level:g}% interval {limits})."


class _Words(NamedTuple):
    claim: str  # with a direction, after the summary's name; empty if there is no plain one
    comparison: str  # without a direction
    amount: str


def _words(about: About, contrast: Contrast, estimate: float) -> _Words:
    amount, higher = number(estimate, signed=True), "higher" if estimate > 0 else "lower"
    first, last = contrast.differences[0], contrast.differences[-1]
    count, in_time = len(contrast.differences), last.axis is TIME and last.form == "rate"
    is_slope = count == 2 and in_time
    if in_time and count <= 2:
        amount += f" per {_time_unit(about.time_label)}"
    stretch = f", from time {last.against} to {last.level}" if in_time and last.level else ""
    verb = f"has a {higher} slope" if is_slope else f"is {higher}"

    if count == 1 and in_time:
        return _Words(
            "increases" if estimate > 0 else "decreases", "", f"{amount} on average{stretch}"
        )
    if count == 1 or is_slope:
        if first.form == "pair":
            at = "at" if first.axis is TIME else "for"
            return _Words(
                f"{verb} {at} {first.level} than {at} {first.against}",
                f", {first.level} against {first.against}",
                f"a difference of {amount}{stretch}",
            )
        if first.form == "step" and first.level == "true":
            return _Words(
                f"{verb} where {first.axis} holds",
                f", the step {first.axis}",
                f"a step of {amount}{stretch}",
            )
        if first.form == "rate":
            label = about.label(first.axis)
            per = "and" if is_slope else "per"
            over = f" from {first.against} to {first.level}" if first.level else ""
            return _Words(
                f"{verb} where {label} is higher", "", f"{amount} {per} unit{over}{stretch}"
            )
    return _Words("", f", {contrast.unplaced}", number(estimate, signed=True))


def _time_unit(label: str) -> str:
    match = TIME_UNIT.search(label)
    return (match[1] or match[2]).lower() if match else "unit of time"


def _which(evidence: Evidence, entries: pd.DataFrame) -> str:
    passed = entries[entries["significant"]]
    if len(passed) == len(entries) > MOST_PLACES:
        return ""
    unbroken = passed.index[-1] - passed.index[0] == len(passed) - 1
    if evidence.kind.bands_for_entries and unbroken and len(passed) > MOST_PLACES:
        return f", from {passed['entry'].iloc[0]} to {passed['entry'].iloc[-1]}"
    return _named(passed)


def _named(passed: pd.DataFrame) -> str:
    ranked = passed.assign(size=-passed["estimate"].abs()).sort_values(["p_adjusted", "size"])
    names = "; ".join(ranked["entry"][:MOST_PLACES])
    return f", among them {names}" if len(passed) > MOST_PLACES else f": {names}"
