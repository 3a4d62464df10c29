"""Sentences on how large a term's effect is and where it lies. Every number is a table's."""

import re
from typing import Any, Literal, NamedTuple

import pandas as pd

from geomixed.analysis._contrast import Contrast, Difference
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.model.expressions import TIME, Clock, Column
from geomixed.model.formula import Term
from geomixed.report._numbers import number
from geomixed.report._places import among_entries, named
from geomixed.report.evidence import Evidence
from geomixed.sample import About

Role = Literal["time", "level", "rate", "other"]
MOST_AMOUNTS, MOST_PLACES = 3, 3
_MOST_BOUNDS = 4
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


def amounts(evidence: Evidence, term: Term, found: bool | None) -> list[str]:
    """The clearest effects of a term that was found; else one, with no direction claimed.

    `found` is None where no test could be made.
    """
    contrasts = {each.label: each for each in term_contrasts(Grid(evidence.model), term)}
    rows = evidence.effects[evidence.effects["term"] == term.name]
    rows = rows.dropna(subset=["estimate"])
    entries = evidence.entries[evidence.entries["term"] == term.name].set_index("entry")
    are_many = len(entries) > MOST_PLACES and rows["summary"].isin(entries.index).all()
    if are_many:
        rows = rows.loc[rows["estimate"].abs().sort_values(ascending=False, kind="stable").index]

    def spoken(some: pd.DataFrame, claimed: bool) -> list[str]:
        return [_amount(evidence, contrasts[r.contrast], r, claimed) for r in some.itertuples()]

    if found is None:
        return spoken(rows[:MOST_AMOUNTS], claimed=False)
    clear = rows[(rows["lower"] > 0) | (rows["upper"] < 0)]
    if are_many and found:  # Some of many intervals leave out zero by chance.
        passed = entries.index[entries["significant"] | entries.get("listed", False)]
        clear = clear[clear["summary"].isin(passed)]
    if found and len(clear):
        clarity = clear["estimate"].abs() / (clear["upper"] - clear["lower"])
        chosen = clear.loc[clarity.nlargest(MOST_AMOUNTS).index.sort_values()]
        sentences = spoken(chosen, claimed=True)
        return sentences + ["The table of effects has more."] * (len(clear) > len(chosen))
    if found and len(rows):  # Of the first summary, the contrast that comes nearest to showing it
        own = rows[rows["summary"] == rows["summary"].iloc[0]]
        rows = own.iloc[
            [(own["estimate"].abs() / (own["upper"] - own["lower"])).fillna(0).argmax()]
        ]
    sentences = spoken(rows[:1], claimed=False)
    if found:
        return ["No summary shows it clearly."] * bool(
            rows["lower"].notna().any() and not are_many
        ) + sentences
    if len(clear) and clear.index[0] == rows.index[0]:
        sentences.append("That range leaves out zero, but the test does not bear it out.")
    return sentences + _ruled_out(evidence, rows, contrasts)


def places(evidence: Evidence, term: Term, found: bool) -> list[str]:
    """Which entries, clusters and pairs of groups pass their own tests."""
    entries = evidence.entries[evidence.entries["term"] == term.name]
    sentences = among_entries(evidence, entries)
    are_summaries = set(entries["entry"]) <= set(evidence.effects["summary"])
    if are_summaries and len(entries) <= MOST_PLACES and (found or not sentences):
        return []  # `amounts` has spoken of them.
    if not sentences:
        sentences = [f"No single {evidence.kind.entry_noun} stands out."] * found
    elif not found:
        sentences.insert(0, "Since the term as a whole does not pass, what follows is only a lead.")
    if found and evidence.pairs is not None:
        pairs = evidence.pairs[evidence.pairs["term"] == term.name]
        pairs = pairs.assign(entry=pairs["first"] + " with " + pairs["second"])
        if count_passed := pairs["significant"].sum():
            count = f"{count_passed} of {len(pairs)} pairs of groups"
            sentences.append(f"It shows in {count}{named(pairs[pairs['significant']])}.")
    return sentences


