"""An expression as a tree, and the way from and to its bytes in the binary format."""

from __future__ import annotations

import struct
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from typing import Any

from ampl_driver.reading import nodes
from ampl_driver.reading.expressions import MAX_DEPTH, Expression

NUMBER, VARIABLE, STRING, CALL = range(-4, 0)
PLUS, MINUS, TIMES, DIVIDE, MOD, POWER, LESS = range(7)
MIN, MAX, FLOOR, CEIL, ABS, NEGATE = range(11, 17)
OR, AND, LT, LE, EQ, GE, GT, NE = 20, 21, 22, 23, 24, 28, 29, 30
NOT, IF, SUM, PIECEWISE, STRING_IF, FORALL, EXISTS = 34, 35, 54, 64, 65, 70, 71

# Whether each comparison holds where its left side is below, at and above its right side.
TRUTHS = {LT: (1, 0, 0), LE: (1, 1, 0), EQ: (0, 1, 0), GE: (0, 1, 1), GT: (0, 0, 1), NE: (1, 0, 1)}
_NONSMOOTH = {nodes.TAGGED_INT.unpack(packed)[1]: name for packed, name in nodes.NONSMOOTH.items()}
_LISTS = (MIN, MAX, SUM, FORALL, EXISTS)
_FRAMES_PER_LEVEL = 12


class Tree:
    """`datum` is a leaf's value, index or text, or the number of an imported function.

    Trees of the same shape are equal. A digest tells that, without a walk.
    """

    __slots__ = ("code", "datum", "digest", "operands", "smooth")

    def __init__(self, code: int, *operands: Tree, datum: Any = None) -> None:
        self.code, self.operands, self.datum = code, operands, datum
        self.smooth: bool = code not in _NONSMOOTH and all(each.smooth for each in operands)
        content = b"".join([b"%d %a:" % (code, datum), *(each.digest for each in operands)])
        self.digest: bytes = blake2b(content, digest_size=16).digest()

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self.digest == other.digest

    def with_operands(self, operands: Sequence[Tree]) -> Tree:
        same = all(new is old for new, old in zip(operands, self.operands, strict=True))
        return self if same else Tree(self.code, *operands, datum=self.datum)

    def walk(self) -> Iterator[Tree]:
        """Every node, in prefix order."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += node.operands[::-1]


def number(value: float) -> Tree:
    return Tree(NUMBER, datum=float(value) + 0.0)


def variable(index: int) -> Tree:
    return Tree(VARIABLE, datum=index)


ZERO, ONE = number(0), number(1)


def holds(comparison: int, left: float, right: float) -> int:
    return TRUTHS[comparison][(left >= right) + (left > right)]


def total(terms: Sequence[Tree]) -> Tree:
    if len(terms) < 2:
        return terms[0] if terms else ZERO
    return Tree(SUM if len(terms) > 2 else PLUS, *terms)


def scaled(factor: float, tree: Tree) -> Tree:
    return tree if factor == 1 else Tree(TIMES, number(factor), tree)


def unpack(expression: Expression) -> Tree:
    packed, at = expression.packed, 0
    heads: list[tuple[int, int, Any]] = []  # code, count of operands, datum
    while at < len(packed):
        key, (field,) = packed[at : at + 1], struct.unpack_from("=i", packed, at + 1)
        at += 5
        if key == b"n":
            heads.append((NUMBER, 0, struct.unpack_from("=d", packed, at - 4)[0]))
            at += 4
        elif key == b"v":
            heads.append((VARIABLE, 0, field))
        elif key == b"h":
            heads.append((STRING, 0, packed[at : at + field]))
            at += field
        elif key == b"f" or field in (*_LISTS, PIECEWISE):
            (count,) = struct.unpack_from("=i", packed, at)
            at += 4
            if key == b"f":
                heads.append((CALL, count, field))
            else:
                heads.append((field, 2 * count if field == PIECEWISE else count, None))
        else:
            heads.append((field, 3 if field == STRING_IF else nodes.operator(field)[0], None))
    stack: list[Tree] = []
    for code, count, datum in reversed(heads):
        stack.append(Tree(code, *[stack.pop() for _ in range(count)], datum=datum))
    return stack[0]


def pack(tree: Tree, renumber: Callable[[int], int] = int) -> Expression:
    parts, variables, nonsmooth = [], set(), set()
    for node in tree.walk():
        code, count = node.code, len(node.operands)
        if code == NUMBER:
            parts.append(nodes.constant(node.datum)[1])
        elif code == VARIABLE:
            variables.add(index := renumber(node.datum))
            parts.append(nodes.variable(index)[1])
        elif code == STRING:
            parts.append(nodes.string(node.datum)[1])
        elif code == CALL:
            parts.append(nodes.call(node.datum, count)[1])
        else:
            parts.append(nodes.operator(code)[1])
            if code in (*_LISTS, PIECEWISE):
                parts.append(struct.pack("=i", count // 2 if code == PIECEWISE else count))
            if code in _NONSMOOTH:
                nonsmooth.add(_NONSMOOTH[code])
    return Expression(b"".join(parts), frozenset(variables), frozenset(nonsmooth))


@contextmanager
def room_to_recurse() -> Iterator[None]:
    """For the deepest expression. Calls from Python to Python take no room on the C stack."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + _FRAMES_PER_LEVEL * MAX_DEPTH)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
