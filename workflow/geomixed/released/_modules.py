"""Serves modules that have moved, and adds its released names to a module as it is imported."""

import importlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from geomixed.released._calls import takes_call
from geomixed.released._mappings import takes_mappings
from geomixed.released._pickles import set_state
from geomixed.released._tables import CALLS, KEPT, MOVED, RENAMED, RETIRED, TOOK_MAPPINGS
from geomixed.released._warning import superseded

SERVED = KEPT | {old: (new, new) for old, new in RENAMED.items()}
PICKLED = "geomixed._mixed:GeodesicMixedModel.__setstate__"
EXTENDED = {name.partition(":")[0] for name in (*SERVED, *CALLS, *TOOK_MAPPINGS, PICKLED)}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, *where: Any) -> ModuleSpec | None:
        if name in MOVED:
            return ModuleSpec(name, self)
        spec = PathFinder.find_spec(name, *where) if name in EXTENDED else None
        if spec and spec.origin:
            spec.loader = _Extending(name, spec.origin)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        homes = [home for home in MOVED[name] if not home.startswith("geomixed.released")]
        advice = " and ".join(filter(_is_public, homes)) or "the API in docs/api.md"
        superseded(f"the module {name}", advice)
        for home in MOVED[name]:
            content = vars(importlib.import_module(home))
            vars(module).update({key: content[key] for key in content if key[:2] != "__"})
        vars(module)["__getattr__"] = _former_names([name, *homes])


class _Extending(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for name, owner, attribute in _places(module, SERVED):
            if owner is not module:
                setattr(owner, attribute, _FormerMember(name))
        for name, owner, attribute in _places(module, CALLS):
            setattr(owner, attribute, takes_call(getattr(owner, attribute), name, CALLS[name]))
        for _, owner, attribute in _places(module, TOOK_MAPPINGS):
            setattr(owner, attribute, takes_mappings(getattr(owner, attribute)))
        for _, owner, attribute in _places(module, [PICKLED]):
            setattr(owner, attribute, set_state)
        vars(module)["__getattr__"] = _former_names([self.name], vars(module).get("__getattr__"))


class _FormerMember:
    """A method, property or constant that a class had in a release."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None and not self.name.rpartition(".")[2].isupper():
            return self  # Tools that only list a class's members should not be warned.
        member = self.target()
        return member.__get__(instance, owner) if hasattr(member, "__get__") else member

    def __call__(self, *positional: Any, **named: Any) -> Any:
        return self.target()(*positional, **named)

    def target(self) -> Any:
        return _served(self.name)


def former(*names: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which serves these names of the retired functions."""

    def attribute(name: str) -> Any:
        if name not in names:
            raise AttributeError(name)
        return getattr(importlib.import_module(RETIRED), name)

    return attribute


def _former_names(
    modules: Sequence[str], otherwise: Callable[[str], Any] | None = None
) -> Callable[[str], Any]:
    def attribute(name: str) -> Any:
        for module in modules:
            if f"{module}:{name}" in SERVED:
                return _served(f"{module}:{name}")
        if otherwise:
            return otherwise(name)
        raise AttributeError(f"module {modules[0]!r} has no attribute {name!r}")

    return attribute


def _served(name: str) -> Any:
    home, advice = SERVED[name]
    superseded(name, advice if _is_public(advice) else "the API in docs/api.md")
    return resolve_name(home)


def _places(module: ModuleType, names: Iterable[str]) -> Iterator[tuple[str, Any, str]]:
    """Each name of this module, with the module or class that holds it, and its last part."""
    for name in names:
        home, _, path = name.partition(":")
        if home == module.__name__:
            owner, _, attribute = path.rpartition(".")
            yield name, getattr(module, owner) if owner else module, attribute


def _is_public(name: str) -> bool:
    return "._" not in name and ":_" not in name
