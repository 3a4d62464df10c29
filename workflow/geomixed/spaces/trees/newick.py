"""Newick text, in and out. Nothing here recurses, so no nesting is too deep."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from geomixed.notes import InputError, listing
from geomixed.spaces.trees.splits import Edges, all_but_first, bits, branches, is_interior

MOST_LEAVES = 1000
PLAIN = r"""[^\s()\[\]':;,"]+"""
TOKEN = re.compile(rf"""\[[^\]]*\]|'[^']*'(?:'[^']*')*|"[^"]*"|{PLAIN}|\S""")
NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)

ROOT = (
    "Trees are unrooted here, so the two edges at a root of degree two are joined into one. To "
    "keep the root's place, attach a leaf to it in every tree."
)
CHAIN = "Where a node of a tree has one child, the edges on both sides are joined into one."
ABOVE_ROOT = "The length above the root of a tree is not used."
LABELS = "Comments in trees, and the labels of inner nodes such as support values, are not used."
QUOTES = "The quotes around a leaf's label are not part of its name."
UNENDED = "A tree lacks its final semicolon, and is taken to be whole."


class BadTree(InputError):
    """Its text is the end of the sentence "The tree …"."""


class Tree(NamedTuple):
    leaves: tuple[str, ...]  # sorted
    edges: Edges
    remarks: set[str]  # what was assumed in reading it


@dataclass(slots=True)
class Node:
    parent: "Node | None"
    children: int = 0
    label: str | None = None
    length: float | None = None
    below: int = 0  # a bit for each leaf


def read_tree(text: str, leaf_edges: bool = True) -> Tree:
    """Without `leaf_edges`, only interior edges are kept, and need lengths."""
    if text.lstrip()[:6].upper() == "#NEXUS":
        raise BadTree("is in the NEXUS format; export it as Newick")
    nodes, remarks = _nodes(text)
    leaves = _number_leaves([node for node in nodes if not node.children], 3 if leaf_edges else 4)
    everyone, edges = 2 ** len(leaves) - 1, Edges()
    for node in reversed(nodes):
        if node.parent:
            node.parent.below |= node.below
        if node.children and node.label is not None:
            remarks.add(LABELS)
        if node.children == 1:
            remarks.add(CHAIN)
        if node.below == everyone:
            remarks.update([ROOT] * (node.children == 2), [ABOVE_ROOT] * bool(node.length))
            continue
        split = everyone ^ node.below if node.below & 1 else node.below
        if node.length is not None and node.length < 0:
            raise BadTree(
                f"has the negative length {node.length:g} on the edge to "
                f"{split_name(split, leaves)}; correct it, or set negative_edges to zero"
            )
        if not leaf_edges and not is_interior(split, len(leaves)):
            continue
        if node.length is None:
            advice = "" if is_interior(split, len(leaves)) else ", or set leaf_edges to false"
            raise BadTree(
                f"has no length on the edge to {split_name(split, leaves)}; give it one{advice}"
            )
        if node.length:
            edges[split] = edges.get(split, 0) + node.length
    return Tree(leaves, edges, remarks)


def write_tree(edges: Edges, leaves: Sequence[str], leaf_edges: bool = True) -> str:
    """One spelling for each tree: it starts at the first leaf, and lengths have 12 digits."""

    def length(split: int) -> str:
        return f":{edges.get(split, 0):.12g}" if leaf_edges or split in edges else ""

    top, texts = all_but_first(len(leaves)), {1 << k: quoted(name) for k, name in enumerate(leaves)}
    interior = [split for split in edges if is_interior(split, len(leaves))]
    for node, below in branches(interior, len(leaves)).items():
        first = [texts[1] + length(top)] if node == top else []
        texts[node] = f"({','.join(first + [texts.pop(each) + length(each) for each in below])})"
    return texts[top] + ";"


def split_name(split: int, leaves: Sequence[str]) -> str:
    """The smaller side, as in A or (A,B)."""
    if 2 * split.bit_count() >= len(leaves):
        split ^= 2 ** len(leaves) - 1
    names = [quoted(leaves[leaf]) for leaf in bits(split)]
    return names[0] if len(names) == 1 else f"({','.join(names)})"


def quoted(name: str) -> str:
    return name if re.fullmatch(PLAIN, name) else "'" + name.replace("'", "''") + "'"


def _without_negatives(text: str) -> tuple[str, list[float]]:
    """The text with 0 for each negative length, and those lengths. Labels stay as they are."""
    pieces, lengths, done, before = [], [], 0, ""
    for match in TOKEN.finditer(text):
        if before == ":" and NUMBER.fullmatch(match[0]) and float(match[0]) < 0:
            pieces.append(text[done : match.start()])
            lengths.append(float(match[0]))
            done = match.end()
        before = before if match[0][0] == "[" else match[0]
    return "0".join([*pieces, text[done:]]), lengths


def _nodes(text: str) -> tuple[list[Node], set[str]]:
    """Each node comes before its children."""
    node, remarks = Node(None), set[str]()
    nodes, tokens = [node], _tokens(text, remarks)
    for place, token in tokens:
        unnamed = node.label is None and node.length is None
        if token == "(" and unnamed and not node.children:
            node.children = 1
            nodes.append(node := Node(node))
        elif token == "," and node.parent:
            node.parent.children += 1
            nodes.append(node := Node(node.parent))
        elif token == ")" and node.parent:
            node = node.parent
        elif token == ":" and node.length is None:
            place, number = next(tokens, (place, ""))
            if not NUMBER.fullmatch(number) or not math.isfinite(float(number)):
                raise _broken(f"the length {number[:20]!r} at character {place} is not a number")
            node.length = float(number)
        elif token == ";":
            if next(tokens, None):
                raise BadTree("has more text after its semicolon; give one tree for each visit")
            break
        elif unnamed and token[0] in "'\"" and len(token) > 1:
            node.label = token[1:-1].replace("''", "'")
            remarks.add(QUOTES)
        elif unnamed and token not in "()[],:'\"":
            node.label = token
        else:
            raise _broken(f"{token[:20]!r} at character {place} is out of place")
    else:
        remarks.add(UNENDED)
    if node.parent:
        raise _broken("a bracket is never closed")
    if not node.children:
        raise _broken("it has no brackets")
    return nodes, remarks


def _tokens(text: str, remarks: set[str]) -> Iterator[tuple[int, str]]:
    for match in TOKEN.finditer(text):
        if match[0][0] == "[" and len(match[0]) > 1:
            remarks.add(LABELS)
        else:
            yield match.start() + 1, match[0]


def _number_leaves(tips: list[Node], fewest: int) -> tuple[str, ...]:
    """Give each its bit, in the order of the names, which are returned."""
    if not fewest <= len(tips) <= MOST_LEAVES:
        raise BadTree(f"has {len(tips)} leaves; give trees of {fewest} to {MOST_LEAVES}")
    tips.sort(key=lambda node: node.label or "")
    names = tuple(node.label or "" for node in tips)
    if not names[0]:
        raise BadTree("has a leaf without a name; name every leaf")
    if len(set(names)) < len(names):
        twice = sorted({name for name in names if names.count(name) > 1})
        raise BadTree(f"has the leaf {listing(twice)} twice; give each leaf its own name")
    for leaf, node in enumerate(tips):
        node.below = 1 << leaf
    return names


def _broken(cause: str) -> BadTree:
    return BadTree(
        f"is not Newick: {cause}; write it like (A:1,B:1,(C:1,'D d':1):0.5); with names in quotes "
        "if they hold spaces or punctuation"
    )
