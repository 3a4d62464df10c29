"""Imports within the library go one way."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

from inventory import modules

# Each part may import only from parts before it. The package's own __init__ stands above all.
LAYERS = """_version notes settings parsing arrays large seeds storage spaces distributions networks
readers sample measures plots kinds model analysis _mixed mortality fmri simulation own pipeline
report released"""
MODULES = modules()


def imports(node):
    """The modules that this code imports at run time, even from inside functions."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "Imports are absolute."
        for alias in node.names:
            inner = f"{node.module}.{alias.name}"
            yield inner if inner in MODULES else node.module
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


IMPORTS = {name: set(imports(ast.parse(path.read_text()))) for name, path in MODULES.items()}
OWN = {name: {each for each in IMPORTS[name] if each[:8] == "geomixed"} for name in MODULES}


def layer(module):
    layers = LAYERS.split()
    return layers.index(module.split(".")[1]) if "." in module else len(layers)


def test_data_flows_one_way():
    assert sum(map(len, OWN.values())) > 500
    assert not [(name, each) for name in OWN for each in OWN[name] if layer(each) > layer(name)]


def test_the_library_never_imports_snakemake():
    assert not [name for name in IMPORTS for each in IMPORTS[name] if each[:9] == "snakemake"]


def test_no_module_imports_itself_in_a_circle():
    TopologicalSorter(OWN).prepare()  # raises CycleError, with the circle


def test_no_package_imports_itself_in_a_circle():
    """Within each package, its modules and the packages in it are taken as wholes."""
    siblings = defaultdict(set)
    for name in OWN:
        for other in OWN[name]:
            steps = list(zip(name.split("."), other.split("."), strict=False))
            depth = next((k for k, (a, b) in enumerate(steps) if a != b), None)
            if depth:
                siblings[*name.split(".")[: depth + 1]].add((*other.split(".")[: depth + 1],))
    assert ("geomixed", "fmri", "cohorts") in siblings
    TopologicalSorter(siblings).prepare()
