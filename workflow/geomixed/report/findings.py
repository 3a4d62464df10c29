"""What a study found, in sentences that claim no more than its tests."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from geomixed.analysis._grid import Grid
from geomixed.model._units import resampled
from geomixed.model.expressions import TIME
from geomixed.model.formula import Term
from geomixed.report._bearing import Bearing, Bearings
from geomixed.report._claims import CHANGE, Meaning, meaning_of, meaning_of_covariate
from geomixed.report._margins import is_muddled, lacking, nested_in
from geomixed.report._numbers import p_text, significant
from geomixed.report._places import second_test
from geomixed.report._prose import Claim, joined
from geomixed.report._ruled_out import doubt_of_interval, ruled_out
from geomixed.report._sizes import Sizes
from geomixed.report._views import clearest_view
from geomixed.report.amounts import _direction, amounts, places
from geomixed.report.evidence import Evidence

Verdict = Literal["found", "tentative", "not found"]
VERDICTS: tuple[Verdict, ...] = ("found", "tentative", "not found")
_NEAR_THE_FLOOR = 3  # times the least p-value that a test can give
METHODS = {"two_step": "the two-step method", "reml": "REML"}
# What the page calls each flag, from faults of the data on. docs/page.md explains them.
FLAGS = {
    "part_days": "part days",
    "non_wear": "days of non-wear",
    "mixed_rows": "rows of different kinds",
    "marked_rows": "derived or invalid rows",
    "size": "unequal sizes",
    "dropout": "dropout",
    "cohort": "late entrants",
    "curvature": "a bent path",
    "waves": "shared swings",
    "sites": "drifting sites",
    "within": "a blend of two effects",
    "extrapolation": "extrapolation",
    "scale": "unequal scales",
    "space": "an unstable path",
    "two_step": "the two-step fit",
    "drift": "drift in the control",
    "fitted_objects": "the fitted objects",
    "too_few": "too few subjects",
    "one_subject": "one subject",
}


@dataclass(frozen=True)
class Finding:
    test: str  # the row of the table on which it rests
    verdict: Verdict | None  # None if it only describes, as where no test can be made
    headline: str
    details: list[str] = field(default_factory=list)  # if not found, first what is ruled out
    flags: list[str] = field(default_factory=list)
    sought: str = ""  # as in "effect of age"
    p_value: str = ""
    claim: Claim | None = None  # in one clause; with a direction, if that is established
    faking: list[str] = field(default_factory=list)  # the flags that make it tentative
    where: list[str] = field(default_factory=list)  # in which entries, and in which view
    part_of: list[str] = field(default_factory=list)  # its interactions with time that pass


def findings(evidence: Evidence) -> list[Finding]:
    """Change over time comes first, then the other terms, from those found to those not."""
    tests = _Tests(evidence)
    found = [*map(tests.finding, tests.asked), *tests.of_whole_covariates()]
    return sorted(found, key=lambda f: (f.test != CHANGE, [*VERDICTS, None].index(f.verdict)))


def simulation_findings(table: pd.DataFrame) -> list[Finding]:
    """From the table of quartiles, whose cells are text."""
    found = []
    for setting, rows in table.groupby("setting", sort=False):
        name = "on the sphere" if setting == "sphere" else f"in setting {setting}"
        courses = []
        for design, own in rows.groupby("design", sort=False):
            steps = [
                f"{significant(float(row.median), 2, signed=False)} with {row.n} subjects"
                for row in own.iloc[[0, -1]].drop_duplicates().itertuples()
            ]
            courses.append(f"In the {design} design, it is {' and '.join(steps)}.")
        found.append(Finding(setting, None, f"The median error {name}", courses))
    return found


@dataclass(frozen=True)
class _Tests:
    """The table of tests, from whose rows the findings are made."""

    evidence: Evidence

    @cached_property
    def asked(self) -> dict[str, Term | None]:
        """Each test, with the term that gives its sizes. Change is tested in all terms of time."""
        in_time = [term for term in self.evidence.terms if term.variables == [TIME]][:1]
        asked: dict[str, Term | None] = {}
        if CHANGE in self._p_values:
            asked[CHANGE] = in_time[0] if in_time else None
        return asked | {term.name: term for term in self.evidence.terms if term not in in_time}

    def finding(self, test: str) -> Finding:
        evidence, term = self.evidence, self.asked[test]
        own = None if test == CHANGE else term
        meaning = meaning_of(evidence, own)
        bearings = self._bearings.on([own]) if own else self._bearings.on_change()
        if reason := self._why_untested(test, meaning.sought):
            estimates = amounts(evidence, term, None) if term else []
            return Finding(test, None, reason, estimates, _names(bearings), meaning.sought)
        alone = self._passing_alone() if test == CHANGE and not self._passes(test) else None
        if not (self._passes(test) or alone):
            return self._not_found(test, meaning, bearings)
        doubts, where = self._doubts(test, alone), self._view(test)
        if term is None:
            return self._seen(test, meaning, bearings, doubts)
        is_sized = self._passes(term.name if term.name in self._p_values else test)
        sizes, margins = Sizes(evidence, term), self._margins(term)
        muddled = is_muddled(self._grid, term)
        is_directed = is_sized and not muddled
        doubts += second_test(sizes, found=True) if is_sized else []
        doubts += margins if muddled else []
        seen, others = self._seen(test, meaning, bearings, doubts), self._containing(term)
        claim = _direction(evidence, term, is_moderated=bool(others)) if is_directed else None
        details = amounts(evidence, term, is_directed) + (margins if is_directed else [])
        if seen.verdict == "tentative" and is_directed and len(sizes.established):
            details.insert(0, "Taken at face value:")
        located = places(evidence, term, is_sized)
        if is_sized and sizes.established.empty and sizes.entries["passes"].any():
            details, located = located[:1] + details, located[1:]  # Only the entries show it.
        if self._passes(test) and not is_sized:
            details.append(
                f"The term {term.name} alone does not pass (p = {self._p_text(term.name)})."
            )
        return replace(
            seen,
            details=doubts + details,
            claim=claim or seen.claim,
            where=located + where,
            part_of=self._speaking_for(term) * (test != CHANGE),
        )

    def of_whole_covariates(self) -> list[Finding]:
        """Those whose terms pass together, while none does alone."""
        found, doubts = [], ["Its terms pass when tested together, but none does alone."]
        for name in self.evidence.model.covariates_.levels:
            test = f"{name} (all its terms)"
            own = [term for term in self.evidence.terms if name in term.variables]
            if self._passes(test) and not any(self._passes(term.name) for term in own):
                meaning = meaning_of_covariate(self.evidence, name)
                found.append(self._seen(test, meaning, self._bearings.on(own), doubts))
        return found

    def _seen(
        self, test: str, meaning: Meaning, bearings: dict[str, Bearing], doubts: list[str]
    ) -> Finding:
        faking, p_value = _names(bearings, Bearing.FAKES), self._p_text(test)
        is_firm = not (doubts or faking)
        return Finding(
            test,
            verdict="found" if is_firm else "tentative",
            headline=f"{meaning.headline(is_firm)} (p = {p_value}).",
            details=doubts,
            flags=_names(bearings, Bearing.SHIFTS),
            sought=meaning.sought,
            p_value=p_value,
            claim=meaning.claim,
            faking=faking,
        )

    def _view(self, test: str) -> list[str]:
        view = self._rows(self.evidence.model.method).loc[test].get("seen_in")
        is_told = view and self._passes(test) and not self.evidence._is_one_number
        return [clearest_view(view, self.evidence.kind)] if is_told else []

    def _not_found(self, test: str, meaning: Meaning, bearings: dict[str, Bearing]) -> Finding:
        term, details = self.asked[test], ["Nothing, since no term gives it a size."]
        if term:
            sizes = Sizes(self.evidence, term)
            details = [ruled_out(sizes, is_biased=bool(_names(bearings, Bearing.SHIFTS)))]
            where = next(iter(sizes.wordings.values())).held.removeprefix(", ")
            if others := self._containing(term):
                details.append(f"This holds only {where or 'on average'}: see {joined(others)}.")
            elif where and not details[0].startswith("Nothing"):
                details.append(f"That is {where}.")
            details += places(self.evidence, term, False) or doubt_of_interval(sizes)
        if not self._is_small(_NEAR_THE_FLOOR * self._least(test)):
            least = p_text(self._least(test), self.evidence.level)
            details.append(
                f"With so few subjects or flips, even a huge effect would get p = {least}, so this "
                "test can easily miss one."
            )
        details += self._disagreements(test)
        headline = f"No {meaning.sought} was found (p = {self._p_text(test)})."
        flags = _names(bearings)
        return Finding(
            test, "not found", headline, details, flags, meaning.sought, self._p_text(test)
        )

    def _doubts(self, test: str, alone: str | None) -> list[str]:
        if alone:
            return [
                f"All terms in time together do not pass, but {alone} alone does "
                f"(p = {self._p_text(alone)})."
            ]
        doubts = []
        if not self._is_small(self._corrected[test]):
            count = len(self._corrected)
            doubts.append(f"With {count} terms tested, a p-value this small may be chance.")
            if self._p_values[test] <= self._least(test):
                doubts.append("No effect could do better, with so few subjects or flips.")
        return doubts + self._disagreements(test)

    def _disagreements(self, test: str) -> list[str]:
        evidence = self.evidence
        if evidence.set_aside or evidence.same_fit:
            return []
        others = {
            m: self._of(m)[test] for m in {*evidence.tests["method"]} - {evidence.model.method}
        }
        return [
            f"The methods disagree: by {METHODS[method]}, p = {p_text(p_value, evidence.level)}."
            for method, p_value in others.items()
            if not np.isnan(p_value) and self._is_small(p_value) != self._passes(test)
        ]

    def _passing_alone(self) -> str | None:
        """The term of time itself, if it passes; or one with time that survives the correction."""
        if (own := self.asked[CHANGE]) and self._passes(own.name):
            return own.name
        timed = (test for test, term in self.asked.items() if term and TIME in term.variables)
        return next((test for test in timed if self._is_small(self._corrected.get(test, 1))), None)

    def _containing(self, term: Term) -> list[str]:
        """The terms that pass, and by which this one's effect depends on something else."""
        return [
            other.name
            for other in self.evidence.terms
            if {*other.variables} > {*term.variables} and self._passes(other.name)
        ]

    def _speaking_for(self, term: Term) -> list[str]:
        """Those that add time to it: the gap of groups that drift apart depends on when."""
        containing = self._containing(term)
        return [
            other.name
            for other in self.evidence.terms
            if other.name in containing
            and {*other.variables} - {*term.variables} == {TIME}
            and not nested_in(self._grid, other)
        ]

    def _margins(self, term: Term) -> list[str]:
        names = [":".join(map(str, each)) for each in lacking(self._grid, term)]
        return [
            f"The formula has no term {name}, so any effect of {name} by itself counts towards "
            f"this one. Add {name} to tell them apart."
            for name in names
        ]

    def _why_untested(self, test: str, sought: str) -> str:
        """The headline of what the design leaves without a test; else nothing."""
        units, what = resampled(self.evidence.model), sought if test == CHANGE else f"the {sought}"
        can_pass = self._is_small(min(self._least(test), self._p_values[test]))
        if can_pass and test in self._corrected and not units.too_few:
            return ""
        if units.too_few or units.one_subject:  # A caution says why, once for all.
            return f"Not tested: {what}."
        if test not in self._corrected:
            return f"This design cannot test {what}. The cautions say why."
        flips = self._rows(self.evidence.model.method).loc[test, "permutations"]
        if not self._is_small(1 / (1 + flips)):
            return f"{flips} flips of signs are too few to test {what}."
        return (
            f"Too few {units.noun} bear on {what} to test it: no effect, however large, could give "
            f"less than p = {p_text(self._least(test), self.evidence.level)} in these flips."
        )

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self.evidence.model)

    @cached_property
    def _bearings(self) -> Bearings:
        return Bearings(self.evidence.model, self.evidence.flags, self.evidence.beats_control)

    @cached_property
    def _p_values(self) -> pd.Series:
        return self._of(self.evidence.model.method)

    @cached_property
    def _corrected(self) -> pd.Series:
        """By Holm's method."""
        ranked = self._p_values[list(self.asked)].dropna().sort_values()
        return (ranked * np.arange(len(ranked), 0, -1)).cummax()

    def _rows(self, method: str) -> pd.DataFrame:
        return self.evidence.tests[self.evidence.tests["method"] == method].set_index("term")

    def _of(self, method: str) -> pd.Series:
        rows = self._rows(method)
        return rows["p_combined" if "p_combined" in rows else "p_value"]

    def _least(self, test: str) -> float:
        return self._rows(self.evidence.model.method).loc[test].get("least_possible_p", 0)

    def _p_text(self, test: str) -> str:
        return p_text(self._p_values[test], self.evidence.level)

    def _passes(self, test: str) -> bool:
        return self._is_small(self._p_values.get(test, 1))

    def _is_small(self, p_value: float) -> bool:
        return bool(p_value <= 1 - self.evidence.level + 1e-12)


def _names(bearings: dict[str, Bearing], least: Bearing = Bearing.HIDES) -> list[str]:
    """The worst first."""
    known = [*dict.fromkeys([*FLAGS, *bearings])]
    flags = sorted(bearings, key=lambda flag: (-bearings[flag], known.index(flag)))
    return [FLAGS.get(flag, flag) for flag in flags if bearings[flag] >= least]
