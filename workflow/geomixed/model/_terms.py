"""Terms and their factors. formulaic parses them, and is never asked to evaluate one."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from geomixed.model._formula_text import renamed
from geomixed.model.expressions import (
    TIME,
    Column,
    Degrees,
    Expression,
    _is_logical,
    _parse_factor,
    named,
)
from geomixed.notes import InputError

MOST_PRODUCTS, MOST_TERMS = 14, 200
Names = Mapping[str, str] | None  # the user's own for time and subject, as in {"week": "time"}


@dataclass(frozen=True)
class Factor:
    text: str
    expression: Expression
    categorical: bool = False  # as C(…) asks
    reference: str | None = None  # the first level, as relevel(…) asks
    logical: bool = False  # a comparison, which has the levels false and true
    amounts: tuple[Any, ...] = ()  # its columns that are numbers here, and within C(…) elsewhere
    usual: str = field(default="", compare=False)  # the text with time for the user's own name

    @property
    def _is_time_category(self) -> bool:
        return self.categorical and self.expression.variables == [TIME]

    @property
    def _degrees(self) -> Degrees:
        if self._is_time_category:
            return {TIME: (1, math.inf)}
        return self.expression.degrees or {self.text: (1, 1)}


TIME_FACTOR = Factor("time", Column(TIME))


@dataclass(frozen=True)
class Term:
    factors: tuple[Factor, ...]

    @property
    def name(self) -> str:
        return ":".join(factor.text for factor in self.factors)

    @property
    def variables(self) -> list[Any]:
        return [*dict.fromkeys(name for f in self.factors for name in f.expression.variables)]

    @property
    def degrees(self) -> Degrees:
        """A factor that is no polynomial, like log(time), counts as a variable of its own."""
        degrees: Degrees = {}
        for factor in self.factors:
            for name, (low, high) in factor._degrees.items():
                before = degrees.get(name, (0, 0))
                degrees[name] = before[0] + low, before[1] + high
        return degrees

    def contains(self, other: "Term") -> bool:
        """Whether the other term's effect, beside this one, would depend on a choice of origin.

        So arm:time contains arm and time, and I(time**2) contains time.
        """
        mine = self.degrees
        return all(
            name in mine and mine[name][1] >= low for name, (low, _) in other.degrees.items()
        )

    def is_named(self, name: str) -> bool:
        """Spaces and the order of the factors do not matter."""

        def parts(text: str) -> list[str]:
            return sorted(re.sub(r"[\s`]", "", text).replace("^", "**").split(":"))

        usual = ":".join(factor.usual or factor.text for factor in self.factors)
        return parts(name) in (parts(self.name), parts(usual))


def parse_terms(text: str, within: str, names: Names = None) -> tuple[bool, list[Term]]:
    """Whether a sum of terms has an intercept, and its other terms, main effects first."""
    from formulaic.errors import FormulaicError  # slow to import, and needless without a formula

    try:
        tokens, factors = _with_stand_ins(text, names or {})
        _check_operators(tokens)
        parsed = _expanded(" ".join(_nested(tokens)))
    except (FormulaicError, SyntaxError, RecursionError, MemoryError) as error:
        cause = re.sub(r"_\d+_", "…", str(error).partition("\n")[0].rstrip("."))
        raise InputError(f"The formula {within!r} cannot be read: {cause}. Correct it.") from None
    if len(parsed) > MOST_TERMS:
        raise InputError(f"The formula has {len(parsed)} terms. Keep to {MOST_TERMS}.")
    intercept = parsed[:1] == (("1",),)
    if numbers := [name for term in parsed[intercept:] for name in term if name not in factors]:
        raise InputError(f"The formula's {numbers[0]} names no column. Remove it.")
    return intercept, [Term(tuple(factors[name] for name in term)) for term in parsed[intercept:]]


@lru_cache(64)  # A fit asks for its terms several times.
def _expanded(text: str) -> tuple[tuple[str, ...], ...]:
    from formulaic import Formula

    return tuple(tuple(factor.expr for factor in term.factors) for term in Formula(text))


def with_amounts(terms: Iterable[Term], among: Iterable[Term]) -> list[Term]:
    """The terms, told which of their columns C(…) makes categories among the formula's terms.

    As in R, dose stays a number in dose:time, though C(dose) stands beside it.
    """
    coded = {f.expression.variables[0] for term in among for f in term.factors if f.categorical}

    def told(factor: Factor) -> Factor:
        names = (name for name in factor.expression.variables if name in coded - {TIME})
        return factor if factor.categorical else replace(factor, amounts=tuple(names))

    return [Term(tuple(map(told, term.factors))) for term in terms]


def _with_stand_ins(text: str, names: Mapping[str, str]) -> tuple[list[str], dict[str, Factor]]:
    """Tokens with a plain name for each factor, which formulaic would read as Python, not as R."""
    from formulaic.parser.algos.tokenize import tokenize

    tokens, stand_ins, factors = [], dict[str, str](), {}
    for token in tokenize(text):
        kind = token.kind.value
        if token.token == ".":
            raise InputError("A formula cannot use the dot for all columns. Name them.")
        if kind not in ("name", "python"):
            tokens.append("%in%" if token.token == "in" else token.token)
            continue
        factor = _factor(token.token, names, is_call=kind == "python")
        tokens.append(stand_ins.setdefault(factor.text, f"_{len(stand_ins)}_"))
        factors[tokens[-1]] = factor
    return tokens, factors


def _factor(source: str, names: Mapping[str, str], is_call: bool) -> Factor:
    if not is_call:
        return Factor(source, named(names.get(source, source)), usual=names.get(source, ""))
    text = _parse_factor(source)[0]
    usual, expression, categorical, reference = _parse_factor(renamed(source, names))
    if not expression.variables:
        raise InputError(f"The formula's {text} names no column. Remove it.")
    if reference is not None and (expression.variables == [TIME] or not categorical):
        raise InputError(f"The formula's {text} is not allowed: only a covariate has a reference.")
    return Factor(text, expression, categorical, reference, _is_logical(expression), usual=usual)


def _nested(tokens: list[str]) -> list[str]:
    """In R, a %in% (b + c) is a:b:c. formulaic would add b and c as terms."""
    written, depth, is_within = [], 0, False
    for token in tokens:
        if not depth and token[0] in "+-*/)" and token != "**":
            is_within = False
        depth += is_within * ((token == "(") - (token == ")"))
        if is_within and token == "-":
            raise InputError("After %in%, a formula cannot remove a term. Remove it at the end.")
        written.append(
            ":" if token == "%in%" or (is_within and token in ("+", "*", "/")) else token
        )
        is_within |= token == "%in%"
    return written


def _check_operators(tokens: list[str]) -> None:
    products = tokens.count("*")
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        if token.startswith(("**", "^")):
            if before != ")" or after not in ("1", "2", "3"):
                raise InputError(
                    "In a formula, ** crosses terms, as in (a + b + c)**2. For a power, write "
                    "I(time**2)."
                )
            products += 2 * int(after)
    if products > MOST_PRODUCTS:
        raise InputError("The formula has too many products. Group them, as in (a + b) * time.")
