"""What keeps programs working that were written for an earlier release."""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Modules by a released name, and the modules that now hold their content.
MOVED: dict[str, tuple[str, ...]] = {}


def takes_mappings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a function be given a plain mapping wherever it asks for typed settings."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def converting(*positional: Arguments.args, **named: Arguments.kwargs) -> Result:
        call = signature.bind(*positional, **named)
        for name, value in call.arguments.items():
            call.arguments[name] = as_settings(signature.parameters[name].annotation, value)
        return function(*call.args, **call.kwargs)

    return converting


def as_settings(schema: Any, value: Any) -> Any:
    """A mapping as settings of that class, less the keys that it lacks. Anything else as it is."""
    if not (is_dataclass(schema) and isinstance(schema, type) and isinstance(value, Mapping)):
        return value
    from geomixed.parsing import parse  # pydantic is slow to import

    return parse(
        schema, {each.name: value[each.name] for each in fields(schema) if each.name in value}
    )


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__]:
            content = vars(importlib.import_module(home))
            vars(module).update({key: content[key] for key in content if key[:2] != "__"})


sys.meta_path.append(MovedModules())
