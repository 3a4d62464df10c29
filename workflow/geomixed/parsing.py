"""From the mappings of a config to typed settings, with messages that a user can act on."""

import datetime
import difflib
import types
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

from geomixed.notes import InputError, listing

Typed = TypeVar("Typed")
NOTHING = ("null", "none", "~", "")


def parse(schema: type[Typed], values: Any, where: str = "") -> Typed:
    """Settings of the class `schema`. `where` is their place in the config, as in "fmri.atlas"."""
    try:
        return TypeAdapter(schema).validate_python(_as_meant(values, schema, where))
    except ValidationError as error:
        first = error.errors()[0]
        if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
            raise cause from None
        # Below a union, pydantic's places also name the alternative that it tried.
        steps = [str(step) for step in first["loc"] if "[" not in str(step) and step != "float"]
        place = ".".join(filter(None, [where, *steps]))
        if first["type"] == "missing":
            parent, _, name = place.rpartition(".")
            raise InputError(f"In {parent}: '{name}' is a required setting. Add it.") from None
        if first["type"].endswith("too_short") and not first["input"]:
            raise InputError(
                f"{place} is empty. Fill it in, or remove it for its default."
            ) from None
        raise InputError(
            f"In {place or 'the config'}: {first['msg']}, not {first['input']!r}. "
            "See config/README.md for the allowed values."
        ) from None


def refuse_unknown(names: Any, known: list[str], where: str) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"Known here: {listing(known, 40)}."
            raise InputError(f"There is no setting {_below(where, name)}. {hint}")


def _as_meant(value: Any, hint: Any, where: str) -> Any:
    """YAML reads NO as false and a key without a value as null, and --config gives only text."""
    options = get_args(hint) if get_origin(hint) in (Union, types.UnionType) else (hint,)
    if type(None) in options and (value is None or str(value).lower() in NOTHING):
        return None
    hint = options[0]
    if isinstance(value, datetime.date):
        raise InputError(f"{where} is a date. Give a number, like the year 2015.5, or quote it.")
    if is_dataclass(hint) and isinstance(value, Mapping | None):
        refuse_unknown(value or {}, [each.name for each in fields(hint)], where)
        hints = get_type_hints(hint)
        return {k: _as_meant(v, hints[k], _below(where, k)) for k, v in (value or {}).items()}
    if get_origin(hint) in (dict, Mapping) and isinstance(value, Mapping | None):
        inner = get_args(hint)[1]
        return {str(k): _as_meant(v, inner, _below(where, k)) for k, v in (value or {}).items()}
    if get_origin(hint) is tuple and isinstance(value, list | tuple):
        return [_as_meant(item, get_args(hint)[0], where) for item in value]
    if isinstance(value, bool) and bool not in options and hint is not Any:
        raise InputError(f"{where} was read as {value}. Put quotes around words like NO and on.")
    if hint is str and isinstance(value, float) and value.is_integer():
        return str(int(value))
    if hint is not str and hint is not Any and isinstance(value, str):
        return _as_number(value) if {int, float} & {*options, *map(type, get_args(hint))} else value
    return "" if hint is str and value is None else value


def _as_number(text: str) -> Any:
    try:
        return int(float(text)) if float(text).is_integer() else float(text)
    except ValueError:
        return text


def _below(where: str, name: object) -> str:
    return f"{where}.{name}" if where else str(name)
