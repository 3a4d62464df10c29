"""Sizes far above real use, past which input is refused before it can exhaust the machine."""

from collections.abc import Mapping

from geomixed.notes import InputError

LIMITS = {
    "bytes in a table": 5_000_000_000,
    "rows": 100_000_000,
    "cells": 500_000_000,
    "characters in a line": 1_000_000,
    "bytes when unpacked": 10_000_000_000,
    "categories": 100,
    "values in an array": 2**29,
    "values in all matrices": 2**33,
    "files": 200_000,
    "regions": 2_000,
    "grid points": 10_000,
}
FIXED = ("files", "regions", "grid points")


def default_limits() -> dict[str, int]:
    """The limits that are settings, under their keys in `reading.limits`."""
    return {what.replace(" ", "_"): size for what, size in LIMITS.items() if what not in FIXED}


def limit_of(what: str, limits: Mapping[str, int] | None) -> int:
    return (limits or {}).get(what.replace(" ", "_"), LIMITS[what])


def check_limit(
    what: str, size: float, where: object, limits: Mapping[str, int] | None = None
) -> None:
    """`size` may be a count so far. `limits` are the user's, from `reading.limits`."""
    limit = limit_of(what, limits)
    if size > limit:
        mend = "give a smaller part"
        if limits is not None and what not in FIXED:
            mend = f"raise reading.limits.{what.replace(' ', '_')} if there is memory for it"
        raise InputError(
            f"{where} has at least {size:,.0f} {what}, and the limit is {limit:,}. "
            f"Check that it is the right input, or {mend}."
        )
