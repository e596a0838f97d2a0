"""Pyomo's expressions as nodes of the graph. Mutable parameters and fixed variables stay open."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from pyomo.core import expr
from pyomo.core.expr.numvalue import native_numeric_types, value

from mpecopt.expressions.compounds import both, choice, joined_in_pairs
from mpecopt.expressions.graph import Graph, Node
from mpecopt.expressions.operators import Op


class NotInGraph(Exception):
    """An expression that only the .nl file can state, such as an external function."""


class Translator:
    """Numbers the variables and the parameters in the order in which it meets them."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.variables: list[Any] = []  # None for one of our own
        self.parameters: list[Any] = []
        self.named: list[Any] = []  # the named expressions, whose content a user may replace
        self._leaves: dict[int, Node] = {}  # by id, of what these three lists keep alive

    def new_variable(self, component: Any = None) -> Node:
        self.variables.append(component)
        return self.graph.variable(len(self.variables) - 1)

    def known(self, component: Any) -> Node | None:
        return self._leaves.get(id(component))

    def __call__(self, root: Any) -> Node:
        """Without recursion, since an expression may be of any depth."""
        stack: list[tuple[Any, Any, list[Node]]] = [(None, iter((root,)), [])]
        while True:
            expression, arguments, operands = stack[-1]
            for argument in arguments:
                if (leaf := self._leaf(argument)) is None:
                    stack.append((argument, iter(argument.args), []))
                    break
                operands.append(leaf)
            else:
                stack.pop()
                if not stack:
                    return operands[0]
                stack[-1][2].append(self._operation(expression, operands))

    def _leaf(self, item: Any) -> Node | None:
        if type(item) in native_numeric_types or isinstance(item, bool):
            return self.graph.number(item)
        if (node := self._leaves.get(id(item))) is not None:
            return node
        if isinstance(item, expr.ExternalFunctionExpression) or not hasattr(item, "is_constant"):
            raise NotInGraph(str(item))
        if item.is_expression_type():
            return None
        if item.is_variable_type() and not item.fixed:
            node = self.new_variable(item)
        elif item.is_variable_type() or (item.is_parameter_type() and not item.is_constant()):
            node = self.graph.parameter(len(self.parameters))
            self.parameters.append(item)
        else:
            return self.graph.number(value(item))
        self._leaves[id(item)] = node
        return node

    def _operation(self, expression: Any, operands: list[Node]) -> Node:
        if expression.is_named_expression_type():
            self.named.append(expression)
            self._leaves[id(expression)] = operands[0]
            return operands[0]
        for kind in type(expression).__mro__:
            if rule := _RULES.get(kind):
                return rule(expression, *operands)
        raise NotInGraph(str(expression))


def _at_most(strict: bool, left: Node, right: Node) -> Node:
    return left.apply(Op.LT if strict else Op.LE, right)


def _extreme(op: Op) -> Callable[..., Node]:
    return lambda _, *operands: joined_in_pairs(lambda a, b: a.apply(op, b), operands)


_RULES: dict[type, Callable[..., Node]] = {
    expr.SumExpression: lambda _, first, *others: first.graph.total((first, *others)),
    expr.ProductExpression: lambda _, a, b: a * b,
    expr.DivisionExpression: lambda _, a, b: a / b,
    expr.PowExpression: lambda _, a, b: a**b,
    expr.NegationExpression: lambda _, a: -a,
    expr.UnaryFunctionExpression: lambda call, a: a.apply(Op(call.getname())),
    expr.numeric_expr.MinExpression: _extreme(Op.MIN),
    expr.numeric_expr.MaxExpression: _extreme(Op.MAX),
    expr.Expr_ifExpression: lambda _, *operands: choice(*operands),
    expr.EqualityExpression: lambda _, a, b: a.apply(Op.EQ, b),
    expr.InequalityExpression: lambda test, a, b: _at_most(test.strict, a, b),
    expr.RangedExpression: lambda test, *ends: reduce(
        both, map(_at_most, test.strict, ends, ends[1:])
    ),
}
