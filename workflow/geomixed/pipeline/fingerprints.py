"""Digests that make reruns exact.

Snakemake does not see edits to the modules that a script imports, nor an input replaced by an
older file. Each rule therefore has these digests among its parameters.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).parents[1]
SMALL_FILE = 2**21
Symbol = tuple[str, str]  # a module, and a name in it


@cache
def code_digest(script: Path, also: tuple[Symbol, ...] = (), without: tuple[str, ...] = ()) -> str:
    """Of the script and of every library definition that it can reach.

    Comments, docstrings and layout do not count. `also` adds what is only reached at run time,
    and `without` names modules that this job will not use. Methods named `draw_…` count only for
    scripts named `plot_…`.
    """
    tree, drawing = _parse(script, True), script.name.startswith("plot_")
    texts, seen, waiting = [ast.dump(tree)], set(), [*_reached(tree, "", _imports(tree)), *also]
    while waiting:
        symbol = waiting.pop()
        if symbol not in seen and symbol[0] not in without:
            seen.add(symbol)
            text, reached = _definition(symbol, drawing)
            texts.append(text)
            waiting += reached
    return hashlib.sha256("".join(sorted(texts)).encode()).hexdigest()[:16]


def input_digest(paths: Iterable[Path | str]) -> str:
    """Of the content of small files, and of the size and time of large ones."""
    digest = hashlib.sha256()
    for path in map(Path, paths):
        status = path.stat()
        small = status.st_size <= SMALL_FILE
        digest.update(
            path.read_bytes() if small else f"{status.st_size} {status.st_mtime_ns}".encode()
        )
    return digest.hexdigest()[:16]


@cache
def _file(module: str) -> Path | None:
    top, *rest = module.split(".")
    path = LIBRARY.joinpath(*rest)
    files = (path / "__init__.py", path.with_suffix(".py")) if top == "geomixed" else ()
    return next((file for file in files if file.is_file()), None)


@cache
def _parse(path: Path, drawing: bool) -> ast.Module:
    source = path.read_bytes()
    if not drawing and b"def draw_" not in source:
        return _parse(path, True)
    tree = ast.parse(source)
    for node in _statements(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node, clean=False
        ):
            del node.body[0]
        if isinstance(node, ast.ClassDef) and not drawing:
            node.body = [each for each in node.body if getattr(each, "name", "")[:5] != "draw_"]
    return tree


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like ast.walk, but much faster for passing over expressions."""
    yield node
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield from _statements(child)


@cache
def _imports(tree: ast.Module) -> dict[str, Symbol]:
    return {
        alias.asname or alias.name: (getattr(node, "module", None) or "", alias.name)
        for node in _statements(tree)
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }


@cache
def _definition(symbol: Symbol, drawing: bool) -> tuple[str, list[Symbol]]:
    module, name = symbol
    file = _file(module)
    if file is None:  # Another package: only which of its names is used matters.
        return str(symbol) if module and not module.startswith("geomixed") else "", []
    return _defined_in(_parse(file, drawing), module, name)


@cache
def _defined_in(tree: ast.Module, module: str, name: str) -> tuple[str, list[Symbol]]:
    """The statements that bind a name, with those that bind none, and the symbols that they use."""
    imports = _imports(tree)
    if name in imports:
        return "", [imports[name]]
    statements = [
        node
        for node in tree.body
        if not isinstance(node, ast.Import | ast.ImportFrom) and name in (_bound(node) or {name})
    ]
    if not any(map(_bound, statements)):  # a local name or a built-in
        return "", []
    reached = [symbol for node in statements for symbol in _reached(node, module, imports)]
    return module + "".join(map(ast.dump, statements)), list(set(reached))


@cache
def _bound(node: ast.stmt) -> set[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    names = (child for child in ast.walk(node) if isinstance(child, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def _reached(node: ast.AST, module: str, imports: dict[str, Symbol]) -> Iterator[Symbol]:
    for child in ast.walk(node):
        if isinstance(child, ast.Name):
            yield imports.get(child.id, (module, child.id))
        elif isinstance(child, ast.Attribute) and getattr(child.value, "id", None) in imports:
            # As in storage.save, where the name imported is a module.
            yield ".".join(imports[child.value.id]), child.attr  # type: ignore[attr-defined]
