"""What a term would mean if it were found, in words."""

from typing import Any, NamedTuple

from geomixed.analysis._grid import Grid
from geomixed.model._subject_means import column_behind
from geomixed.model.expressions import TIME, Column, _is_basis
from geomixed.model.formula import Factor, Term
from geomixed.report._margins import is_between_less_within, is_muddled, nested_in
from geomixed.report._prose import Claim, begun, joined
from geomixed.report.amounts import covariate_of, role_of
from geomixed.report.evidence import Evidence

CHANGE = "change over time"  # its row in the table of tests


class Meaning(NamedTuple):
    sought: str  # as in "no effect of age was found"
    subject: str
    verb: str  # in the infinitive
    rest: str
    is_plural: bool = False

    @property
    def claim(self) -> Claim:
        singular = {"be": "is", "have": "has", "vary": "varies"}.get(self.verb, f"{self.verb}s")
        return Claim(self.subject, self.verb if self.is_plural else singular, self.rest)

    def headline(self, is_firm: bool) -> str:
        verb = self.claim.verb if is_firm else f"may {self.verb}"
        return begun(f"{self.subject} {verb} {self.rest}")


def meaning_of(evidence: Evidence, term: Term | None) -> Meaning:
    """Of a term; or of change over time, if it is None."""
    if term is None:
        return _of_objects(evidence, CHANGE, "change", "over time")
    if term.variables == [TIME] and any(factor.logical for factor in term.factors):
        is_plain = all(factor.logical for factor in term.factors)
        step = f"step where {term.name} holds" if is_plain else f"step by the term {term.name}"
        return Meaning(step, "there", "be", f"a {step}")
    curved = f"curved, by the term {term.name}"
    if term.variables == [TIME]:
        return Meaning(f"bend by the term {term.name}", "the course over time", "be", curved)
    grid, name = Grid(evidence.model), covariate_of(term)
    plain = Meaning(f"effect of the term {term.name}", f"the term {term.name}", "have", "an effect")
    if is_muddled(grid, term):
        return plain
    if categories := nested_in(grid, term):
        return _within_levels(evidence, grid, term, categories)
    if term.variables == [name] and is_between_less_within(grid, [name], name):
        effect = f"effect of {evidence.about.label(column_behind(name))}"
        sought = f"difference in the {effect} between and within subjects"
        return Meaning(sought, f"the {effect} between subjects", "differ", "from that within them")
    label, is_category = evidence.about.label(name), evidence.model.covariates_.levels[name]
    verb, rest = ("differ", f"by {label}") if is_category else ("vary", f"with {label}")
    alike = [each.name for each in evidence.terms if {*each.variables} == {*term.variables}]
    beside = f", beside {joined(n for n in alike if n != term.name)}" if alike[1:] else ""
    if role_of(term) == "rate":
        at_visits = any(factor._is_time_category for factor in term.factors)
        change = "change between visits" if at_visits else "rate of change"
        return Meaning(f"effect of {label} on the {change}{beside}", f"the {change}", verb, rest)
    if {*term.variables} == {name, TIME} and any(map(_is_spline_of_time, term.factors)):
        course = "the course over time"
        return Meaning(f"effect of {label} on {course}{beside}", course, verb, rest)
    if role_of(term) == "level" or (term.variables == [name] and not beside):
        return _of_objects(evidence, f"effect of {label}{beside}", verb, rest)
    if term.variables == [name] and term.degrees.get(name, (1, 1))[0] > 1:
        return Meaning(f"bend by the term {term.name}", f"the relation to {label}", "be", curved)
    if all(isinstance(factor.expression, Column) for factor in term.factors):
        others = [str(evidence.about.label(each)) for each in term.variables if each != name]
        sought = f"interaction of {joined([label, *others])}"
        return Meaning(sought, f"the effect of {label}", "depend", f"on {joined(others)}")
    return plain


def _within_levels(evidence: Evidence, grid: Grid, term: Term, categories: list[Any]) -> Meaning:
    """The test is of an effect in any level, and not of a difference between the levels."""

    def named(axes: list[Any]) -> str:
        return joined("time" if axis is TIME else str(evidence.about.label(axis)) for axis in axes)

    others, levels = [axis for axis in grid.axes(term) if axis not in categories], named(categories)
    if not others:
        cells = f"between the combinations of {levels}"
        return _of_objects(evidence, f"difference {cells}", "differ", cells)
    where = f"in at least one level of {levels}"
    if len(others) > 1:
        sought = f"interaction of {named(others)} in any level of {levels}"
        effect = f"the effect of {named(others[:1])}"
        return Meaning(sought, effect, "depend", f"on {named(others[1:])} {where}")
    verb, rest = ("change", "over time") if others == [TIME] else ("vary", f"with {named(others)}")
    sought = f"effect of {named(others)} in any level of {levels}"
    return _of_objects(evidence, sought, verb, f"{rest} {where}")


def meaning_of_covariate(evidence: Evidence, name: str) -> Meaning:
    """Of all its terms together."""
    effect = f"effect of {evidence.about.label(name)}"
    return Meaning(effect, "there", "be", f"an {effect}")


def _is_spline_of_time(factor: Factor) -> bool:
    return _is_basis(factor.expression) and TIME in factor.expression.variables


def _of_objects(evidence: Evidence, sought: str, verb: str, rest: str) -> Meaning:
    """A single number goes by its own name."""
    if evidence._is_one_number and len(names := evidence.effects["summary"].unique()) == 1:
        return Meaning(sought, evidence._spoken(names[0]), verb, rest)
    return Meaning(sought, f"the {evidence.kind._noun}", verb, rest, is_plural=True)
