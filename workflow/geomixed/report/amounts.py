"""Sentences on how large a term's effect is and where it lies. Every number is a table's."""

import re
from decimal import Decimal
from typing import Any, Literal

import pandas as pd

from geomixed.model.expressions import TIME, Column
from geomixed.model.formula import Term
from geomixed.pipeline.cautions import BIASING
from geomixed.report.evidence import Evidence
from geomixed.report.files import shown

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


def amounts(evidence: Evidence, term: Term, found: bool) -> list[str]:
    """The clearest effects of a term that was found; else its first, with no direction claimed."""
    rows = evidence.effects[evidence.effects["term"] == term.name].dropna()
    rows = rows[~rows["summary"].isin(evidence.biased)]  # Noise alone can move these.
    rows = rows.assign(position=rows["contrast"].factorize()[0])
    clear = rows[(rows["lower"] > 0) | (rows["upper"] < 0)]
    if found and len(clear):
        clarity = clear["estimate"].abs() / (clear["upper"] - clear["lower"])
        chosen = clear.loc[clarity.nlargest(MOST_AMOUNTS).index.sort_values()]
        sentences = [_amount(evidence, term, row, claimed=True) for row in chosen.itertuples()]
        return sentences + ["The table of effects has more."] * (len(clear) > len(chosen))
    sentences = [_amount(evidence, term, row, claimed=False) for row in rows[:1].itertuples()]
    if found:
        return ["No summary shows it clearly.", *sentences]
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


def _amount(evidence: Evidence, term: Term, row: Any, claimed: bool) -> str:
    about, role = evidence.about, role_of(term)
    summary, up = evidence.kind.spoken(row.summary, about), row.estimate > 0
    amount, per_time = number(row.estimate, signed=True), f"per {_time_unit(about.time_label)}"
    when = re.search(r"( at time \S+| from \S+ to \S+)$", row.contrast)
    at = when[1].replace(" from ", ", from time ") if when and _has_moment(evidence, term) else ""
    claim = comparison = ""
    if role == "other":
        comparison = f", {row.contrast}"
    elif role == "time":
        claim = "increases" if up else "decreases"
        amount += f" {per_time} on average{at}"
    else:
        name, higher = covariate_of(term), "higher" if up else "lower"
        claim = f"is {higher}" if role == "level" else f"has a {higher} slope"
        if levels := evidence.model.covariates_.levels[name]:
            claim += f" for {levels[row.position + 1]} than for {levels[0]}"
            comparison = f", {levels[row.position + 1]} against {levels[0]}"
            amount = f"a difference of {amount}" + (f" {per_time}" if role == "rate" else "") + at
        else:
            claim += f" where {about.label(name)} is higher"
            amount += (f" {per_time} and unit" if role == "rate" else " per unit") + at
    lead = f"{summary} {claim}" if claimed and claim else f"Estimate for {summary}{comparison}"
    limits = f"{number(row.lower, signed=True)} to {number(row.upper, signed=True)}"
    biased = BIASING.intersection(evidence.flags)
    span = "noise alone spans" if biased else f"{100 * evidence.level:g}% interval"
    return f"{lead}: {amount} ({span} {limits})."


def _has_moment(evidence: Evidence, term: Term) -> bool:
    """Whether the contrast can end in a time; else such an ending is part of a category's name."""
    return any(TIME in other.variables and other.contains(term) for other in evidence.terms)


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
