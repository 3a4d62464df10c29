"""The factors of a formula, like I(time**2): parsed into a tree, and computed by walking it.

No text is ever run. A tree holds only columns, numbers, arithmetic and the functions listed here.
"""

import ast
import keyword
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.model._subject_means import FUNCTION, mean_of
from geomixed.notes import InputError, listing

OPERATORS: dict[type, Callable[..., Array]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
UNARY: dict[str, Callable[..., Array]] = {
    "I": np.positive,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
}
BINARY: dict[str, Callable[..., Array]] = {
    "minimum": np.minimum,
    "maximum": np.maximum,
    "pmin": np.minimum,
    "pmax": np.maximum,
}
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_CATEGORIES = ("C", "factor", "as.factor", "relevel")
_SAME = 1e-11  # times that differ by less than this share of their size differ by rounding alone
# formulaic's transforms, which learn from the data; and their options, in order.
LEARNT = {
    "center": (),
    "scale": (),
    "poly": ("degree",),
    "bs": ("df", "knots", "degree"),
    "cr": ("df", "knots"),
}
BASES = ("poly", "bs", "cr")
MOST_FREEDOM = 30
Degrees = dict[Any, tuple[float, float]]  # of each variable, the lowest and highest power spanned


class Clock(Enum):
    """Time has a name that no covariate can have."""

    TIME = "time"

    def __str__(self) -> str:
        return self.value


TIME = Clock.TIME


@dataclass(frozen=True)
class Column:
    name: Any

    @property
    def variables(self) -> list[Any]:
        return [self.name]

    @property
    def degrees(self) -> Degrees | None:
        return {self.name: (1, 1)}

    def value(self, columns: Mapping[Any, Array]) -> Array:
        return columns[self.name]


@dataclass(frozen=True)
class Number:
    number: float

    @property
    def variables(self) -> list[Any]:
        return []

    @property
    def degrees(self) -> Degrees | None:
        return {}

    def value(self, columns: Mapping[Any, Array]) -> Array:
        return np.array(self.number)


@dataclass(frozen=True)
class Call:
    function: Callable[..., Array]
    arguments: tuple["Expression", ...]

    @property
    def variables(self) -> list[Any]:
        return [name for argument in self.arguments for name in argument.variables]

    @property
    def degrees(self) -> Degrees | None:
        """None if this is no polynomial."""
        parts = [argument.degrees for argument in self.arguments]
        if any(part is None for part in parts):
            return None
        first, last = (
            {name: high for name, (_, high) in (parts[k] or {}).items()} for k in (0, -1)
        )
        exponent = self.arguments[-1]
        if self.function in (np.add, np.subtract, np.positive, np.negative):
            powers = {name: max(first.get(name, 0), last.get(name, 0)) for name in first | last}
        elif self.function is np.multiply or (self.function is np.divide and not last):
            powers = {name: first.get(name, 0) + last.get(name, 0) for name in first | last}
        elif (
            self.function is np.power and isinstance(exponent, Number) and exponent.number % 1 == 0
        ):
            powers = {name: power * exponent.number for name, power in first.items()}
        else:
            return None
        return {name: (power, power) for name, power in powers.items()}

    def value(self, columns: Mapping[Any, Array]) -> Array:
        arguments = [argument.value(columns) for argument in self.arguments]
        with np.errstate(all="ignore"):  # What is not finite is refused with its term.
            if self.function in (*_COMPARISONS, np.subtract, np.add) and TIME in self.variables:
                # Time comes back from unit time with a rounding error, which must not tip a tie.
                left, right = arguments
                tie = -right if self.function is np.add else right
                arguments[0] = np.where(np.isclose(left, tie, _SAME, 0), tie, left)
            result = 1.0 * self.function(*arguments)
        if self.function in _COMPARISONS:
            return np.where(np.isnan(arguments[0]) | np.isnan(arguments[1]), np.nan, result)
        return result


@dataclass(frozen=True)
class Learnt:
    """A transform whose knots, mean or scale come from the first values that it is given."""

    name: str
    argument: "Expression"
    options: dict[str, Any]
    state: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def variables(self) -> list[Any]:
        return self.argument.variables

    @property
    def degrees(self) -> Degrees | None:
        inner = self.argument.degrees
        if inner is None or self.name not in BASES:
            return inner
        highest = self.options.get("degree", 1) if self.name == "poly" else np.inf
        return dict.fromkeys(inner, (1, highest))

    def value(self, columns: Mapping[Any, Array]) -> Array:
        from formulaic.transforms import TRANSFORMS

        transform = partial(TRANSFORMS[self.name], _state=self.state, **self.options)
        if self.name == "bs":
            transform = partial(transform, extrapolation="extend")
        try:
            with np.errstate(all="ignore"):
                result = transform(self.argument.value(columns).reshape(-1))
        except (ValueError, TypeError, IndexError, np.linalg.LinAlgError) as error:
            raise InputError(f"In the formula, {self.name} cannot be built: {error}") from None
        if isinstance(result, dict):
            return np.column_stack(list(result.values()))
        return np.array(result).reshape(len(result), -1)


Expression = Column | Number | Call | Learnt


def _is_basis(expression: Expression) -> bool:
    """Whether it makes several columns, as a spline does."""
    if not isinstance(expression, Learnt) or expression.name not in BASES:
        return False
    return expression.name != "poly" or expression.options.get("degree", 1) > 1


def named(name: str) -> Column:
    return Column(TIME if name == "time" else name)


def parse_expression(text: str) -> tuple[Expression, bool]:
    """The tree of a factor, and whether it is C(column), which makes a column categorical."""
    return _parse_factor(text)[1:3]


def _parse_factor(text: str) -> tuple[str, Expression, bool, Any]:
    """The text in its usual spelling, its tree, whether it asks for categories, and their first."""
    names: dict[str, str] = {}

    def hidden(match: re.Match[str]) -> str:
        """Python cannot read a name in backticks, nor class, as.factor or dose.1."""
        parts = match[0].split(".")
        is_readable = all(part.isidentifier() and not keyword.iskeyword(part) for part in parts)
        if is_readable or match[0][0] in "\"'":
            return match[0]
        names[stand_in := f"_hidden_{len(names)}_"] = match[0]
        return stand_in

    source = re.sub(r"""'[^']*'|"[^"]*"|`[^`]*`|(?<![\w.])[^\W\d][\w.]*""", hidden, text)
    try:
        node = ast.parse(source.replace("^", "**").strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"The formula's {text} cannot be read. Check its brackets.") from None
    text = _written(node, names).replace(" ** ", " ^ " if "^" in source else " ** ")
    inner, first = _within_category(node, names, text)
    tree = _tree(inner, names, text, outermost=True)
    if inner is not node and not isinstance(tree, Column) and not _is_logical(tree):
        raise InputError(
            f"The formula's {text} is not allowed. Only a column or a comparison can be made a "
            "category, so add a column for it to the table."
        )
    return text, tree, inner is not node and isinstance(tree, Column), first


def _is_logical(tree: Expression) -> bool:
    """Whether it is a comparison, which R takes for a category with the levels FALSE and TRUE."""
    if isinstance(tree, Call) and tree.function is np.positive:  # as I(…) is
        return _is_logical(tree.arguments[0])
    return isinstance(tree, Call) and tree.function in _COMPARISONS


def _written(node: ast.AST, names: dict[str, str]) -> str:
    return re.sub(r"_hidden_\d+_", lambda match: names.get(match[0], match[0]), ast.unparse(node))


def _within_category(node: ast.AST, names: dict[str, str], text: str) -> tuple[ast.AST, Any]:
    """What stands in C(…) or its like, else the node itself; and the first level, if chosen."""
    if not isinstance(node, ast.Call) or (name := _written(node.func, names)) not in _CATEGORIES:
        return node, None
    match name, node.args, node.keywords:
        case "C" | "factor" | "as.factor", [inner], []:
            return _within_category(inner, names, text)
        case ("relevel", [inner, ast.Constant(str() as first)], []) | (
            "relevel",
            [inner],
            [ast.keyword("ref", ast.Constant(str() as first))],
        ):
            return _within_category(inner, names, text)[0], first
    raise InputError(
        f"The formula's {text} is not allowed. Write C(arm) for a category, and "
        'relevel(arm, ref="placebo") to choose its first level, which stands in quotes.'
    )


def _tree(node: ast.AST, names: dict[str, str], text: str, outermost: bool = False) -> Expression:
    def trees(*nodes: ast.AST) -> tuple[Expression, ...]:
        return tuple(_tree(each, names, text) for each in nodes)

    match node:
        case ast.Constant(int() | float() as number) if abs(number) < 1e300:
            return Number(float(number))
        case ast.Name() | ast.Attribute() if re.fullmatch(r"[\w.]+", ast.unparse(node)):
            return named(_written(node, names).strip("`"))
        case ast.UnaryOp(operator, operand) if type(operator) in OPERATORS:
            return Call(OPERATORS[type(operator)], trees(operand))
        case ast.BinOp(left, binary, right) if type(binary) in OPERATORS:
            return Call(OPERATORS[type(binary)], trees(left, right))
        case ast.Compare(left, [comparison], [right]) if type(comparison) in OPERATORS:
            return Call(OPERATORS[type(comparison)], trees(left, right))
        case ast.Call(function, arguments, keywords):
            name = _written(function, names).removeprefix("np.")
            if name == FUNCTION:
                return _subject_mean(trees(*arguments, *keywords), text)
            if name in LEARNT and arguments and (outermost or name not in BASES):
                return Learnt(name, _tree(arguments[0], names, text), _options(name, node, text))
            if not keywords and name in {1: UNARY, 2: BINARY}.get(len(arguments), {}):
                return Call((UNARY | BINARY)[name], trees(*arguments))
            known = [*_CATEGORIES, *UNARY, *BINARY, *LEARNT, FUNCTION]
            if name not in known:
                raise InputError(
                    f"The formula's {text} uses the unknown function {name}. "
                    f"Choose from {listing(known, 30)}."
                )
    raise InputError(
        f"The formula's {text} is not allowed. A formula holds only columns, numbers, arithmetic "
        "and functions with their usual arguments, as in I(time**2), C(site) or bs(time, df=4)."
    )


def _subject_mean(arguments: tuple[Expression, ...], text: str) -> Column:
    match arguments:
        case [Column(str() as name)]:
            return Column(mean_of(name))
    raise InputError(
        f"In the formula's {text}, {FUNCTION} takes one covariate of the visit. For the mean of "
        "anything else, add a column to the table."
    )


def _options(name: str, call: ast.Call, text: str) -> dict[str, Any]:
    given: dict[Any, ast.expr] = dict(zip(LEARNT[name], call.args[1:], strict=False))
    given |= {each.arg: each.value for each in call.keywords}
    refusal = InputError(
        f"In the formula's {text}, {name} takes a column and {listing(LEARNT[name]) or 'no more'}. "
        f"Give df and degree as whole numbers up to {MOST_FREEDOM}, and knots as a list of numbers."
    )
    if len(call.args) > 1 + len(LEARNT[name]) or not set(given) <= set(LEARNT[name]):
        raise refusal
    try:
        options = {key: _literal(value) for key, value in given.items()}
        if "knots" in options:
            options["knots"] = sorted(map(float, np.atleast_1d(options["knots"])))
    except (ValueError, TypeError, OverflowError):
        raise refusal from None
    sizes = [len(value) if key == "knots" else value for key, value in options.items()]
    if not all(isinstance(size, int) and 0 < size <= MOST_FREEDOM for size in sizes):
        raise refusal
    return options


def _literal(node: ast.expr) -> Any:
    match node:
        case ast.Call(ast.Name("c"), items, []):  # R's list
            return [ast.literal_eval(item) for item in items]
    return ast.literal_eval(node)
