"""From a model to a program in scaled variables, and back."""

from collections.abc import Mapping

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Node
from mpecopt.formulation.model import Model, Scaling
from mpecopt.formulation.quadratic import Terms, joined, linear
from mpecopt.formulation.slacks import Slacks
from mpecopt.problem import Vector
from mpecopt.scip.formulas import Formula
from mpecopt.scip.program import Program


class Statement:
    """The `program`'s variables are x, a slack for each bound that takes part in a pair, and the
    distance from that bound unless x is that distance itself.

    `terms` has the rows, and the objective as function m. `nonlinear` replaces some of those.
    """

    def __init__(
        self, model: Model, units: Scaling, terms: Terms, nonlinear: Mapping[int, Node]
    ) -> None:
        n, m, integer = model.n, model.m, model.discrete
        self._model, self._unit, self._row_unit = model, units.variables.copy(), units.rows
        self._unit[integer], self.objective_unit = 1.0, units.objective

        paired = Slacks(model)
        self._sign, self._row, bound = paired.sign, paired.row, paired.bound
        sides = paired.variable.copy()
        shifted = (bound != 0) | (self._sign < 0)
        self._shifts = sides[shifted], self._sign[shifted], (bound / self._unit[sides])[shifted]
        (moved, sign, offset), count = self._shifts, len(paired)
        extra, slacks = len(moved), n + np.arange(count)
        sides[shifted], new_rows = n + count + np.arange(extra), m + np.arange(extra)

        row_lower, row_upper = paired.row_lower / units.rows, paired.row_upper / units.rows
        owners, sizes = np.append(np.arange(m), m + extra), np.append(units.rows, units.objective)
        factors = np.append(np.ones(m), model.sense) / sizes
        terms = terms.select(~np.isin(terms.owner, list(nonlinear)))
        value = terms.at(self._unit) / sizes[terms.owner]
        self.program = Program(
            lower=np.concatenate([model.lower / self._unit, np.zeros(count + extra)]),
            upper=np.concatenate([model.upper / self._unit, np.full(count + extra, np.inf)]),
            integer=np.isin(np.arange(n + count + extra), integer),
            pairs=np.stack([sides, slacks]),
            row_lower=np.concatenate([row_lower, offset]),
            row_upper=np.concatenate([row_upper, offset]),
            terms=joined(
                Terms(owners[terms.owner], terms.one, terms.other, value),
                linear(self._row, slacks, -self._sign),
                linear(new_rows, moved, np.ones(extra)),
                linear(new_rows, sides[shifted], -sign),
            ),
            formulas=tuple(
                Formula(int(owners[k]), node, float(factors[k] * factor))
                for k, root in nonlinear.items()
                for node, factor in _summands(root)
            ),
            units=np.concatenate([self._unit, units.rows[self._row], self._unit[moved]]),
        )

    def lift(self, x: Vector) -> Vector:
        """The program's variables at a feasible x, with one side of each pair exactly zero."""
        (moved, sign, offset), scaled = self._shifts, x / self._unit
        slacks = self._sign * (self._model.rows(x) / self._row_unit)[self._row]
        sides = np.maximum(np.concatenate([slacks, sign * (scaled[moved] - offset)]), 0.0)
        v, (one, other) = np.concatenate([scaled, sides]), self.program.pairs
        v[np.where(v[one] <= v[other], one, other)] = 0.0
        return v

    def multipliers(self, duals: Vector) -> Vector:
        """The rate of the program's objective with each of its rows, from AMPL's duals."""
        rates = self._model.sense * duals * self._row_unit / self.objective_unit
        return np.concatenate([rates, np.zeros(len(self._shifts[0]))])

    def x_of(self, v: Vector) -> Vector:
        x = np.where(self.program.integer, v.round(), v)[: self._model.n] * self._unit
        return np.asarray(np.clip(x, self._model.lower, self._model.upper))


def _summands(root: Node) -> list[tuple[Node, float]]:
    constant, terms = affine(root)
    return [*terms.items(), *([(root.graph.number(constant), 1.0)] if constant else [])]
