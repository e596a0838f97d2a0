"""Values of nodes in plain Python. Derivatives and speed are left to the clients' evaluators."""

import math
from collections.abc import Iterable, Sequence
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op, value_of
from mpecopt.expressions.walks import ordered


class Values:
    """At one point, each worked out when it is first needed. NaN stands for undefined.

    `known` may be given values in advance, which then replace those nodes' own.
    """

    def __init__(self, x: ArrayLike, parameters: ArrayLike = ()) -> None:
        self.x: list[float] = np.asarray(x, float).tolist()
        self.parameters: list[float] = np.asarray(parameters, float).tolist()
        self.known: dict[Node, Any] = {}

    def __getitem__(self, root: Node) -> float:
        if root not in self.known:
            self.work_out(ordered([root], self._unknown_operands))
        value: float = self.known[root]
        return value

    def of(self, roots: Sequence[Node]) -> list[float]:
        self.work_out(ordered(roots, self._unknown_operands))
        return [self.known[root] for root in roots]

    def work_out(self, order: Iterable[Node]) -> None:
        """For nodes whose operands are known, or come before them."""
        known = self.known
        for node in order:
            if node not in known:
                known[node] = self._value(node, [known[operand] for operand in node.operands])

    def _unknown_operands(self, node: Node) -> Sequence[Node]:
        return () if node in self.known else node.operands

    def _value(self, node: Node, operands: list[Any]) -> Any:
        op, datum = node.op, node.datum
        if datum is None:
            return value_of(op, operands)
        if op is Op.SUM:
            return sum(map(mul, datum[0], operands)) + datum[1]
        if op is Op.VARIABLE:
            return self.x[datum]
        if op is Op.NUMBER:
            return datum
        if op is Op.PARAMETER:
            return self.parameters[datum]
        if op is Op.CALL:
            return datum(operands) if all(map(math.isfinite, operands)) else None
        return math.nan if operands[0] is None else operands[0][datum]
