"""Formulas and their terms. formulaic parses them, and is never asked to evaluate one."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from geomixed.model.expressions import TIME, Column, Degrees, Expression, named, parse_expression
from geomixed.notes import InputError

LONGEST, MOST_PRODUCTS, MOST_TERMS = 2000, 14, 200


@dataclass(frozen=True)
class Factor:
    text: str
    expression: Expression
    categorical: bool = False  # as C(…) asks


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
            for name, (low, high) in (factor.expression.degrees or {factor.text: (1, 1)}).items():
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


def crossed_with_time(covariates: Iterable[Any]) -> list[Term]:
    """The paper's model, (all covariates) * time."""
    time = TIME_FACTOR
    factors = [Factor(str(name), Column(name)) for name in covariates]
    return [Term((each,)) for each in (time, *factors)] + [Term((each, time)) for each in factors]


def parse_formula(formula: str) -> list[Term]:
    """The terms beside the intercept, main effects first."""
    from formulaic import Formula  # slow to import, and not needed without a formula
    from formulaic.errors import FormulaicError

    if not isinstance(formula, str) or len(formula) > LONGEST:
        raise InputError(f"A formula must be text of at most {LONGEST} characters.")
    text = formula.strip().removeprefix("~")
    try:
        _check_operators(text)
        parsed = [term.factors for term in Formula(text)]
    except (FormulaicError, SyntaxError, RecursionError, MemoryError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"The formula {formula!r} cannot be read: {cause}. Correct it.") from None
    if not parsed or [factor.expr for factor in parsed[0]] != ["1"]:
        raise InputError(f"The formula {formula!r} has no intercept, which a mean needs. Keep it.")
    if len(parsed) > MOST_TERMS:
        raise InputError(f"The formula has {len(parsed)} terms. Keep to {MOST_TERMS}.")
    return [Term(tuple(map(_factor, factors))) for factors in parsed[1:]]


def variables(formula: str | None) -> list[str]:
    """The columns that a formula names, other than time, in their order."""
    names = (
        name for term in (parse_formula(formula) if formula else []) for name in term.variables
    )
    return [name for name in dict.fromkeys(names) if name != TIME]


def _factor(parsed: Any) -> Factor:
    if parsed.eval_method.value == "lookup":
        return Factor(parsed.expr, named(parsed.expr))
    factor = Factor(parsed.expr, *parse_expression(parsed.expr))
    if not factor.expression.variables:
        raise InputError(f"The formula's {parsed.expr} names no column. Remove it.")
    if factor.categorical and factor.expression.variables == [TIME]:
        raise InputError("Time cannot be a category. Bend it with bs(time, df=4) or I(time**2).")
    return factor


def _check_operators(text: str) -> None:
    from formulaic.parser.algos.tokenize import tokenize

    tokens = [token.token if token.kind.value != "python" else "f()" for token in tokenize(text)]
    products = tokens.count("*")
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        if token.startswith("~"):
            raise InputError("The objects are the outcome. Give only the formula's right side.")
        if token.startswith("|"):
            raise InputError(
                "Every subject has a random level and slope already. Remove (… | …) from the "
                "formula, and name sites or families in `cluster`."
            )
        if token.startswith(("**", "^")):
            if before != ")" or after not in ("1", "2", "3"):
                raise InputError(
                    "In a formula, ** crosses terms, as in (a + b + c)**2. For a power, write "
                    "I(time**2)."
                )
            products += 2 * int(after)
    if products > MOST_PRODUCTS:
        raise InputError("The formula has too many products. Group them, as in (a + b) * time.")
