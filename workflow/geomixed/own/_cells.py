"""The values in `rows` and `recode`, as a config gives them, and as messages offer them."""

import math
import re
from collections.abc import Mapping
from typing import Any

import yaml

from geomixed.notes import InputError
from geomixed.readers._choosing import Cell


def chosen_cells(given: Any, where: str) -> dict[str, tuple[Cell, ...]]:
    example = "Write it like {PARAMCD: ALT, AVISIT: [Week 2, Week 4], DTYPE: null}."
    if not isinstance(given, Mapping | None):
        raise InputError(f"{where} must give values by column. {example}")
    chosen = {}
    for column, values in (given or {}).items():
        listed = values if isinstance(values, list | tuple) else [values]
        if not listed:
            raise InputError(f"{where}.{column} lists no value. {example}")
        chosen[str(column)] = tuple(_cell(each, f"{where}.{column}", example) for each in listed)
    return chosen


def recoded_cells(given: Any, where: str) -> dict[str, dict[Cell, Cell]]:
    example = "Write it like {value: {Low: 40, High: 400}}."
    if not isinstance(given, Mapping | None) or not all(
        isinstance(values, Mapping) for values in (given or {}).values()
    ):
        raise InputError(f"{where} must give, by column, a value for each text. {example}")
    return {
        str(column): {
            _cell(old, f"{where}.{column}", example): _cell(new, f"{where}.{column}", example)
            for old, new in values.items()
        }
        for column, values in (given or {}).items()
    }


def as_setting(column: str, *cells: str) -> str:
    """The YAML that gives these cells for the column, as in {DTYPE: null}."""
    return inline({column: as_value(cells[0]) if len(cells) == 1 else list(map(as_value, cells))})


def as_value(cell: str) -> Cell:
    """The plainest value in a config that means this cell."""
    if re.fullmatch(r"-?(0|[1-9]\d*)", cell):
        return int(cell)
    return {"": None, "true": True, "false": False}.get(cell, cell)


def inline(value: Any) -> str:
    """As YAML in one line."""
    style: dict[str, Any] = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    return yaml.safe_dump([value], width=math.inf, **style).strip()[1:-1]


def _cell(value: Any, where: str, example: str) -> Cell:
    if isinstance(value, Mapping | list | tuple):
        raise InputError(f"{where} has {value}, which is not the value of one cell. {example}")
    return value if isinstance(value, int | float | None) else str(value).strip()
