"""What a study found, in sentences that claim no more than its tests."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from geomixed.analysis._probe import new_directions
from geomixed.analysis._waves import leans_on, remedy_for_waves, waves_of
from geomixed.model._fit import Fit
from geomixed.model._units import resampled
from geomixed.model.expressions import TIME
from geomixed.model.formula import Term
from geomixed.report._views import clearest_view
from geomixed.report.amounts import amounts, covariate_of, number, places, role_of
from geomixed.report.evidence import Evidence

Verdict = Literal["found", "tentative", "not found"]
VERDICTS: tuple[Verdict, ...] = ("found", "tentative", "not found")
CHANGE = "change over time"  # its row in the table of tests
METHODS = {"two_step": "the two-step method", "reml": "REML"}
FLAGS = {
    "two_step": "two-step extrapolation",
    "space": "path",
    "drift": "drift in the control",
    "part_days": "part days",
    "non_wear": "days of non-wear",
    "mixed_rows": "rows of different kinds",
    "marked_rows": "derived or invalid rows",
}
_SAID_IN_WORDS = ("too_few", "one_subject")


@dataclass(frozen=True)
class Finding:
    test: str  # the row of the table on which it rests
    verdict: Verdict | None  # None if it only describes, as where no test can be made
    headline: str
    details: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)


def findings(evidence: Evidence) -> list[Finding]:
    """Change over time comes first, then the other terms, from those found to those not."""
    in_time = [term for term in evidence.terms if term.variables == [TIME]][:1]
    asked: dict[str, Term | None] = {}
    if CHANGE in set(evidence.tests["term"]):
        asked[CHANGE] = in_time[0] if in_time else None
    asked |= {term.name: term for term in evidence.terms if term not in in_time}
    p_values = _p_values(evidence, evidence.model.method)
    corrected = _holm(p_values[list(asked)].dropna())
    found = [_finding(evidence, test, term, corrected.get(test)) for test, term in asked.items()]

    timed = [f.test for f in found[1:] if f.verdict == "found" and _has_time(asked[f.test])]
    if timed and found[0].test == CHANGE and found[0].verdict == "not found":
        headline = f"{_claims(evidence, None)[1]} (p = {number(p_values[CHANGE])})."
        doubt = f"All terms in time together do not pass, but {timed[0]} alone does."
        found[0] = Finding(CHANGE, "tentative", headline, [doubt, *found[0].details])

    # Where slopes differ, so do levels at some time: "no effect on the level" would mislead.
    seen = [asked[each.test] for each in found if each.verdict in ("found", "tentative")]
    found = [
        each
        for each in found
        if each.verdict != "not found" or each.test == CHANGE or not _within(asked[each.test], seen)
    ]
    found += _of_whole_covariates(evidence, p_values)
    found.sort(key=lambda each: (each.test != CHANGE, [*VERDICTS, None].index(each.verdict)))
    terms = {term.name: term for term in evidence.terms}
    return [replace(each, flags=_flags(evidence, terms.get(each.test))) for each in found]


def simulation_findings(table: pd.DataFrame) -> list[Finding]:
    """From the table of quartiles, whose cells are text."""
    found = []
    for setting, rows in table.groupby("setting", sort=False):
        name = "on the sphere" if setting == "sphere" else f"in setting {setting}"
        courses = []
        for design, own in rows.groupby("design", sort=False):
            ends = own.iloc[[0, -1]].drop_duplicates()
            steps = [
                f"{number(float(row.median))} with {row.n} subjects" for row in ends.itertuples()
            ]
            courses.append(f"In the {design} design, it is {' and '.join(steps)}.")
        found.append(Finding(setting, None, f"The median error {name}", courses))
    return found


def _finding(evidence: Evidence, test: str, term: Term | None, corrected: float | None) -> Finding:
    asked = None if test == CHANGE else term
    if corrected is None or resampled(evidence.model).too_few or _cannot_pass(evidence, test):
        sizes = amounts(evidence, term, None) if term else []
        return Finding(test, None, _untested(evidence, test, asked), sizes)
    p_value = _p_values(evidence, evidence.model.method)[test]
    # Change over time is tested in all its terms, but the sizes given are those of one.
    own_p = _p_values(evidence, evidence.model.method).get(term.name, p_value) if term else p_value
    passes, is_sized, doubts = _passes(evidence, p_value), _passes(evidence, own_p), []
    if term and is_sized and not passes:
        doubts.append(
            f"All terms in time together do not pass, but {term.name} alone does "
            f"(p = {number(own_p)})."
        )
    if (
        (passes or is_sized)
        and "waves" in evidence.flags
        and _leans_on_waves(evidence.model, asked)
    ):
        doubts.append(
            "All subjects share shocks from wave to wave, which can fake this, and the test does "
            f"not allow for them. {remedy_for_waves(evidence.model)}"
        )
    if passes and not _passes(evidence, corrected):
        doubts.append("This does not survive a correction for the number of terms tested.")
        if p_value <= _row(evidence, test).get("least_possible_p", 0):
            doubts.append("No effect could, with so few subjects or flips: that p is the least.")
    others = set(evidence.tests["method"]) - {evidence.model.method}
    for method in () if evidence.set_aside else others:
        other = _p_values(evidence, method)[test]
        if not np.isnan(other) and _passes(evidence, other) != passes and not evidence.same_fit:
            doubts.append(f"The methods disagree: by {METHODS[method]}, p = {number(other)}.")
    verdict: Verdict = (
        "not found" if not (passes or is_sized) else "tentative" if doubts else "found"
    )
    claims = _claims(evidence, asked)
    headline = f"{claims[VERDICTS.index(verdict)]} (p = {number(p_value)})."
    sizes = [*amounts(evidence, term, is_sized), *places(evidence, term, is_sized)] if term else []
    if passes and evidence.model.estimator_.points[0].size > 1 and evidence.model.shape_:
        sizes = [*_view(evidence, test), *sizes]
    if resampled(evidence.model).one_subject:
        sizes.append("This result is about this subject alone.")
    return Finding(test, verdict, headline, doubts + sizes)


def _row(evidence: Evidence, test: str) -> pd.Series:
    return evidence.tests.set_index(["method", "term"]).loc[evidence.model.method].loc[test]


def _view(evidence: Evidence, test: str) -> list[str]:
    view = _row(evidence, test).get("seen_in")
    return [clearest_view(view, evidence.kind)] if view else []


def _cannot_pass(evidence: Evidence, test: str) -> bool:
    """Whether the test failed, and would have with any effect."""
    least = _row(evidence, test).get("least_possible_p", 0)
    return not _passes(evidence, min(least, _p_values(evidence, evidence.model.method)[test]))


def _untested(evidence: Evidence, test: str, term: Term | None) -> str:
    """The headline of a term, or of change over time, that the design leaves without a test."""
    what, units = CHANGE if term is None else f"the term {term.name}", resampled(evidence.model)
    if term and role_of(term) in ("level", "rate"):
        what = f"the effect of {evidence.about.label(covariate_of(term))}"
        what += f" on the {_change(term)}" if role_of(term) == "rate" else ""
    if units.one_subject:
        return f"One subject is too few to test {what}."
    if units.too_few:
        verb = "are" if units.count > 1 else "is"
        return f"{units.count} {units.noun} {verb} too few to test {what}."
    row = _row(evidence, test)
    if np.isnan(row["p_value"]):
        return f"This design cannot test {what}. The warnings below say why."
    if not _passes(evidence, 1 / (1 + row["permutations"])):
        return f"{row['permutations']} flips of signs are too few to test {what}."
    return (
        f"Too few {units.noun} bear on {what} to test it: no effect, however large, could give "
        f"less than p = {number(row['least_possible_p'])}."
    )


def _flags(evidence: Evidence, term: Term | None) -> list[str]:
    """Those that bear on a term; or on a joint test, if it is None."""
    flags = [flag for flag in evidence.flags if flag not in _SAID_IN_WORDS]
    if "waves" in flags and not _leans_on_waves(evidence.model, term):
        flags.remove("waves")
    return [FLAGS.get(flag, flag) for flag in flags]


def _leans_on_waves(model: Fit, term: Term | None) -> bool:
    """Whether shocks to the waves of visits could pass for this term.

    They can for any term that names nothing fixed for a subject: a large shock needs only a slight
    link to the waves. Groups are safe unless they were seen in different waves.
    """
    estimator, wave = model.estimator_, waves_of(model)
    if term is None or wave is None or {TIME, *model.covariates_.of_visits} >= {*term.variables}:
        return True
    design = estimator.design
    columns = design.columns(estimator.coded, estimator.visits.time)
    containing = [k for k, other in enumerate(design.terms) if other.contains(term)]
    before = np.linalg.qr(columns[:, ~np.isin(design.owner, containing)])[0]
    own = columns[:, design.owner == design.terms.index(term)]
    return leans_on(wave, new_directions(own, before))


def _change(term: Term) -> str:
    at_visits = any(factor._is_time_category for factor in term.factors)
    return "change between visits" if at_visits else "rate of change"


def _claims(evidence: Evidence, term: Term | None) -> tuple[str, str, str]:
    """What to say of a term, or of change over time, for each of the verdicts."""
    objects = "The " + re.split(" under | of ", evidence.kind.wording)[0]
    if evidence.model.shape_ == (1,):
        objects = "The values"
    if term is None:
        return (
            f"{objects} change over time",
            f"{objects} may change over time",
            "No change over time was found",
        )
    if term.variables == [TIME] and all(factor.logical for factor in term.factors):
        at = f"where {term.name} holds"
        return f"There is a step {at}", f"There may be a step {at}", f"No step was found {at}"
    if term.variables == [TIME] and role_of(term) == "other":
        by = f", by the term {term.name}"
        if any(factor.logical for factor in term.factors):
            return f"There is a step{by}", f"There may be a step{by}", f"No step was found{by}"
        return f"The path bends{by}", f"The path may bend{by}", f"No bend was found{by}"
    if role_of(term) not in ("level", "rate"):
        of = f"effect of the term {term.name}"
        return f"There is an {of}", f"There may be an {of}", f"No {of} was found"
    name = covariate_of(term)
    label = evidence.about.label(name)
    differ, differs = ("differ by", "differs by")
    if not evidence.model.covariates_.levels[name]:
        differ, differs = ("vary with", "varies with")
    if role_of(term) == "rate":
        others = [t.name for t in evidence.terms if t != term and {*t.variables} == {name, TIME}]
        beside = f", beside what {' and '.join(others)} may add" if others else ""
        return (
            f"The {_change(term)} {differs} {label}",
            f"The {_change(term)} may {differ} {label}",
            f"No effect of {label} on the {_change(term)} was found{beside}",
        )
    alone = sum(name in other.variables for other in evidence.terms) == 1
    return (
        f"{objects} {differ} {label}",
        f"{objects} may {differ} {label}",
        f"No effect of {label}{'' if alone else ' on the level'} was found",
    )


def _of_whole_covariates(evidence: Evidence, p_values: pd.Series) -> list[Finding]:
    """Those whose terms pass together, while none does alone."""
    found = []
    for name in evidence.model.covariates_.levels:
        test = f"{name} (all its terms)"
        own = p_values[[term.name for term in evidence.terms if name in term.variables]]
        if _passes(evidence, p_values.get(test, 1)) and not _passes(evidence, own.min()):
            label = evidence.about.label(name)
            headline = f"There may be an effect of {label} (p = {number(p_values[test])})."
            details = ["Its terms pass when tested together, but none does alone."]
            found.append(Finding(test, "tentative", headline, details))
    return found


def _has_time(term: Term | None) -> bool:
    return term is not None and TIME in term.variables


def _within(term: Term | None, others: list[Term | None]) -> bool:
    return any(term and other and other.contains(term) for other in others)


def _p_values(evidence: Evidence, method: str) -> pd.Series:
    tests = evidence.tests[evidence.tests["method"] == method].set_index("term")
    return tests["p_combined" if "p_combined" in tests else "p_value"]


def _passes(evidence: Evidence, p_value: float) -> bool:
    return bool(p_value <= 1 - evidence.level + 1e-12)


def _holm(p_values: pd.Series) -> pd.Series:
    ranked = p_values.sort_values()
    return (ranked * np.arange(len(ranked), 0, -1)).cummax()
