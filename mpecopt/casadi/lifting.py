"""From 0 <= G ⊥ H >= 0 to rows that complement variables, with all derivatives built once.

A pair's variable is H if that is an entry of x, else G if that is, and else a new variable v with
the row H - v = 0. So z = (x, v), and the rows are g, the other side of each pair, and those.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi.buffered import Buffered
from mpecopt.casadi.expansion import may_be_nonsmooth
from mpecopt.casadi.functions import differentiated, evaluator
from mpecopt.casadi.reading import read_outputs
from mpecopt.expressions.graph import Expressions, Graph, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.symbolic import LowerLevel, Symbolic
from mpecopt.expressions.walks import linear_rows
from mpecopt.problem import Indices, Mask


class Lifting:
    def __init__(
        self,
        statement: Any,
        graph: Graph,
        followers: Sequence[LowerLevel],
        with_hessian: bool,
        **jit: Any,
    ) -> None:
        symbol: Any = (ca.SX if statement.is_a("SXFunction") else ca.MX).sym
        self.n, self.parameters = statement.numel_in(0), statement.numel_in(1)
        self.m, self.pairs = statement.numel_out(1), statement.numel_out(2)
        x, p = symbol("x", self.n), symbol("p", self.parameters)
        f, g, first, second = statement(x, p)
        self._outputs = cache(lambda: read_outputs(statement, graph))
        is_smooth = not may_be_nonsmooth(statement)
        self.sides = Buffered("sides", [x, p], ca.densify(ca.vertcat(g, first, second)))

        # CasADi takes a step, such as `floor`, for a constant. So only the graph can tell then.
        entry_of_first, entry_of_second = (
            (self._entries(side, x, p) for side in (first, second))
            if is_smooth
            else map(_entries_in_graph, self._outputs()[2:])
        )
        # A pair is the leader's, so its sign must not become a bound of a follower.
        owned = [index for follower in followers for index in follower.variables]
        for entries in entry_of_first, entry_of_second:
            entries[np.isin(entries, owned)] = -1
        self.swapped: Mask = (entry_of_first >= 0) & (entry_of_second < 0)  # G is the variable
        self.variable: Indices = np.where(self.swapped, entry_of_first, entry_of_second)
        self.lifted: Mask = self.variable < 0
        added = np.flatnonzero(self.lifted).tolist()
        self.variable[added] = self.n + np.arange(len(added))
        other = (np.arange(self.pairs) + self.pairs * self.swapped).tolist()
        v = symbol("v", len(added))
        z = ca.vertcat(x, v)
        rows = ca.vertcat(g, ca.vertcat(first, second)[other, :], second[added, :] - v)
        self.symbolic = Symbolic(
            expressions=cache(partial(self._expressions, other, added)),
            evaluator=partial(evaluator, with_hessian=with_hessian, **jit),
            needs_reductions=not is_smooth,
            followers=followers,
        )
        linear = (
            np.flatnonzero(_is_linear(rows, z))
            if is_smooth
            else linear_rows(self.symbolic.expressions())
        )
        jit = jit if is_smooth and not followers else {}  # else a derived model is iterated on
        self.functions = differentiated(z, p, f, rows, linear, with_hessian, **jit)
        self.variable_names = [*_numbered("x", range(self.n)), *_numbered("H", added)]
        self.row_names = [
            *_numbered("g", range(self.m)),
            *_numbered("pair", range(self.pairs)),
            *_numbered("H", added),
        ]

    def _expressions(self, other: list[int], added: list[int]) -> Expressions:
        (objective,), g, first, second = self._outputs()
        sides, variable = first + second, objective.graph.variable
        copies = [second[pair] - variable(index) for index, pair in enumerate(added, self.n)]
        rows = [*g, *(sides[at] for at in other), *copies]
        return Expressions(objective, rows, self.n + len(added), self.parameters)

    def _entries(self, side: Any, x: Any, p: Any) -> Indices:
        """For each element of `side`, the entry of x that it is, or -1."""
        entries = np.full(self.pairs, -1)
        candidate = _is_linear(side, x)
        if self.parameters and self.pairs:
            candidate &= ~np.array(ca.which_depends(side, p, 1, True), bool)
        if not len(chosen := np.flatnonzero(candidate)):
            return entries
        affine, origin = side[chosen.tolist(), :], (0.0, 0.0)
        slopes = Buffered("slopes", [x, p], ca.jacobian(affine, x))
        offsets = Buffered("offsets", [x, p], ca.densify(affine))(*origin)
        rows, columns = slopes.structure
        plain = (np.bincount(rows)[rows] == 1) & (slopes(*origin) == 1) & (offsets[rows] == 0)
        entries[chosen[rows[plain]]] = columns[plain]
        return entries


def _entries_in_graph(side: list[Node]) -> Indices:
    return np.array([node.datum if node.op is Op.VARIABLE else -1 for node in side], np.intp)


def _is_linear(rows: Any, x: Any) -> Mask:
    return ~np.array(ca.which_depends(rows, x, 2, True) if rows.numel() else [], bool)


def _numbered(name: str, indices: Any) -> list[str]:
    return [f"{name}[{index}]" for index in indices]
