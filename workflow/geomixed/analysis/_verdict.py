"""What a test gives."""

from typing import NamedTuple


class Verdict(NamedTuple):
    statistic: float
    p_value: float
