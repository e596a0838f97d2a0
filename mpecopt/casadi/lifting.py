"""From 0 <= G ⊥ H >= 0 to rows that complement variables, with all derivatives built once.

A pair's variable is H if that is an entry of x, else G if that is, and else a new variable v with
the row H - v = 0. So z = (x, v), and the rows are g, the other side of each pair, and those.
"""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi.buffered import Buffered
from mpecopt.casadi.formulas import Transcript
from mpecopt.casadi.kinks import Kinks
from mpecopt.problem import Indices, Mask


class Lifting:
    def __init__(self, statement: Any, with_hessian: bool) -> None:
        symbol: Any = (ca.SX if statement.is_a("SXFunction") else ca.MX).sym
        self.n, self.parameters = statement.numel_in(0), statement.numel_in(1)
        self.m, self.pairs = statement.numel_out(1), statement.numel_out(2)
        x, p = symbol("x", self.n), symbol("p", self.parameters)
        f, g, first, second = statement(x, p)
        self.kinks = Kinks(statement)
        self.sides = Buffered("sides", [x, p], ca.densify(ca.vertcat(g, first, second)))

        entry_of_first, entry_of_second = (self._entries(side, x, p) for side in (first, second))
        self.swapped: Mask = (entry_of_first >= 0) & (entry_of_second < 0)  # G is the variable
        self.variable: Indices = np.where(self.swapped, entry_of_first, entry_of_second)
        self.lifted: Mask = self.variable < 0
        added = np.flatnonzero(self.lifted).tolist()
        self.variable[added] = self.n + np.arange(len(added))
        other = (np.arange(self.pairs) + self.pairs * self.swapped).tolist()
        v = symbol("v", len(added))
        z = ca.vertcat(x, v)
        rows = ca.vertcat(g, ca.vertcat(first, second)[other, :], second[added, :] - v)
        self.linear_rows = np.flatnonzero(self._is_linear(rows, z))
        self.variable_names = [*_numbered("x", range(self.n)), *_numbered("H", added)]
        self.row_names = [
            *_numbered("g", range(self.m)),
            *_numbered("pair", range(self.pairs)),
            *_numbered("H", added),
        ]

        weight, weights = symbol("weight"), symbol("weights", rows.numel())
        lagrangian = weight * f + ca.dot(weights, rows)
        plain, weighted = [z, p], [z, p, weight, weights]
        self.objective = Buffered("objective", plain, ca.densify(f))
        self.gradient = Buffered("gradient", plain, ca.densify(ca.gradient(f, z)))
        self.rows = Buffered("rows", plain, ca.densify(rows))
        self.jacobian = Buffered("jacobian", plain, ca.jacobian(rows, z))
        self.sensitivity = Buffered("sensitivity", weighted, ca.densify(ca.gradient(lagrangian, p)))
        self._functions = plain, ca.densify(ca.vertcat(rows, f))
        self.hessian = None
        if with_hessian:
            self.hessian = Buffered("hessian", weighted, ca.tril(ca.hessian(lagrangian, z)[0]))

    @cached_property
    def transcript(self) -> Transcript:
        """Only a global search asks for it."""
        inputs, outputs = self._functions
        function = ca.Function("formulas", inputs, [outputs])
        return Transcript(function, self._is_linear(outputs, inputs[0]))

    def _is_linear(self, rows: Any, x: Any) -> Mask:
        """CasADi takes a step, such as `floor`, for a constant."""
        if self.kinks or not rows.numel():
            return np.zeros(rows.numel(), bool)
        return ~np.array(ca.which_depends(rows, x, 2, True), bool)

    def _entries(self, side: Any, x: Any, p: Any) -> Indices:
        """For each element of `side`, the entry of x that it is, or -1."""
        entries = np.full(self.pairs, -1)
        candidate = self._is_linear(side, x)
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


def _numbered(name: str, indices: Any) -> list[str]:
    return [f"{name}[{index}]" for index in indices]
