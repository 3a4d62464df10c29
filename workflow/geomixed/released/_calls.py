"""Functions that take a released call beside today's."""

import functools
import inspect
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from geomixed.released._tables import Call
from geomixed.released._warning import superseded


def takes_call(function: Callable[..., Any], name: str, call: Call) -> Callable[..., Any]:
    def is_released(positional: tuple[Any, ...], named: dict[str, Any]) -> bool:
        if len(positional) <= call.position and call.keyword not in named:
            return False
        argument = named[call.keyword] if call.keyword in named else positional[call.position]
        return any(each.__name__ == call.telltale for each in type(argument).__mro__)

    @functools.wraps(function)
    def choosing(*positional: Any, **named: Any) -> Any:
        if not is_released(positional, named):
            return function(*positional, **named)
        superseded(f"this call of {name.removesuffix('.__init__')}", call.advice)
        home = resolve_name(call.home)
        if not inspect.isclass(home):
            return home(*positional, **named)
        instance = positional[0]
        if not type(instance).__module__.startswith("geomixed."):
            raise TypeError(f"A subclass must call {name} with today's arguments.")
        object.__setattr__(instance, "__class__", home)
        return home.__init__(*positional, **named)

    return choosing
