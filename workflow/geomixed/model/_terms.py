"""Terms and their factors. formulaic parses them, and is never asked to evaluate one."""

import math
import re
from dataclasses import dataclass
from typing import Any

from geomixed.model.expressions import TIME, Column, Degrees, Expression, named, parse_expression
from geomixed.notes import InputError

MOST_PRODUCTS, MOST_TERMS = 14, 200


@dataclass(frozen=True)
class Factor:
    text: str
    expression: Expression
    categorical: bool = False  # as C(…) asks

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

        return parts(name) == parts(self.name)


def parse_terms(text: str, within: str) -> tuple[bool, list[Term]]:
    """Whether a sum of terms has an intercept, and its other terms, main effects first."""
    from formulaic import Formula  # slow to import, and not needed without a formula
    from formulaic.errors import FormulaicError

    try:
        _check_operators(text)
        parsed = [term.factors for term in Formula(text)]
    except (FormulaicError, SyntaxError, RecursionError, MemoryError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"The formula {within!r} cannot be read: {cause}. Correct it.") from None
    if len(parsed) > MOST_TERMS:
        raise InputError(f"The formula has {len(parsed)} terms. Keep to {MOST_TERMS}.")
    intercept = bool(parsed) and [factor.expr for factor in parsed[0]] == ["1"]
    return intercept, [Term(tuple(map(_factor, factors))) for factors in parsed[intercept:]]


def _factor(parsed: Any) -> Factor:
    if parsed.eval_method.value == "lookup":
        return Factor(parsed.expr, named(parsed.expr))
    factor = Factor(parsed.expr, *parse_expression(parsed.expr))
    if not factor.expression.variables:
        raise InputError(f"The formula's {parsed.expr} names no column. Remove it.")
    return factor


def _check_operators(text: str) -> None:
    from formulaic.parser.algos.tokenize import tokenize

    tokens = [token.token if token.kind.value != "python" else "f()" for token in tokenize(text)]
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
