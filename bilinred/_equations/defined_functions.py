"""The functions that a text defines, as in f(z) = z^3, put in wherever they are called."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NoReturn

from bilinred._equations.grammar import Node

# Functions of functions double a tree at each level. These keep it as small as a typed one.
_MOST_NODES, _DEEPEST = 10_000, 100


@dataclass(frozen=True)
class DefinedFunction:
    parameters: tuple[str, ...]
    body: Node


def expanded(
    tree: Node, functions: Mapping[str, DefinedFunction], fail: Callable[[str, int], NoReturn]
) -> Node:
    """Return the tree with each call replaced by its function's body."""
    count = 0

    def visit(node: Node, bound: dict[str, Callable[[int], Node]], depth: int) -> Node:
        """An argument is expanded anew at each use, so that every node of the result is counted."""
        nonlocal count
        if (count := count + 1) > _MOST_NODES or depth > _DEEPEST:
            fail("These functions call themselves, or nest too deep", tree.start)
        if node.kind == "name" and node.text in bound:
            return bound[node.text](depth)
        if node.kind == "call" and (function := functions.get(node.text)):
            arguments = [_later(visit, one, bound) for one in node.operands]
            return visit(
                function.body, dict(zip(function.parameters, arguments, strict=True)), depth + 1
            )
        return replace(node, operands=tuple(visit(one, bound, depth + 1) for one in node.operands))

    return visit(tree, {}, 0) if functions else tree


def _later(visit: Callable[..., Node], node: Node, bound: object) -> Callable[[int], Node]:
    return lambda depth: visit(node, bound, depth + 1)
