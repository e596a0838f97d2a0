"""Kinks as pairs: u = p - n with 0 <= p ⊥ n >= 0, so that max(u, 0) is p and abs(u) is p + n.

The new variables are a piecewise-smooth function of the old ones. So both models have the same
minima, and a step descends in the one just if it does in the other.
"""

import math
from collections.abc import Hashable

import numpy as np

from mpecopt.expressions.affine import Affine, affine
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.operators import KINKS, Op
from mpecopt.expressions.walks import rewritten, unless_smooth
from mpecopt.problem import Problem, Vector
from mpecopt.reductions.extension import Extension, extent, spread

REPEATED_TERMS = 8  # a linear expression of more is not written into two rows


class Kinks(Extension):
    """The given model has no switches."""

    def __init__(self, given: Expressions) -> None:
        super().__init__(given)
        self._parts: dict[Hashable, tuple[Node, Node]] = {}
        self._shorthands: dict[Hashable, Node] = {}  # short expressions that equal long sums
        # Each u, and whether it got the two variables of a kink or one that only names it.
        self._arguments: list[tuple[Affine, bool]] = []
        self._finish(rewritten(given.roots, self._smoothed, unless_smooth))

    def apply(self, data: Problem, parameters: Vector) -> Problem:
        """Where the bounds decide a kink, its pair is left out, so that they keep their duals."""
        n, values = self.given.variables, Values((), parameters)
        lows, highs = spread(data.lower, n).tolist(), spread(data.upper, n).tolist()
        bounds, wanted = list[tuple[float, float]](), []
        for form, is_kink in self._arguments:
            low, high = extent(form, values, lows, highs)
            if not is_kink:
                lows.append(low)
                highs.append(high)
                bounds.append((-math.inf, _beyond(high)))
                continue
            lows += max(low, 0.0), max(-high, 0.0)
            highs += max(high, 0.0), max(-low, 0.0)
            wanted.append(not (low >= 0 or high <= 0))
            if wanted[-1]:
                bounds += (0.0, _beyond(high)), (0.0, _beyond(-low))
            else:
                bounds += [(-math.inf, math.inf), (0.0, 0.0)][:: 1 if low >= 0 else -1]
        lower, upper = np.reshape(bounds, (-1, 2)).T
        return self._extended(data, lower, upper, np.array(wanted, bool))

    def _smoothed(self, node: Node, operands: list[Node]) -> Node:
        if node.op not in KINKS or node.smooth:
            return self._graph.like(node, operands)
        if node.op is Op.ABS:
            return self._graph.total(self._parts_of(affine(operands[0])))
        base, other = sorted(operands, key=lambda each: _cost(affine(each)))
        if _cost(form := affine(base)) > REPEATED_TERMS:
            self._arguments.append((form, False))
            base = self._named(base)
        above, below = self._parts_of(affine(other - base))
        return base + above if node.op is Op.MAX else base - below

    def _parts_of(self, form: Affine) -> tuple[Node, Node]:
        """The positive and the negative part. No pair is made twice."""
        if form.key() not in self._parts:
            u = self._short(form)
            plus, minus = self._variable(u.apply(Op.MAX, 0)), self._variable((-u).apply(Op.MAX, 0))
            self._rows.append(u - plus + minus)
            self._pair(minus, plus)
            self._arguments.append((form, True))
            for sign, parts in (1, (plus, minus)), (-1, (minus, plus)):
                facing = form.over(sign)
                self._parts[facing.key()] = parts
                self._shorthands[(*facing.terms.items(),)] = parts[0] - parts[1] - facing.constant
        return self._parts[form.key()]

    def _short(self, form: Affine) -> Node:
        """The hinges of a piecewise-linear term differ by constants, so each can use the last."""
        known = self._shorthands.get((*form.terms.items(),))
        is_long = _cost(form) > REPEATED_TERMS
        return known + form.constant if known and is_long else form.node(self._graph)


def _cost(form: Affine) -> float:
    """Of writing it once more."""
    atoms = [atom for atom in form.terms if atom.varies]
    return len(atoms) if all(atom.op is Op.VARIABLE for atom in atoms) else math.inf


def _beyond(largest: float) -> float:
    """A global search needs a bound. One that is never reached leaves the duals as they are."""
    return 2 * abs(largest) + 1 if largest < math.inf else math.inf
