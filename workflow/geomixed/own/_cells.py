"""The values in `rows` and `recode`, from what YAML makes of them to text, and back."""

import math
import re
from collections.abc import Mapping
from typing import Any

import yaml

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


def as_setting(column: str, *cells: str) -> str:
    """The YAML that gives these cells for the column, as in {DTYPE: null}."""
    return inline({column: as_value(cells[0]) if len(cells) == 1 else list(map(as_value, cells))})


def as_value(cell: str) -> str | int | bool | None:
    """The plainest value in a config that means this cell."""
    if re.fullmatch(r"-?(0|[1-9]\d*)", cell):
        return int(cell)
    return {"": None, "true": True, "false": False}.get(cell, cell)


def inline(value: Any) -> str:
    """As YAML in one line."""
    style: dict[str, Any] = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    return yaml.safe_dump([value], width=math.inf, **style).strip()[1:-1]


def _text(value: Any, where: str, example: str) -> str:
    if isinstance(value, Mapping | list | tuple):
        raise InputError(f"{where} has {value}, which is not the value of one cell. {example}")
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).strip()
