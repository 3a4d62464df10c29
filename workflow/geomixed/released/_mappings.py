"""Settings given as plain mappings, as the first release took them."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ParamSpec, TypeVar, get_args

from geomixed.released._warning import superseded

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def takes_mappings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a function be given a plain mapping wherever it asks for typed settings."""

    @functools.wraps(function)
    def converting(*positional: Arguments.args, **named: Arguments.kwargs) -> Result:
        signature = inspect.signature(function)
        call = signature.bind(*positional, **named)
        for name, value in call.arguments.items():
            schema = signature.parameters[name].annotation
            if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
                schema = next(iter(get_args(schema)), None)
                if _is_schema(schema):
                    call.arguments[name] = [as_settings(schema, each) for each in value]
            else:
                call.arguments[name] = as_settings(schema, value)
        return function(*call.args, **call.kwargs)

    return converting


def as_settings(schema: Any, value: Any) -> Any:
    """A mapping as settings of that class, less the keys that it lacks. Anything else as it is."""
    if not (_is_schema(schema) and isinstance(value, Mapping)):
        return value
    from geomixed.parsing import parse  # pydantic is slow to import

    superseded("settings as a plain mapping", f"{schema.__module__}.{schema.__name__}")
    if schema.__name__ == "CohortSettings" and "labels" in value:
        # `group_sample` was given the labels of all groups beside the cohort's settings.
        groups = [{"name": "group", "labels": labels} for labels in value["labels"]]
        value = {**value, "groups": groups}
    return parse(
        schema, {each.name: value[each.name] for each in fields(schema) if each.name in value}
    )


def _is_schema(annotation: Any) -> bool:
    return isinstance(annotation, type) and is_dataclass(annotation)
