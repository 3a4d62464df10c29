"""The names of the library that look public, each with its call."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import geomixed

LIBRARY = Path(geomixed.__file__).parent
RELEASES = Path(__file__).with_name("releases")
PLAIN = (type(None), bool, int, float, str)


def releases():
    return sorted(path.parent.name for path in RELEASES.glob("*/names.txt"))


def released(release):
    """What `inventory` gave at this release."""
    lines = (RELEASES / release / "names.txt").read_text().splitlines()
    return dict(re.fullmatch(r"([^(]+)(.*)", line).groups() for line in lines)


def modules(folder=LIBRARY):
    """The file of each module."""
    return {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in sorted(folder.rglob("*.py"))
    }


def inventory():
    """Maps "module:name" and "module:Class.member" to their call, or to "" if they take none."""
    found = {}
    for module, path in modules().items():
        if "._" in module:
            continue
        content = importlib.import_module(module)
        for name in sorted({*defined_in(path), *getattr(content, "__all__", ())}):
            value = getattr(content, name)
            if name[0] == "_" or type(value).__name__ in ("TypeVar", "ParamSpec"):
                continue
            found[f"{module}:{name}"] = call_of(value)
            if inspect.isclass(value) and is_ours(value):
                for member in members(value):
                    found[f"{module}:{name}.{member}"] = call_of(getattr(value, member, None))
    return found


def defined_in(path):
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (each.id for each in ast.walk(target) if isinstance(each, ast.Name))


def members(cls):
    """Methods, properties, fields and constants, with those inherited within the library."""
    return sorted(
        {
            name
            for each in filter(is_ours, cls.__mro__)
            for name in (*vars(each), *inspect.get_annotations(each))
            if name[0] != "_" or name in ("__call__", "__getitem__", "__iter__", "__len__")
        }
    )


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("geomixed")


def call_of(value):
    """Like "(a, b=1, *, c=...)". Defaults that are not plain values are written as dots."""
    if not ((inspect.isclass(value) or inspect.isroutine(value)) and is_ours(value)):
        return ""
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception or a typed dictionary
        return ""
    bare = [
        each.replace(
            annotation=each.empty,
            default=each.default
            if each.default is each.empty or type(each.default) in PLAIN
            else ...,
        )
        for each in parameters
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")
