"""The random parts of a formula, as lme4 and mmrm write them."""

import re
from dataclasses import dataclass, replace
from typing import Any

from geomixed.model._formula_text import cut, outline, split
from geomixed.model._terms import Names, Term, parse_terms, with_amounts
from geomixed.model.expressions import TIME, Column
from geomixed.notes import InputError

SUBJECT = "subject"


@dataclass(frozen=True)
class RandomPart:
    text: str
    terms: tuple[Term, ...]  # the random slopes
    intercept: bool
    by: tuple[Any, ...]  # columns, SUBJECT or TIME: a group is one combination of their values
    unstructured: bool = False

    @property
    def variables(self) -> list[Any]:
        """Of the slopes."""
        return [*dict.fromkeys(name for term in self.terms for name in term.variables)]

    @property
    def group_columns(self) -> list[Any]:
        return [name for name in self.by if name not in (SUBJECT, TIME)]


def random_parts(formula: str | None, names: Names = None) -> tuple[RandomPart, ...]:
    """In the order written, with (a || g) and (1 | a/b) expanded as lme4 does."""
    fixed, texts = split(formula) if formula else ("", [])
    if not texts:
        return ()
    parts = [part for text in texts for part in _parts(text, names)]
    _refuse_doubles(parts)
    among = parse_terms(fixed, str(formula), names)[1]
    among += [term for part in parts for term in part.terms]
    return tuple(replace(part, terms=tuple(with_amounts(part.terms, among))) for part in parts)


def _refuse_doubles(parts: list[RandomPart]) -> None:
    seen: dict[Any, RandomPart] = {}
    for part in parts:
        effects = [frozenset(factor.text for factor in term.factors) for term in part.terms]
        for effect in effects + [frozenset()] * part.intercept:
            if (first := seen.setdefault((frozenset(part.by), effect), part)) is not part:
                raise InputError(
                    f"The random parts {first.text} and {part.text} both let "
                    f"{':'.join(sorted(effect)) or 'the level'} vary. Join them into one, or "
                    "leave a level out with 0, as in (0 + time | subject)."
                )


def _parts(text: str, names: Names) -> list[RandomPart]:
    shape = re.fullmatch(r"(\w*)\s*\((\.*)\)", outline(text))
    inside = text[shape.start(2) : shape.end(2)] if shape else ""
    sides = cut(inside, r"\|\|?")
    if not shape or len(sides) != 2 or not all(side.strip() for side in sides):
        raise InputError(
            f"The random part {text} cannot be read. Give each its own brackets and add it with "
            "+, as in arm * time + (1 + time | subject) + (1 | site)."
        )
    if shape[1] not in ("", "us"):
        raise InputError(
            f"The covariance {shape[1]}(…) is not offered. Write (1 | subject) for one "
            "correlation of all visits, or us(time | subject) for one of each pair."
        )
    intercept, terms = parse_terms(sides[0], text, names)
    if not intercept and not terms:
        raise InputError(f"The random part {text} lets nothing vary. Remove it.")
    groups = _groups(sides[1], text, names)
    if shape[1]:
        return [_unstructured(terms, groups, text)]
    effects = [(intercept, tuple(terms))]
    if "||" in outline(inside):
        effects = [(True, ())] * intercept + [(False, (term,)) for term in terms]
    return [
        RandomPart(f"({_written(level, slopes)} | {group.name})", slopes, level, _names(group))
        for group in groups
        for level, slopes in effects
    ]


def _groups(side: str, text: str, names: Names) -> list[Term]:
    groups = parse_terms(side, text, names)[1]
    if not groups or not all(isinstance(f.expression, Column) for g in groups for f in g.factors):
        raise InputError(
            f"In {text}, the groups after the bar must be columns, as in site, site:family or "
            "site/family."
        )
    return groups


def _unstructured(terms: list[Term], groups: list[Term], text: str) -> RandomPart:
    factors = [factor for term in terms for factor in term.factors]
    if len(factors) != 1 or len(groups) != 1 or not isinstance(factors[0].expression, Column):
        raise InputError(
            f"{text} must name one column on each side of the bar, as us(time | subject) does."
        )
    visit = factors[0]
    category = visit if visit.categorical else replace(visit, text=f"C({visit.text})")
    return RandomPart(
        f"us({visit.text} | {groups[0].name})",
        (Term((replace(category, categorical=True),)),),
        True,
        _names(groups[0]),
        unstructured=True,
    )


def _names(group: Term) -> tuple[Any, ...]:
    return tuple(group.variables)


def _written(intercept: bool, slopes: tuple[Term, ...]) -> str:
    return " + ".join([str(int(intercept)), *(term.name for term in slopes)])
