"""Sizes far above real use, past which input is refused before it can exhaust the machine."""

from geomixed.notes import InputError

LIMITS = {
    "bytes in a table": 2**28,
    "rows": 5_000_000,
    "cells": 30_000_000,
    "characters in a line": 1_000_000,
    "bytes when unpacked": 2**31,
    "files": 200_000,
    "regions": 2_000,
    "grid points": 10_000,
    "categories": 100,
    "values in an array": 2**29,
}


def check_limit(what: str, size: float, where: object) -> None:
    if size > LIMITS[what]:
        raise InputError(
            f"{where} has {size:,.0f} {what}, and the limit is {LIMITS[what]:,}. "
            "Check that it is the right input, or give a smaller part."
        )
