"""Numbers as an earlier page wrote them."""

import re
from decimal import Decimal

from geomixed.report.files import shown


def number(value: float, signed: bool = False) -> str:
    """The digits that the tables show, without an exponent unless the number is extreme."""
    text = shown(float(value))
    if 1e-8 < abs(value) < 1:
        text = format(Decimal(text), "f")
    return ("+" if signed and value > 0 else "") + re.sub("^-", "−", text)
