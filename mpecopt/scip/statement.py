"""From a model to a program in scaled variables, and back."""

from collections.abc import Mapping

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Node
from mpecopt.formulation.model import Model
from mpecopt.formulation.quadratic import Terms, joined, linear
from mpecopt.formulation.slacks import Slacks
from mpecopt.problem import Vector
from mpecopt.scip.formulas import Formula
from mpecopt.scip.program import Program

NARROW = 2.0  # a box that is so many times its width from zero


class Statement:
    """The `program`'s variables are x, a slack for each bound that takes part in a pair, and the
    distance from that bound unless x is that distance itself.

    `model` is scaled by `for_scip`. `terms` has its rows, and its objective as function m.
    `nonlinear` replaces some of those.
    """

    def __init__(self, model: Model, terms: Terms, nonlinear: Mapping[int, Node]) -> None:
        n, m, paired = model.n, model.m, Slacks(model)
        self._model, self._paired, self.objective_unit = model, paired, model.scaling.objective
        sides, shifted = paired.variable.copy(), (paired.bound != 0) | (paired.sign < 0)
        self._shifts = sides[shifted], paired.sign[shifted], paired.bound[shifted]
        (moved, sign, offset), count = self._shifts, len(paired)
        extra, slacks = len(moved), n + np.arange(count)
        sides[shifted], new_rows = n + count + np.arange(extra), m + np.arange(extra)

        owners, (unit, row_unit, *_) = np.append(np.arange(m), m + extra), model.scaling
        terms = terms.select(~np.isin(terms.owner, list(nonlinear)))
        self.program = Program(
            lower=np.concatenate([model.lower, np.zeros(count + extra)]),
            upper=np.concatenate([model.upper, np.full(count + extra, np.inf)]),
            integer=np.isin(np.arange(n + count + extra), model.discrete),
            pairs=np.stack([sides, slacks]),
            row_lower=np.concatenate([paired.row_lower, offset]),
            row_upper=np.concatenate([paired.row_upper, offset]),
            terms=joined(
                terms._replace(owner=owners[terms.owner]),
                linear(paired.row, slacks, -paired.sign),
                linear(new_rows, moved, np.ones(extra)),
                linear(new_rows, sides[shifted], -sign),
            ),
            names=(*map(model.row_name, range(m)), *[""] * extra, "the objective"),
            formulas=tuple(
                Formula(int(owners[k]), node, factor)
                for k, root in nonlinear.items()
                for node, factor in _summands(root)
            ),
            units=np.concatenate([unit, row_unit[paired.row], unit[moved]]),
        )

    def lift(self, user_x: Vector) -> Vector:
        """The program's variables at a feasible point, with one side of each pair exactly zero."""
        (moved, sign, offset), x = self._shifts, self._model.scaled_x(user_x)
        slacks = self._paired.sign * self._model.rows(x)[self._paired.row]
        sides = np.maximum(np.concatenate([slacks, sign * (x[moved] - offset)]), 0.0)
        v, (one, other) = np.concatenate([x, sides]), self.program.pairs
        v[np.where(v[one] <= v[other], one, other)] = 0.0
        return v

    def multipliers(self, duals: Vector) -> Vector:
        """The rate of the program's objective with each of its rows, from AMPL's duals."""
        rates = self._model.sense * duals * self._model.scaling.rows / self.objective_unit
        return np.concatenate([rates, np.zeros(len(self._shifts[0]))])

    def x_of(self, v: Vector) -> Vector:
        model, x = self._model, np.where(self.program.integer, v.round(), v)
        return model.user_x(np.clip(x[: model.n], model.lower, model.upper))


def for_scip(model: Model) -> Model:
    """Scaled, but with integers in their own unit, and with each narrow box moved to the origin."""
    lower, upper = model.user_x(model.lower), model.user_x(model.upper)
    unit, centre = model.fitted.variables.copy(), model.fitted.centre + np.zeros(model.n)
    with np.errstate(invalid="ignore"):
        is_narrow = np.minimum(np.abs(lower), np.abs(upper)) > NARROW * (upper - lower)
    centre[is_narrow], unit[model.discrete] = lower[is_narrow], 1.0
    return model.rescaled(model.fitted._replace(variables=unit, centre=centre), True)


def _summands(root: Node) -> list[tuple[Node, float]]:
    constant, terms = affine(root)
    return [*terms.items(), *([(root.graph.number(constant), 1.0)] if constant else [])]
