"""The values in `rows` and `recode`, which YAML has read as numbers, dates or truths, as text."""

from collections.abc import Mapping
from typing import Any

from geomixed.notes import InputError


def chosen_cells(given: Any, where: str) -> dict[str, tuple[str, ...]]:
    example = "Write it like {PARAMCD: ALT, AVISIT: [Week 2, Week 4], DTYPE: null}."
    if not isinstance(given, Mapping | None):
        raise InputError(f"{where} must give values by column. {example}")
    chosen = {}
    for column, values in (given or {}).items():
        listed = values if isinstance(values, list | tuple) else [values]
        if not listed:
            raise InputError(f"{where}.{column} lists no value. {example}")
        chosen[str(column)] = tuple(_text(each, f"{where}.{column}", example) for each in listed)
    return chosen


def recoded_cells(given: Any, where: str) -> dict[str, dict[str, str]]:
    example = "Write it like {value: {Low: 40, High: 400}}."
    if not isinstance(given, Mapping | None) or not all(
        isinstance(values, Mapping) for values in (given or {}).values()
    ):
        raise InputError(f"{where} must give, by column, a value for each text. {example}")
    return {
        str(column): {
            _text(old, f"{where}.{column}", example): _text(new, f"{where}.{column}", example)
            for old, new in values.items()
        }
        for column, values in (given or {}).items()
    }


def _text(value: Any, where: str, example: str) -> str:
    if isinstance(value, Mapping | list | tuple):
        raise InputError(f"{where} has {value}, which is not the value of one cell. {example}")
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).strip()
