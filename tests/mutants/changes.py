"""Small changes to the source, as mutmut's operators make them.

mutmut's own runner passes over properties and constants, which hold much of the statistics here.
"""

import difflib
from dataclasses import dataclass
from pathlib import Path

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators


@dataclass(frozen=True)
class Mutant:
    path: Path
    module: cst.Module
    node: cst.CSTNode
    replacement: cst.CSTNode
    line: int
    statement: range | None  # the lines that a test must run to meet it; None outside functions

    @property
    def source(self):
        return self.module.deep_replace(self.node, self.replacement).code

    @property
    def diff(self):
        versions = self.module.code.splitlines(), self.source.splitlines()
        return "\n".join(list(difflib.unified_diff(*versions, n=0))[3:])


def mutants_of(path):
    finder = _Finder(path)
    MetadataWrapper(cst.parse_module(path.read_text())).visit(finder)
    return finder.mutants


class _Finder(cst.CSTVisitor):
    METADATA_DEPENDENCIES = (PositionProvider,)

    def __init__(self, path):
        self.path, self.mutants, self.around = path, [], []

    def on_visit(self, node):
        self.around.append(node)
        if isinstance(node, cst.Annotation | cst.Decorator) or _is_sentence(node):
            return False
        for kind, _, operator in mutation_operators:
            if isinstance(node, kind):
                self.mutants += [self._mutant(node, other) for other in operator(node)]
        return True

    def on_leave(self, original_node):
        self.around.pop()

    def _mutant(self, node, replacement):
        lines = None
        if any(isinstance(each, cst.FunctionDef) for each in self.around):
            statements = [each for each in self.around if isinstance(each, cst.BaseStatement)]
            lines = self._lines(statements[-1])
        return Mutant(self.path, self.around[0], node, replacement, self._lines(node)[0], lines)

    def _lines(self, node):
        position = self.get_metadata(PositionProvider, node)
        return range(position.start.line, position.end.line + 1)


def _is_sentence(node):
    return isinstance(node, cst.SimpleString) and len(node.value.split()) > 4
