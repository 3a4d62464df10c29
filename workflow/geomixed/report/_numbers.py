"""Numbers as a sentence gives them: with no more digits than are known."""

from decimal import ROUND_CEILING, Context, Decimal
from math import floor, isfinite, log10

MOST_DIGITS, MOST_DECIMALS = 6, 10


def to_uncertainty(estimate: float, lower: float, upper: float, signed: bool = True) -> list[str]:
    """All three to the second digit of the interval's half-width; without one, to three digits."""
    values, margin = (estimate, lower, upper), (upper - lower) / 2
    if not (isfinite(margin) and margin > 0):
        return [significant(value, 3, signed) for value in values]
    largest = max(map(abs, values))
    decimals = min(_decimals(margin, 2), _decimals(largest, MOST_DIGITS))
    if lower > 0 or upper < 0:  # A limit that is rounded to zero would seem to include it.
        decimals = max(decimals, min(_decimals(min(map(abs, values)), 1), decimals + 2))
    return [_written(value, decimals, signed) for value in values]


def significant(value: float, digits: int, signed: bool = True) -> str:
    if not isfinite(value) or value == 0:
        return "0" if value == 0 else ""
    return _written(value, _decimals(value, digits), signed)


def rounded_up(bound: float) -> str:
    """To two digits, so that no more is claimed than holds."""
    ceiling = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{bound:.10g}")
    return significant(float(ceiling), 2, signed=False)


def p_text(p_value: float, level: float) -> str:
    """Two digits; or more, if it would else seem to lie on the other side of the threshold."""
    threshold = 1 - level + 1e-12
    for digits in range(2, MOST_DIGITS):
        rounded = float(f"{p_value:.{digits}g}")
        if (rounded <= threshold) == (p_value <= threshold):
            break
    return format(Decimal(f"{rounded:g}"), "f")


def _decimals(value: float, digits: int) -> int:
    return digits - 1 - floor(log10(abs(float(f"{value:.{digits}g}"))))


def _written(value: float, decimals: int, signed: bool) -> str:
    value = round(value, decimals)
    text = f"{abs(value):,.{max(decimals, 0)}f}"
    if value and abs(decimals) > MOST_DECIMALS:
        text = f"{abs(value):.{max(decimals + floor(log10(abs(value))), 0)}e}"
    return ("−" if value < 0 else "+" if signed and value > 0 else "") + text
