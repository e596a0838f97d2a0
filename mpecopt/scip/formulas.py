"""The graph in the few operators that SCIP can bound, with every node near the size of 1.

SCIP's tolerances are absolute, it takes values under 1e-9 for zero, and it cuts off those over
1e20. So factors move out of the operators, and saturating functions stop their exponentials early.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Expressions, Graph, Node
from mpecopt.expressions.intervals import Intervals
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import degrees, is_natural, ordered, rewritten
from mpecopt.formulation.model import Model

SATURATED = 25.0  # beside the exponential of this, 1 is lost within SCIP's tolerances
DOMINANT = 8.0  # a constant that is so many times the rest of a factor is multiplied out
HIGHEST_EXPANDED = 8  # of powers


class Unsupported(Exception):
    """Says what keeps SCIP from a model."""


class Formula(NamedTuple):
    """Function `owner` has the term factor * node."""

    owner: int
    node: Node
    factor: float


def nonlinear_functions(expressions: Expressions, model: Model) -> dict[int, Node]:
    """Of the scaled model by number, the objective after the rows. Raises `Unsupported`.

    `expressions` is in the user's terms, and has no parameters.
    """
    roots, scaling = expressions.roots, model.scaling
    chosen = [number for number, degree in enumerate(degrees(roots)) if degree > 1]
    restated = rewritten([roots[number] for number in chosen], _Restater(model).rule)
    _check_constants(ordered(restated))
    factors = np.append(1 / scaling.rows, model.sense / scaling.objective).tolist()
    return {number: factors[number] * node for number, node in zip(chosen, restated, strict=True)}


class _Restater:
    def __init__(self, model: Model) -> None:
        self._graph, self._model = Graph(), model
        self._centre = model.user_x(np.zeros(model.n)).tolist()
        self._bounds = Intervals(model.lower.tolist(), model.upper.tolist())
        exp, log, power, times = self._exp, self._log, self._power, self._times
        self._rules: dict[Op, Callable[..., Node]] = {
            Op.TIMES: times,
            Op.DIVIDE: self._divide,
            Op.POWER: self._any_power,
            Op.SQRT: lambda u: power(u, 0.5),
            Op.EXP: exp,
            Op.EXPM1: lambda u: exp(u) - 1,
            Op.LOG: log,
            Op.LOG10: lambda u: log(u) * (1 / math.log(10)),
            Op.LOG1P: lambda u: log(1 + u),
            Op.SIN: lambda u: u.apply(Op.SIN),
            Op.COS: lambda u: u.apply(Op.COS),
            Op.TAN: lambda u: times(u.apply(Op.SIN), power(u.apply(Op.COS), -1)),
            Op.SINH: lambda u: 0.5 * (exp(u) - exp(-u)),
            Op.COSH: lambda u: 0.5 * (exp(u) + exp(-u)),
            Op.TANH: lambda u: 1 - 2 * power(1 + exp(2 * u), -1),
            Op.ASINH: lambda u: log(u + power(power(u, 2) + 1, 0.5)),
            Op.ACOSH: lambda u: log(u + power(power(u, 2) - 1, 0.5)),
            Op.ATANH: lambda u: 0.5 * (log(1 + u) - log(1 - u)),
        }

    def rule(self, node: Node, operands: list[Node]) -> Node:
        if node.op is Op.VARIABLE:
            index, unit = node.datum, float(self._model.scaling.variables[node.datum])
            if self._model.lower[index] == self._model.upper[index]:
                return self._graph.number(self._centre[index] + unit * self._model.lower[index])
            return self._graph.sum([(unit, self._graph.variable(index))], self._centre[index])
        if node.op is Op.CALL:
            raise Unsupported(node.datum.description)
        if node.op in (Op.NUMBER, Op.SUM) or not any(each.varies for each in operands):
            return self._graph.like(node, operands)
        if node.op not in self._rules:
            raise Unsupported(f"the operator `{node.op}`")
        return self._rules[node.op](*operands)

    def _normalised(self, u: Node) -> tuple[float, Node]:
        """A positive factor, and the rest, whose largest coefficient is near 1."""
        form = affine(u)
        largest = max(map(abs, (form.constant, *form.terms.values())))
        factor = 2.0 ** round(math.log2(largest)) if 0 < largest < math.inf else 1.0
        return factor, form.over(factor).node(self._graph)

    def _offset(self, u: Node) -> float:
        """Its constant term if that dominates. Products of such terms would cancel in SCIP."""
        form = affine(u)
        rest = self._bounds[form._replace(constant=0.0).node(self._graph)].magnitude
        return form.constant if abs(form.constant) > DOMINANT * rest else 0.0

    def _times(self, a: Node, b: Node) -> Node:
        if not (a.varies and b.varies):
            return a * b
        for one, other in ((a, b), (b, a)):
            if offset := self._offset(one):
                return offset * other + self._times(affine(one - offset).node(self._graph), other)
        (first, a), (second, b) = self._normalised(a), self._normalised(b)
        (first, a), (second, b) = _bare(first, a), _bare(second, b)
        a, b = sorted((a, b), key=lambda each: each.index)
        return first * second * (a**2 if a is b else a * b)

    def _divide(self, above: Node, below: Node) -> Node:
        """A share exp(u) / (c + exp(u)) is 1 - c / (c + exp(u)), which saturates."""
        top, bottom = affine(above), affine(below)
        if _logistic(below) and top.terms.keys() == bottom.terms.keys():
            (ratio,) = (factor / bottom.terms[atom] for atom, factor in top.terms.items())
            return ratio + (top.constant - ratio * bottom.constant) * self._power(below, -1)
        return self._times(above, self._power(below, -1))

    def _any_power(self, base: Node, exponent: Node) -> Node:
        if exponent.op is Op.NUMBER:
            return self._power(base, exponent.datum)
        if self._bounds[base].low > 0:
            return self._exp(self._times(exponent, self._log(base)))
        raise Unsupported("a variable exponent on a base that need not be positive")

    def _power(self, base: Node, exponent: float) -> Node:
        if not base.varies:
            return base**exponent
        is_small = is_natural(self._graph.number(exponent)) and exponent <= HIGHEST_EXPANDED
        if is_small and (offset := self._offset(base)):
            rest, degree = affine(base - offset).node(self._graph), int(exponent)
            return self._graph.sum(
                (math.comb(degree, k) * offset ** (degree - k), self._power(rest, k))
                for k in range(degree + 1)
            )
        if exponent <= -1:
            base = self._saturated(base)[0]
        factor, rest = self._normalised(base)
        if exponent % 1 == 0:
            factor, rest = _bare(factor, rest)
        return (self._graph.number(factor) ** exponent) * rest**exponent

    def _log(self, u: Node) -> Node:
        saturated, beyond = self._saturated(u)
        factor, rest = self._normalised(saturated)
        return rest.apply(Op.LOG) + math.log(factor) + beyond

    def _exp(self, u: Node) -> Node:
        """An Arrhenius term is a huge factor times a tiny exponential, so the middle moves out."""
        low, high = self._bounds[u]
        shift = min(max(0.0, low), high) if abs(min(max(0.0, low), high)) < 700 else 0.0
        return math.exp(shift) * affine(u - shift).node(self._graph).apply(Op.EXP)

    def _saturated(self, u: Node) -> tuple[Node, Node | float]:
        """c + exp(w) with w held at a ceiling, and by how much w exceeds that."""
        if not (parts := _logistic(u)):
            return u, 0.0
        constant, w = parts
        ceiling = self._graph.number(SATURATED)
        held = w if self._bounds[w].high <= SATURATED else w.apply(Op.MIN, ceiling)
        beyond = 0.0 if held is w else (w - ceiling).apply(Op.MAX, 0.0)
        return constant * (1 + held.apply(Op.EXP)), beyond


def _bare(factor: float, node: Node) -> tuple[float, Node]:
    """The same product, without a coefficient on a single term, so that like terms can merge."""
    if node.op is Op.SUM and len(node.operands) == 1 and not node.datum[1]:
        return factor * node.datum[0][0], node.operands[0]
    return factor, node


def _logistic(u: Node) -> tuple[float, Node] | None:
    """c and w, if u is c * (1 + exp(w)) with a positive c."""
    constant, terms = affine(u)
    if len(terms) != 1 or constant <= 0:
        return None
    ((atom, factor),) = terms.items()
    if atom.op is not Op.EXP or factor <= 0:
        return None
    return constant, atom.operands[0] + (math.log(factor) - math.log(constant))


def _check_constants(nodes: Sequence[Node]) -> None:
    for node in nodes:
        if not node.varies and node.op is not Op.NUMBER:  # the graph could not work it out
            raise Unsupported(f"`{node.op}` outside its domain")
        numbers = [node.datum] if node.op is Op.NUMBER else []
        numbers += [*node.datum[0], node.datum[1]] if node.op is Op.SUM else []
        if not all(map(math.isfinite, numbers)):
            raise Unsupported("a coefficient that is not finite")
