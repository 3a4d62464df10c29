"""Numbers as a reader would write them."""

import numpy as np


def plain(value: float, digits: int = 5) -> str:
    """Rounded to so many digits, but never within the whole part, and without an exponent."""
    if not value or not 1e-9 < abs(value) < 1e12:
        return f"{value + 0:.{digits}g}"
    digits = max(digits, len(f"{abs(value):.0f}"))
    text = np.format_float_positional(float(value), digits, fractional=False, trim="-")
    return text.replace("-", "−")
