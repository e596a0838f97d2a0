"""An index of packed expressions, so that numpy can work on all their nodes at once."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ampl_driver.reading import nodes
from mpecopt.problem import Indices, Mask, Vector

NUMBER, VARIABLE = -1, -2  # the codes of leaves; any other code is an opcode

_COUNTED = [code for code, count in nodes.OPERANDS.items() if count < 0 and count != nodes.CHOICE]
_NODE = re.compile(
    b"v....|n.{8}|o(?:%b)....|o...."
    % b"|".join(re.escape(nodes.operator(code)[1][1:]) for code in _COUNTED),
    re.DOTALL,
)
_OPERANDS = np.zeros(max(nodes.OPERANDS) + 1, np.intp)
_OPERANDS[list(nodes.OPERANDS)] = list(nodes.OPERANDS.values())


class Forest:
    """Nodes are numbered in prefix order, so node i and all below it are `range(i, end[i])`.

    The expressions must not call imported functions.
    """

    def __init__(self, expressions: Sequence[bytes]) -> None:
        data = b"".join(expressions)
        sizes = np.fromiter(map(len, _NODE.findall(data)), np.intp)
        self._data = data + bytes(8)  # so that a float can be read after every tag
        self._starts = np.concatenate([[0], np.cumsum(sizes)])
        lengths = np.fromiter(map(len, expressions), np.intp)
        self.roots = np.searchsorted(self._starts, np.cumsum(lengths) - lengths)

        tags = self._read(np.uint8, 0)
        self.variable: Indices = self._read(np.int32, 1).astype(np.intp)  # where the node is one
        self.number: Vector = np.where(tags == ord("n"), self._read(np.float64, 1), 0.0)
        self.code = np.where(tags == ord("o"), self.variable, VARIABLE)
        self.code[tags == ord("n")] = NUMBER
        marks, stated = _OPERANDS[np.maximum(self.code, 0)], self._read(np.int32, 5)
        stated = np.where(marks == nodes.PIECEWISE, 2 * stated, stated)
        self.operand_count: Indices = np.where(self.code < 0, 0, np.where(marks < 0, stated, marks))

        # Before each node, how many more operands are awaited than at the start.
        self._awaited = np.concatenate([[0], np.cumsum(self.operand_count - 1)])
        self._stride = len(self._awaited)
        self._by_awaited = np.sort(self._awaited * self._stride + np.arange(self._stride))
        self.end = np.arange(1, self._stride)
        inner = np.flatnonzero(self.operand_count)
        self.end[inner] = self.operand(inner, self.operand_count[inner])

    def operand(self, parents: Indices, position: Indices | int) -> Indices:
        """It is the first node after its parent at which all earlier operands are complete."""
        awaited = self._awaited[parents] + self.operand_count[parents] - 1 - position
        found = np.searchsorted(self._by_awaited, awaited * self._stride + parents + 1)
        return np.asarray(self._by_awaited[found] % self._stride)

    def totals(self, values: Indices | Mask) -> Indices:
        """For each node, the sum of the values of that node and of all below it."""
        running = np.concatenate([[0], np.cumsum(values)])
        return np.asarray(running[self.end] - running[:-1])

    def packed(self, roots: Indices) -> list[bytes]:
        spans = map(slice, self._starts[roots].tolist(), self._starts[self.end[roots]].tolist())
        return list(map(self._data.__getitem__, spans))

    def _read(self, kind: type[np.generic], offset: int) -> Any:
        """The field that begins so many bytes into each node."""
        length = len(self._data) - np.dtype(kind).itemsize + 1
        fields: Any = np.ndarray(length, kind, self._data, strides=(1,))
        return fields[self._starts[:-1] + offset]


def ranges(starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """The members of `range(start, start + count)` for each in turn, and whose each member is."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return (starts - np.cumsum(counts) + counts)[owners] + np.arange(len(owners)), owners
