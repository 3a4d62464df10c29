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

RETIRED = "geomixed.released.retired"
# Modules by a released name, and the modules that now hold their content.
MOVED: dict[str, tuple[str, ...]] = {
    "geomixed.analysis.resampling": (RETIRED,),
    "geomixed.fmri.bids": ("geomixed.fmri.finding.bids",),
    "geomixed.fmri.cohort": ("geomixed.fmri.cohorts.tables",),
    "geomixed.fmri.columns": ("geomixed.fmri.signals.columns",),
    "geomixed.fmri.denoise": ("geomixed.fmri.signals.denoise",),
    "geomixed.fmri.images": ("geomixed.fmri.preprocessing.images",),
    "geomixed.fmri.phantom": ("geomixed.fmri.synthetic.phantom",),
    "geomixed.fmri.preprocess": (
        "geomixed.fmri.signals.confounds",
        "geomixed.fmri.preprocessing.raw",
        "geomixed.fmri.preprocessing.steps",
    ),
    "geomixed.fmri.realign": ("geomixed.fmri.preprocessing.realign",),
    "geomixed.fmri.regions": ("geomixed.fmri.preprocessing.regions",),
    "geomixed.fmri.registration": ("geomixed.fmri.preprocessing.registration",),
    "geomixed.fmri.scans": ("geomixed.fmri.finding.names", "geomixed.fmri.finding.scans"),
    "geomixed.fmri.study": ("geomixed.fmri.cohorts.study",),
    "geomixed.fmri.synthetic_files": ("geomixed.fmri.synthetic.files",),
    "geomixed.fmri.template": ("geomixed.fmri.preprocessing.template",),
    "geomixed.fmri.timeline": ("geomixed.fmri.cohorts.timeline",),
    "geomixed.model.mixed": ("geomixed.model._fit", "geomixed._mixed"),
    "geomixed.own.distributions": (RETIRED,),
    "geomixed.plots.fit": (RETIRED,),
}


def former(*names: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which serves the names that it had in a release."""

    def attribute(name: str) -> Any:
        if name not in names:
            raise AttributeError(name)
        return getattr(importlib.import_module(RETIRED), name)

    return attribute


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

    if schema.__name__ == "CohortSettings" and "labels" in value:
        # `group_sample` was given the labels of all groups beside the cohort's settings.
        groups = [{"name": "group", "labels": labels} for labels in value["labels"]]
        value = {**value, "groups": groups}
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
