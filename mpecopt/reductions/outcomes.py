"""Switches as parameters. With their outcomes given, what remains of a model has no jumps.

An `if` becomes c * then + (1 - c) * otherwise, so the branch that is not taken is evaluated too.
An operation that could fail there has a *guard*: a parameter that is 1 if the operation is reached,
and else 0, which replaces its operands by harmless numbers.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.functions import Functions
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.operators import KINKS, SWITCHES, Op
from mpecopt.expressions.walks import dependents, is_total, ordered, rewritten, unless_smooth
from mpecopt.problem import Vector


def steps_of(expressions: Expressions) -> list[Node]:
    """The operations whose value jumps from one integer to another as the variables move."""
    order = ordered(expressions.roots, unless_smooth)
    return [node for node in order if node.op in SWITCHES and node.op is not Op.IF and node.varies]


class Outcomes:
    """The new parameters of `expressions` follow its own: first the outcomes, then the guards.

    `arguments` has a further expression for some steps, which is needed where the step is reached.
    """

    def __init__(self, given: Expressions, arguments: Mapping[Node, Node]) -> None:
        self._variables, self._arguments, self._steps = given.variables, arguments, steps_of(given)
        roots = [*given.roots, *arguments.values()]
        order = ordered(roots)
        self._always = set(ordered(given.roots, self._surely_needed))
        self._choices = [node for node in order if _is_choice(node) and node in self._always]
        self._guarded = [
            node
            for node in order
            if not (node in self._always or is_total(node) or node.op in SWITCHES)
        ]
        numbered = enumerate([*self._steps, *self._guarded], given.parameters)
        self._parameters = {node: given.graph.parameter(index) for index, node in numbered}
        new, count = rewritten(roots, self._without_jumps), len(given.roots)
        total = given.parameters + len(self._parameters)
        self.expressions = given.with_roots(new[:count])._replace(parameters=total)
        self.arguments = dict(zip(arguments, new[count:], strict=True))

    def reached(self, values: Values) -> set[Node]:
        """The nodes that the model's value depends on, where the conditions have these values."""

        def taken(choice: Node) -> Node:
            return choice.operands[1 if values[choice.operands[0]] else 2]

        def needed(node: Node) -> Sequence[Node]:
            if node in self._always:
                return ()
            return (
                (node.operands[0], taken(node)) if _is_choice(node) else self._surely_needed(node)
            )

        return self._always.union(ordered(map(taken, self._choices), needed))

    def parameters(self, values: Values, reached: set[Node]) -> Vector:
        """All of them. An outcome is NaN if its step is reached and undefined."""
        outcomes = [values[step] if step in reached else 0.0 for step in self._steps]
        return np.array([*values.parameters, *outcomes, *(n in reached for n in self._guarded)])

    def following(self, own: Vector) -> Callable[[Vector], Vector]:
        """The parameters as a function of the point, at which they make the model what it was."""
        order = ordered(self._steps)

        @lru_cache(maxsize=1)
        def at(x: bytes) -> Vector:
            values = Values(np.frombuffer(x), own)
            if len(values.x) < self._variables:
                raise ValueError(f"x has {len(values.x)} entries, not {self._variables}")
            values.work_out(order)
            return self.parameters(values, self.reached(values))

        return lambda x: at(np.asarray(x, float).tobytes())

    def evaluated(
        self, evaluator: Callable[[Expressions], Functions], expressions: Expressions
    ) -> Functions:
        """Of `self.expressions`, or of a reduction of them. No row that can jump is linear."""
        functions, rows = evaluator(expressions), expressions.rows
        jumping = dependents(ordered(rows), self._parameters.values())
        steady = np.array([rows[row] not in jumping for row in functions.linear_rows], bool)
        return replace(functions, linear_rows=functions.linear_rows[steady])

    def _surely_needed(self, node: Node) -> Sequence[Node]:
        if node in self._arguments:
            return *node.operands, self._arguments[node]
        return node.operands[:1] if _is_choice(node) else node.operands

    def _without_jumps(self, node: Node, operands: list[Node]) -> Node:
        if _is_choice(node):
            condition, then, otherwise = operands
            return condition * then + (1 - condition) * otherwise
        if (parameter := self._parameters.get(node)) is None:
            return node.graph.like(node, operands)
        if node.op in SWITCHES:
            return parameter
        harmless = (1 - parameter) * (2.0 if node.op is Op.ACOSH else 0.5)
        for place, operand in enumerate(node.operands):
            # A constant exponent allows a negative base, and a call's constant may be a setting.
            may_be_setting = node.op is Op.CALL or (node.op, place) == (Op.POWER, 1)
            if operand.varies or not may_be_setting:
                operands[place] = parameter * operands[place] + harmless
        return node.graph.like(node, operands)


def _is_choice(node: Node) -> bool:
    return node.op is Op.IF and node.varies


def with_steps_for_kinks(expressions: Expressions) -> Expressions:
    """The same functions, for an evaluator that is to see no kink either."""

    def rule(node: Node, operands: list[Node]) -> Node:
        if node.op not in KINKS or node.smooth:
            return node.graph.like(node, operands)
        first, last = operands[0], operands[-1]
        if node.op is Op.ABS:
            return (1 - 2 * first.apply(Op.LT, 0)) * first
        is_first = first.apply(Op.LE, last) if node.op is Op.MIN else last.apply(Op.LE, first)
        return is_first * first + (1 - is_first) * last

    return expressions.with_roots(rewritten(expressions.roots, rule, unless_smooth))
