"""Nodes, and the graph that keeps one node for each distinct expression."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple, Protocol

from mpecopt.expressions.operators import COMPARISONS, KINKS, SWITCHES, Op, value_of

_NONSMOOTH = KINKS | SWITCHES


class Opaque(Protocol):
    """A function that only its client can evaluate and differentiate. It is taken for smooth."""

    @property
    def description(self) -> str: ...

    def __call__(self, arguments: Sequence[float]) -> Sequence[float]:
        """Its outputs, which are NaN where it is undefined."""


class Node:
    """Equal expressions are the same node. Operands have a lower `index` than their users."""

    __slots__ = ("datum", "graph", "index", "op", "operands", "smooth", "varies")

    def __init__(self, graph: Graph, index: int, op: Op, operands: tuple[Node, ...], datum: Any):
        self.graph, self.index = graph, index
        self.op, self.operands, self.datum = op, operands, datum
        varies, smooth = op is Op.VARIABLE, op not in _NONSMOOTH
        for operand in operands:
            varies |= operand.varies
            smooth &= operand.smooth
        self.varies: bool = varies  # whether it depends on a variable
        self.smooth: bool = smooth or not varies  # as a function of the variables

    def apply(self, op: Op, *others: Node | float) -> Node:
        return self.graph.apply(op, self, *others)

    def __add__(self, other: Node | float) -> Node:
        return self.graph.sum([(1.0, self), (1.0, self.graph.node(other))])

    def __sub__(self, other: Node | float) -> Node:
        return self.graph.sum([(1.0, self), (-1.0, self.graph.node(other))])

    def __rsub__(self, other: float) -> Node:
        return self.graph.sum([(-1.0, self)], other)

    def __neg__(self) -> Node:
        return self.graph.sum([(-1.0, self)])

    def __mul__(self, other: Node | float) -> Node:
        return self.graph.apply(Op.TIMES, self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return self.graph.apply(Op.DIVIDE, self, other)

    def __rtruediv__(self, other: float) -> Node:
        return self.graph.apply(Op.DIVIDE, other, self)

    def __pow__(self, other: Node | float) -> Node:
        return self.graph.apply(Op.POWER, self, other)

    def __rpow__(self, other: float) -> Node:
        return self.graph.apply(Op.POWER, other, self)

    def __radd__(self, other: float) -> Node:
        return self + other

    def __rmul__(self, other: float) -> Node:
        return self * other


class Graph:
    """Makes nodes, and works out at once what constants decide."""

    def __init__(self) -> None:
        self._nodes: dict[Hashable, Node] = {}
        self._indices = count()

    def number(self, value: float) -> Node:
        return self._interned(Op.NUMBER, (), float(value) + 0.0)

    def variable(self, index: int) -> Node:
        return self._interned(Op.VARIABLE, (), index)

    def parameter(self, index: int) -> Node:
        return self._interned(Op.PARAMETER, (), index)

    def node(self, value: Node | float) -> Node:
        return value if isinstance(value, Node) else self.number(value)

    def sum(self, terms: Iterable[tuple[float, Node]], constant: float = 0.0) -> Node:
        """Its datum is (coefficients, constant). Sums of several terms stay nested."""
        merged: dict[Node, float] = {}
        for factor, term in terms:
            if not factor:
                continue
            if term.op is Op.NUMBER:
                constant += factor * term.datum
            elif term.op is Op.SUM and len(term.operands) == 1 and not term.datum[1]:
                (only,) = term.operands
                merged[only] = merged.get(only, 0.0) + factor * term.datum[0][0]
            else:
                merged[term] = merged.get(term, 0.0) + factor
        if not all(merged.values()):
            merged = {term: factor for term, factor in merged.items() if factor}
        if not merged:
            return self.number(constant)
        coefficients = tuple(merged.values())
        if coefficients == (1.0,) and not constant:
            return next(iter(merged))
        return self._interned(Op.SUM, tuple(merged), (coefficients, constant + 0.0))

    def total(self, terms: Iterable[Node]) -> Node:
        return self.sum((1.0, term) for term in terms)

    def call(self, function: Opaque, arguments: Sequence[Node]) -> Node:
        """Its value is a vector, so only `output` may use it."""
        return self._interned(Op.CALL, tuple(arguments), function)

    def output(self, call: Node, index: int) -> Node:
        return self._interned(Op.OUTPUT, (call,), index)

    def apply(self, op: Op, *given: Node | float) -> Node:
        """For the operators of the table."""
        operands = tuple([self.node(each) for each in given])
        for operand in operands:
            if operand.op is Op.NUMBER and (simpler := self._simplified(op, operands)):
                return simpler
        return self._interned(op, operands, None)

    def like(self, node: Node, operands: Sequence[Node]) -> Node:
        """The operation of a node, which may be another graph's, on these operands."""
        if node.graph is self and node.operands == tuple(operands):
            return node
        if node.op is Op.SUM:
            return self.sum(zip(node.datum[0], operands, strict=True), node.datum[1])
        if node.datum is None:
            return self.apply(node.op, *operands)
        return self._interned(node.op, tuple(operands), node.datum)

    def _simplified(self, op: Op, operands: tuple[Node, ...]) -> Node | None:
        numbers = [each.datum if each.op is Op.NUMBER else None for each in operands]
        if None not in numbers:
            value = value_of(op, [each.datum for each in operands])
            return None if math.isnan(value) else self.number(value)
        if op is Op.IF:
            return None if numbers[0] is None else operands[1 if numbers[0] else 2]
        number_is_first = numbers[0] is not None
        number, other = operands[not number_is_first].datum, operands[number_is_first]
        if op is Op.TIMES and math.isfinite(number):
            return self.sum([(number, other)])
        if op is Op.POWER and numbers[1] in (0, 1):
            return other if number else self.number(1)
        if op in COMPARISONS and math.isinf(number):
            return self.number(value_of(op, [each or 0.0 for each in numbers]))
        is_idle = (op, number) in ((Op.MIN, math.inf), (Op.MAX, -math.inf))
        return other if is_idle else None

    def _interned(self, op: Op, operands: tuple[Node, ...], datum: Any) -> Node:
        key = op, operands, datum
        return self._nodes.get(key) or self._nodes.setdefault(
            key, Node(self, next(self._indices), op, operands, datum)
        )


class Expressions(NamedTuple):
    """A model's objective and rows, as functions of so many variables and parameters."""

    objective: Node
    rows: Sequence[Node]
    variables: int
    parameters: int = 0

    @property
    def graph(self) -> Graph:
        return self.objective.graph

    @property
    def roots(self) -> list[Node]:
        """The rows, and then the objective."""
        return [*self.rows, self.objective]

    def with_roots(self, roots: Sequence[Node]) -> Expressions:
        return self._replace(rows=roots[:-1], objective=roots[-1])