def _ruled_out(evidence: Evidence, rows: pd.DataFrame, contrasts: dict[str, Contrast]) -> list[str]:
    """The largest effects within the intervals, of the contrasts that have the first one's unit.

    That all are smaller fails only if the truly largest one's interval does, so their number needs
    no correction.
    """
    forms = rows["contrast"].map(lambda label: str([d.form for d in contrasts[label].differences]))
    rows = rows[forms.isin(forms[:1])]
    if rows.empty or rows["lower"].isna().any():
        return []
    bounds = rows[["lower", "upper"]].abs().max(axis=1).groupby(rows["summary"], sort=False).max()
    sizes = [
        f"±{number(bound)} in {evidence.kind.spoken(str(name), evidence.about)}"
        for name, bound in bounds.items()
    ]
    are_entries = set(evidence.entries["entry"]) <= set(bounds.index)
    if len(sizes) > _MOST_BOUNDS:
        noun = evidence.kind.entry_noun if are_entries else "summary"
        sizes = [f"±{number(bounds.max())} in any {noun}"]
    beside = "" if are_entries else f" A single {evidence.kind.entry_noun} may move more."
    return [f"In those terms, the data rule out effects beyond {'; '.join(sizes)}.{beside}"]


def _amount(evidence: Evidence, contrast: Contrast, row: Any, claimed: bool) -> str:
    summary = evidence.kind.spoken(row.summary, evidence.about)
    words = _words(evidence.about, contrast, row.estimate)
    lead = f"Estimate for {summary}{words.comparison}"
    if claimed and words.claim:
        lead = f"{summary} {words.claim}"
    at = "".join(f", {where}" for _, where in contrast.at)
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
    first, *others = contrast.differences
    if not others and first.axis is TIME and first.form == "rate":
        rate = f"{amount} per {_time_unit(about.time_label)} on average{_stretch(first, 'time ')}"
        return _Words("increases" if estimate > 0 else "decreases", "", rate)
    plain = _Words("", f", {contrast.unplaced}", amount)
    verb, per, stretch = f"is {higher}", "per", ""
    match others:
        case [Difference(axis=Clock.TIME, form="rate") as rate_in_time]:
            verb, per, stretch = f"has a {higher} slope", "and", _stretch(rate_in_time, "time ")
            amount += f" per {_time_unit(about.time_label)}"
        case [Difference(axis=Clock.TIME, form="pair") | Difference(form="step", level="true")]:
            return _of_changes(first, others[0], estimate) if first.form == "pair" else plain
        case [_, *_]:
            return plain
    match first:
        case Difference(form="pair", level=level, against=against):
            at = "at" if first.axis is TIME else "for"
            claim = f"{verb} {at} {level} than {at} {against}"
            comparison = f", {level} against {against}"
            return _Words(claim, comparison, f"a difference of {amount}{stretch}")
        case Difference(form="step", level="true") if not others:
            claim = f"{verb} where {first.axis} holds"
            return _Words(claim, f", the step {first.axis}", f"a step of {amount}")
        case Difference(form="rate") if first.axis is not TIME:
            claim = f"{verb} where {about.label(first.axis)} is higher"
            return _Words(claim, "", f"{amount} {per} unit{_stretch(first)}{stretch}")
    return plain


def _of_changes(pair: Difference, change: Difference, estimate: float) -> _Words:
    """One level's change, between two visits or at a step, less another's."""
    when = f"from {change.against} to {change.level}"
    if change.form == "step":
        when = f"where {change.axis} holds"
    moves = "rises" if estimate > 0 else "falls"
    return _Words(
        f"{moves} for {pair.level} relative to {pair.against}, {when}",
        f", {pair.level} against {pair.against}, in the change {when}",
        f"a difference of {number(estimate, signed=True)}",
    )


def _stretch(rate: Difference, noun: str = "") -> str:
    """Where a rate is taken, if the fit is curved."""
    return f", from {noun}{rate.against} to {rate.level}" if rate.level else ""


def _time_unit(label: str) -> str:
    match = TIME_UNIT.search(label)
    return (match[1] or match[2]).lower() if match else "unit of time"
